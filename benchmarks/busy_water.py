"""Many days of a busy water: one of NOAA's real days again and again, each ship a little late and aside."""

from datetime import timedelta
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
from real_day import SOURCE

from searisk.warehouse.engine import connect

_MOST_DELAY_S, _ASIDE_DEG = 900, 1e-4
# A ship that ends the day elsewhere would leap at midnight, so she comes back only after some weeks.
_SAME_PLACE_DEG, _FLEETS = 0.005, 50


@cache
def _real(water: str) -> pl.DataFrame:
    return connect().sql("FROM read_csv($1)", params=[str(SOURCE / f"noaa-2020-01-01-{water}.csv.zst")]).pl()


def write_days(inputs: Path, water: str, numbers: range) -> None:
    rows = _real(water)
    ship = rows["MMSI"].rank("dense").to_numpy() - 1
    place = pl.col("LAT", "LON").sort_by("BaseDateTime")
    moves = rows.group_by("MMSI").agg((place.last() - place.first()).abs()).sort("MMSI")
    is_calling = moves.select("LAT", "LON").max_horizontal().to_numpy() > _SAME_PLACE_DEG
    for number in numbers:
        rng = np.random.default_rng(number + 1)
        delay_s = rng.integers(-_MOST_DELAY_S, _MOST_DELAY_S, len(is_calling))[ship]
        north, east = rng.normal(0, _ASIDE_DEG, (2, len(is_calling)))[:, ship]
        time = pl.col("BaseDateTime")
        moved = rows.with_columns(
            time + pl.duration(seconds=pl.Series(delay_s)),
            pl.col("MMSI") // 10**6 * 10**6 + (pl.col("MMSI") + is_calling[ship] * 7919 * (number % _FLEETS)) % 10**6,
            (pl.col("LAT") + north).round(5),
            (pl.col("LON") + east).round(5),
        )
        moved = moved.filter(time.dt.ordinal_day() == 1).with_columns(time + timedelta(days=number))
        moved.sort(time, "MMSI").write_parquet(inputs / "ais" / f"{water}-{number:04d}.parquet")
