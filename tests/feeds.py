"""Whole feeds, and what thinning and dead receivers make of them."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import zstandard

from searisk.simulate.streams import Kind, Stream, sail_streams
from support import place, real_data

PLAIN = ["mmsi", "time", "lat", "lon", "sog", "cog", "ship_type"]
MERCHANTS = (Kind("tanker", 80, (150, 220), (11, 15)), Kind("cargo", 70, (80, 140), (9, 13)))
LINES = {
    "main": [place(-12, 0), place(12, 0)],
    "west": [place(-6, -8), place(-6, 8)],
    "east": [place(6, -8), place(6, 8)],
}


def lanes(days=3, per_day=40, seed=1):
    """Synthetic: a main lane that is crossed in the west and in the east."""
    streams = [one for line in LINES.values() for one in Stream(line, per_day, MERCHANTS, 200, 300).both_ways()]
    rng = np.random.default_rng(seed)
    return sail_streams(streams, date(2024, 6, 1), days, rng, first_mmsi=230_000_000, every_s=60).reports


def kattegat():
    rows = pl.read_parquet(real_data("ais/kattegat-2025.parquet"))
    rows = rows.rename({name: name.lower() for name in rows.columns})
    return rows.select(
        pl.col("mmsi").cast(pl.Int64), time="timestamp", lat="latitude", lon="longitude",
        sog=pl.col("sog") * 3600 / 1852, cog=pl.arctan2("cog_sin", "cog_cos").degrees() % 360,
        ship_type=pl.col("shiptypeid").replace_strict({0: 70, 1: 30, 2: 90, 3: 60, 4: 50}),
    )  # fmt: skip


def san_francisco():
    with zstandard.open(real_data("ais/noaa-2020-01-01-san-francisco.csv.zst")) as file:
        rows = pl.read_csv(file.read(), try_parse_dates=True)
    names = dict(zip(("MMSI", "BaseDateTime", "LAT", "LON", "SOG", "COG", "VesselType"), PLAIN, strict=True))
    return rows.rename(names).select(PLAIN)


def every(rows, minutes):
    """Each ship's first fix in each such interval, on a clock of its own."""
    interval = (pl.col("time").dt.epoch("s") + pl.col("mmsi") * 61) // (60 * minutes)
    return rows.sort("time").filter(pl.struct("mmsi", interval).is_first_distinct())


def days_of(rows):
    return rows["time"].dt.date().n_unique()


def later(rows, repeats=4):
    """The same days again and again. The ships are others, so that none leaps back at midnight."""
    return pl.concat(
        rows.with_columns(pl.col("time") + timedelta(days=turn * days_of(rows)), pl.col("mmsi") + 7919 * turn)
        for turn in range(1, repeats + 1)
    )


def moored(rows, ships=1, repeats=4):
    """Ships that lie still amid the traffic, on the days of `later`."""
    start = rows["time"].dt.truncate("1d").min() + timedelta(days=days_of(rows))
    times = pl.datetime_range(start, start + timedelta(days=repeats * days_of(rows)), "3m", closed="left", eager=True)
    spot = {"lat": rows["lat"].median(), "lon": rows["lon"].median(), "sog": 0.0}
    return pl.concat(pl.DataFrame({"mmsi": 219_000_001 + ship, "time": times, **spot}) for ship in range(ships))


def together(*parts):
    return pl.concat(parts, how="diagonal_relaxed")


def west(rows):
    return rows.filter(pl.col("lon") < pl.col("lon").filter(pl.col("sog") > 1).median())


FAULTS = {
    "every 10 min": lambda rows: every(rows, 10),
    "every 15 min": lambda rows: every(rows, 15),
    "one in six": lambda rows: rows.sample(fraction=1 / 6, seed=1),
    "then one moored ship": lambda rows: together(rows, moored(rows)),
    "then the east unheard": lambda rows: together(rows, west(later(rows))),
}


def with_random_faults(rows, rng):
    """Thinned or not, and with up to two outages: of the whole water, a side or a disc, for days or for some hours."""
    thinning = rng.choice(["none", "regular", "random"])
    if thinning != "none":
        minutes = int(rng.choice([3, 6, 12, 20, 30, 45, 90]))
        rows = every(rows, minutes) if thinning == "regular" else rows.sample(fraction=1 / minutes, seed=minutes)
    said, sailing = [f"{thinning} {minutes}" if thinning != "none" else "whole"], rows.filter(pl.col("sog") > 1)
    for _ in range(rng.integers(thinning == "none", 3)):
        lat, lon = sailing["lat", "lon"].row(int(rng.integers(len(sailing))))
        north_nm, east_nm = 60 * (pl.col("lat") - lat), 60 * (pl.col("lon") - lon) * np.cos(np.radians(lat))
        angle, radius_nm = rng.uniform(0, 2 * np.pi), rng.uniform(3, 10)
        places = {
            "all": pl.lit(True),
            "side": north_nm * np.cos(angle) + east_nm * np.sin(angle) > 0,
            "disc": north_nm**2 + east_nm**2 < radius_nm**2,
        }
        hour = (pl.col("time") - rows["time"].dt.truncate("1d").min()).dt.total_seconds() / 3600
        start_h, share, whole_h = rng.uniform(0, 24), rng.uniform(0.2, 0.8), 24 * days_of(rows)
        times = {
            "spell": (hour - start_h).is_between(0, share * whole_h),
            "daily": (hour - start_h) % 24 < 24 * share,
            "flicker": hour % 5 < 5 * share,
        }
        where, when = rng.choice(list(places)), rng.choice(list(times))
        rows = rows.filter(~(places[where] & times[when]))
        said.append(f"{where} {when} {share:.0%}")
    return rows, ", ".join(said)
