"""The causation factors, and what a meeting of two ships counts as, by the angle between their ways."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from searisk.models.geodesy import Floats

PARAMETERS: dict[str, Any] = tomllib.loads(Path(__file__).with_name("parameters.toml").read_text("utf-8"))


@dataclass(frozen=True)
class Rules:
    causation: Mapping[str, float] = field(default_factory=lambda: dict(PARAMETERS["causation_factors"]["paper"]))
    missed_bend_probability: float = 1.0
    outside_angles: Literal["fading", "no_collision", "clamped"] = "no_collision"
    passenger_reduction: bool = False
    check_interval_s: float = 180.0
    """Between two checks of a ship's position."""

    def meeting(self, angle_deg: float) -> tuple[float, float]:
        """How much of a meeting at an angle counts, and as which angle."""
        low_deg, high_deg = PARAMETERS["rules"]["crossing_angles_deg"]
        within_deg = float(np.clip(angle_deg, low_deg, high_deg))
        if within_deg == angle_deg or self.outside_angles != "fading":
            return float(within_deg == angle_deg or self.outside_angles == "clamped"), within_deg
        fades_within_deg = max(low_deg - PARAMETERS["rules"]["faded_at_deg"], 1e-9)
        left = max(1 - abs(angle_deg - within_deg) / fades_within_deg, 0)
        return left**2 * (3 - 2 * left), within_deg

    def causation_at(self, collision_type: str, angle_deg: float) -> float:
        """Routes that meet nearly head-on, or nearly side by side, take most of that factor."""
        head_on, overtaking = map(float, parallel_shares(angle_deg))
        parallel = head_on * self.causation["head_on"] + overtaking * self.causation["overtaking"]
        return parallel + (1 - head_on - overtaking) * self.causation[collision_type]


def meeting_types(angle_deg: Floats) -> np.ndarray:
    """0 for head-on, 1 for overtaking and 2 for crossing."""
    low_deg, high_deg = PARAMETERS["rules"]["crossing_angles_deg"]
    return np.select([angle_deg >= high_deg, angle_deg <= low_deg], [0, 1], 2)


def parallel_shares(angle_deg: Any) -> tuple[Floats, Floats]:
    """How much of a meeting takes the causation factor of head-on, and of overtaking. The rest is a crossing's.

    Those factors differ up to 25-fold, so no limit divides them. The share leaves 1 and reaches 0 without a kink.
    """
    across = np.clip(np.minimum(angle_deg, 180 - angle_deg) / PARAMETERS["rules"]["full_crossing_deg"], 0, 1)
    parallel = 1 - across**3 * (10 - 15 * across + 6 * across**2)
    return parallel * (angle_deg > 90), parallel * (angle_deg <= 90)
