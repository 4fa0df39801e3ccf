"""Months and seasons of the collisions from tracks."""

import numpy as np
import polars as pl

from searisk.assets.coverage.periods import GROUPS, Estimates, Periods
from searisk.assets.encounters.exposure import Exposure
from searisk.assets.encounters.rhythm import TILE
from searisk.assets.ingest.areas import areas_of
from searisk.assets.machinery import Given
from searisk.models.geodesy import Floats
from searisk.warehouse.engine import fetch


def period_rows(
    given: Given, periods: Periods, zones: pl.DataFrame, exposure: Exposure, shift_s2: Floats
) -> pl.DataFrame:
    """From the view `by_day`. Each zone's `place` is a column of `shift_s2` and of the exposure."""
    areas = areas_of(given)
    days = pl.DataFrame({"day": periods.days, "month": periods.month_of_day, "day_group": periods.group_of_day})
    connection = given.sql()
    connection.register("period_days", days.to_arrow())
    sums = pl.DataFrame(fetch(connection, "encounters/by_period"))
    if sums.is_empty():
        return pl.DataFrame()

    place, in_area = zones["place"].to_numpy(), np.eye(len(areas.names))[zones["area"].to_numpy()]
    whole = np.bincount(sums["zone"], sums["frequency_per_year"], len(zones))
    pair_h, whole_s2 = _pair_hours(given, zones, days), shift_s2.sum(axis=0)[place]
    weights = whole[:, None] * in_area / np.maximum(whole @ in_area, 1e-300)
    spans = []
    for holds, day_weights in zip(periods.holds, periods.day_weights, strict=True):
        own_days = np.flatnonzero(day_weights[0])
        time_share = (day_weights[:, own_days] @ shift_s2[own_days])[:, place] / np.maximum(whole_s2, 1)
        is_heard, scale = time_share > 0, 1 / np.maximum(time_share, 1e-300)
        found = _kept(sums.filter(holds[sums["month"].to_numpy()]), periods, len(zones))
        traffic = (pair_h[holds].sum(axis=0) + 1e-9 * time_share[0]) / (pair_h.sum(axis=0) + 1e-9)
        heard_days = exposure.heard_days[own_days]
        spans.append(
            (
                np.where(is_heard, found * scale, whole) @ in_area,
                whole * np.where(is_heard[0], traffic * scale[0], 1) @ in_area,
                is_heard[0] @ weights,
                heard_days.sum(axis=0)[place] @ weights,
                (heard_days * np.sqrt(exposure.pair_share[own_days])).sum(axis=0)[place] @ weights,
            )
        )
    return periods.rows("collisions", "tracks", Estimates(areas.names, *map(np.array, zip(*spans, strict=True))))


def _kept(sums: pl.DataFrame, periods: Periods, zones: int) -> Floats:
    """All contacts, and those that are left without each group. Shape: (1 + GROUPS, zones)."""
    month, zone, first, second, frequency = (column.to_numpy() for column in sums)
    scaled = frequency * np.where(periods.is_by_ships[month], (GROUPS / (GROUPS - 1)) ** 2, 1)
    without = [np.bincount(zone, scaled * (first != group) * (second != group), zones) for group in range(GROUPS)]
    return np.array([np.bincount(zone, frequency, zones), *without])


def _pair_hours(given: Given, zones: pl.DataFrame, days: pl.DataFrame) -> Floats:
    """For how long two ships were under way in each zone's tile. Shape: (months, zones)."""
    rhythm = given.frame("daily_rhythm").join(days, "day")
    by_month = rhythm.group_by("month", *TILE).agg((pl.col("delayed_h") * 1000).round().cast(pl.Int64).sum())
    rows, hours = by_month.join(zones, TILE), np.zeros((days["month"][-1] + 1, len(zones)))
    hours[rows["month"].to_numpy(), rows["zone"].to_numpy()] = rows["delayed_h"].to_numpy() / 1000
    return hours
