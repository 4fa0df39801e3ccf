"""For how long each place could have shown a contact or an encounter, by the account of coverage."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from searisk.assets.coverage.account import Coverage
from searisk.assets.encounters.rhythm import lag_weights_s
from searisk.models.geodesy import Floats
from searisk.traffic.coverage.hearing import CELLS
from searisk.traffic.coverage.slots import SLOT_S, SLOTS_PER_DAY
from searisk.traffic.steps import Indices, Mask
from searisk.warehouse.settings.encounters import TrackCollisionSettings

# A cell's correction for steps that cannot be used is at most this factor.
_LARGEST_CORRECTION = 8
HEARD_CELL = ["heard_row", "heard_column"]
NO_SILENCES = pl.DataFrame(schema={"day": pl.Date, **dict.fromkeys(HEARD_CELL, pl.Int32), "silent_hours": pl.Int64})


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


def heard_cells(lat: Floats, lon: Floats) -> dict[str, pl.Series]:
    """The columns HEARD_CELL: the cell of the account's grid. Unlike its number in the account, that never changes."""
    return {name: pl.Series(one, dtype=pl.Int32) for name, one in zip(HEARD_CELL, CELLS.at(lat, lon), strict=True)}


def places_of(coverage: Coverage, rows: pl.DataFrame) -> Indices:
    """The account's numbers, for rows with HEARD_CELL."""
    cells = rows.select(HEARD_CELL).unique()
    cells = cells.with_columns(place=coverage.cells_at(*CELLS.centres(*cells)))
    return rows.select(HEARD_CELL).join(cells, HEARD_CELL, maintain_order="left")["place"].to_numpy()


def silences_in(coverage: Coverage, cells: pl.DataFrame, days: Iterable[date]) -> pl.DataFrame:
    """By `day` and HEARD_CELL, for those of `cells`: a bit for each silent hour of that day and the next, if any."""
    blocks = [NO_SILENCES]
    if days := [day for day in days if {day, day + timedelta(days=1)} & coverage.silent_days]:
        cells = cells.select(HEARD_CELL).unique().sort(HEARD_CELL)
        places = places_of(coverage, cells)
        for day in days:
            hours: Mask = np.hstack([coverage.silent_hours(one, places) for one in (day, day + timedelta(days=1))])
            bits = cells.with_columns(day=day, silent_hours=hours @ (1 << np.arange(48)))
            blocks.append(bits.filter(pl.col("silent_hours") > 0).select(NO_SILENCES.columns))
    return pl.concat(blocks)
