"""For how long each place could have shown a contact or an encounter, by the account of coverage."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl

from searisk.assets.coverage.account import Coverage
from searisk.assets.encounters.rhythm import lag_weights_s
from searisk.models.geodesy import Floats
from searisk.traffic.coverage.slots import SLOT_S, SLOTS_PER_DAY
from searisk.traffic.steps import Indices, Mask
from searisk.warehouse.settings.encounters import TrackCollisionSettings

# A cell's correction for steps that cannot be used is at most this factor.
_LARGEST_CORRECTION = 8


@dataclass(frozen=True)
class Exposure:
    """Each array has the shape (days, cells)."""

    heard_days: Floats
    pair_share: Floats
    """Of the pairs of ships, those of which both are in usable steps."""

    @classmethod
    def of(cls, coverage: Coverage, cells: Indices, use: str) -> "Exposure":
        heard = np.array([coverage.heard_share(day, cells) for day in coverage.days])
        pairs = np.array([coverage.usable_share(day, cells, use) ** 2 for day in coverage.days])
        mean = (heard * pairs).sum(axis=0) / np.maximum(heard.sum(axis=0), 1e-9)
        return cls(heard, pairs + np.maximum(1 / _LARGEST_CORRECTION - mean, 0))


def delayed_time_s2(coverage: Coverage, cells: Indices, settings: TrackCollisionSettings) -> Floats:
    """Seconds heard both at t and at t + delay, integrated over the delays of both signs. Shape: (days, cells)."""
    weights_s = 2 * lag_weights_s((60 * settings.min_shift_min, 60 * settings.max_shift_min), SLOT_S)
    days = []
    for patterns, pattern in coverage.with_next_day(cells):
        later_s = (
            np.lib.stride_tricks.sliding_window_view(patterns, len(weights_s), axis=1)[:, :SLOTS_PER_DAY] @ weights_s
        )
        days.append(SLOT_S * (patterns[:, :SLOTS_PER_DAY] * later_s).sum(axis=1)[pattern])
    return np.array(days)


def silent_hour_bits(coverage: Coverage, cells: Indices) -> pl.DataFrame:
    """By `day` and `place`, a position in `cells`: a bit for each silent hour of that day and the next, if any."""
    blocks = []
    for day in coverage.days:
        hours: Mask = np.hstack([coverage.silent_hours(one, cells) for one in (day, day + timedelta(days=1))])
        place = np.flatnonzero(hours.any(axis=1))
        bits = hours[place] @ (1 << np.arange(48))
        blocks.append(pl.DataFrame({"place": place, "silent_hours": bits}).with_columns(day=pl.lit(day)))
    return pl.concat(blocks)
