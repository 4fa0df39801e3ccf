"""The model's parameters."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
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
    drift_from: str
    aberrancy_scale: float
    # Only an IWRAP project sets the rest.
    causation: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """By `grounding` or `allision` and category, where it is not the usual one."""
    reductions: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """What divides it."""
    margins_m: Mapping[str, float] = field(default_factory=dict)
    """By ship type, in place of `under_keel_margin_m`."""
    extension_m: float = np.inf
    """How far a ship goes on after a missed turn."""
    half_width_m: float = np.inf
    """Ships under power that are further from the leg's line do not count."""
    is_repair_normal: bool = False
    anchor_room_lengths: float = 0
    drift_limits_m: Mapping[Any, float] = field(default_factory=dict)
    """By the directions of the rose."""
    by_lane: Mapping[int, Mapping[str, Any]] = field(default_factory=dict)
    """What differs on a lane."""

    @classmethod
    def usual(cls, **changes: Any) -> Self:
        return cls(**(DATA["defaults"] | changes))

    def of_lane(self, lane: int) -> Self:
        return replace(self, **self.by_lane[lane]) if lane in self.by_lane else self

    def causation_of(self, kind: str, category: str) -> float:
        usual = 1 if category == "drifting" else getattr(self, f"{kind}_causation")
        return self.causation.get((kind, category), usual)

    def chances(self, category: str, is_structure: np.ndarray) -> Floats:
        """That a ship which heads for a shoal or a structure gets there."""
        allision, grounding = (
            self.causation_of(kind, category) / self.reductions.get((kind, category), 1)
            for kind in ("allision", "grounding")
        )
        return np.where(is_structure, allision, grounding)

    def needed_m(self, draught_m: float) -> float:
        """The least charted depth in which a ship floats."""
        return round(draught_m + self.under_keel_margin_m - self.water_level_m, 6)

    def anchors_m(self, draught_m: float) -> float:
        return self.anchor_depth_draughts * draught_m - self.water_level_m

    def still_adrift(self, distance_m: Floats) -> Floats:
        """The chance that the engine has not been repaired by then."""
        hours = np.maximum(distance_m / METRES_PER_NM / self.drift_speed_kn - self.repair_least_h, 1e-12)
        if self.is_repair_normal:
            return np.asarray(ndtr((self.repair_mean_h - hours) / self.repair_sd_h))
        return np.asarray(ndtr((self._log_median - np.log(hours)) / self._log_sd))

    @property
    def drift_reach_m(self) -> float:
        if self.is_repair_normal:
            # This tail ends so steeply that it costs little to follow it far.
            hours = self.repair_mean_h - self.repair_sd_h * ndtri(_LEFT_ADRIFT**4)
        else:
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
