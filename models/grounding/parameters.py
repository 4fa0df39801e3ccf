"""The model's parameters."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import polars as pl
from scipy.special import ndtr, ndtri

from searisk.models.geodesy import METRES_PER_NM, Floats

DATA: dict[str, Any] = tomllib.loads(Path(__file__).with_name("parameters.toml").read_text("utf-8"))
_LEFT_ADRIFT, _FARTHEST_M, _DEEPEST_M = 1e-4, 60_000.0, 22.0


@dataclass(frozen=True)
class Parameters:
    grounding_causation: float
    allision_causation: float
    check_interval_s: float
    water_level_m: float
    under_keel_margin_m: float
    blackouts_per_year: Mapping[str, float]
    drift_speed_kn: float
    drift_rose: Mapping[Any, float]
    repair_mean_h: float
    repair_sd_h: float
    repair_least_h: float
    anchor_probability: float
    anchor_depth_draughts: float
    anchor_room_m: float
    drifting_ship_size: bool

    @classmethod
    def usual(cls, **changes: Any) -> Self:
        return cls(**(DATA["defaults"] | changes))

    def needed_m(self, draught_m: float) -> float:
        """The least charted depth in which a ship floats."""
        return round(draught_m + self.under_keel_margin_m - self.water_level_m, 6)

    def anchors_m(self, draught_m: float) -> float:
        return self.anchor_depth_draughts * draught_m - self.water_level_m

    def still_adrift(self, distance_m: Floats) -> Floats:
        """The chance that the engine has not been repaired by then."""
        hours = np.maximum(distance_m / METRES_PER_NM / self.drift_speed_kn - self.repair_least_h, 1e-12)
        return np.asarray(ndtr((self._log_median - np.log(hours)) / self._log_sd))

    @property
    def drift_reach_m(self) -> float:
        hours = self.repair_least_h + np.exp(self._log_median - self._log_sd * ndtri(_LEFT_ADRIFT))
        return float(min(hours * self.drift_speed_kn * METRES_PER_NM, _FARTHEST_M))

    @cached_property
    def _log_sd(self) -> float:
        return float(np.sqrt(np.log1p((self.repair_sd_h / self.repair_mean_h) ** 2)))

    @cached_property
    def _log_median(self) -> float:
        return float(np.log(self.repair_mean_h) - self._log_sd**2 / 2)


def usual_draught_m() -> pl.Expr:
    """From `ship_type` and `length_m`."""
    ratio = pl.col("ship_type").replace_strict(DATA["length_per_draught"], return_dtype=pl.Float64)
    return (pl.col("length_m") / ratio).clip(upper_bound=_DEEPEST_M).round(1)
