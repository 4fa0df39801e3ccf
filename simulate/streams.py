"""Streams of synthetic ships that keep to a lane at steady speeds and offsets."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from searisk.models.geodesy import METRES_PER_DEGREE, METRES_PER_NM, Floats, wrapped_deg
from searisk.simulate.lanes import SeaLane

_TURN_NM = 0.8


@dataclass(frozen=True)
class Kind:
    ship_type: str
    ais_code: int
    length_m: tuple[int, int]
    speed_kn: tuple[float, float]
    """Both are drawn evenly from these ranges."""


@dataclass(frozen=True)
class Stream:
    """One direction of a lane. Offsets are normal, to starboard of the ships' heading."""

    waypoints: Sequence[tuple[float, float]]
    ships_per_day: float
    kinds: Sequence[Kind]
    offset_m: float = 0.0
    offset_sd_m: float = 300.0
    offset_at_end_m: float | None = None
    """Where the lane drifts sideways along its length."""

    def both_ways(self) -> list["Stream"]:
        start_m = self.offset_m if self.offset_at_end_m is None else self.offset_at_end_m
        back = Stream(self.waypoints[::-1], self.ships_per_day, self.kinds, start_m, self.offset_sd_m, self.offset_m)
        return [self, back]


@dataclass(frozen=True)
class Traffic:
    reports: pl.DataFrame
    """In the plain AIS layout."""
    ships: pl.DataFrame
    """A register, with each ship's `stream`, `departure`, `speed_kn` and `offset_m`."""


def sail_streams(
    streams: Sequence[Stream],
    first_day: date,
    days: int,
    rng: np.random.Generator,
    *,
    first_mmsi: int,
    every_s: int = 180,
) -> Traffic:
    """Departures are a Poisson process that is already running when the first day begins. Each ship sails once."""
    start = np.datetime64(first_day, "us")
    reports = []
    fleets: list[pl.DataFrame] = []
    for number, stream in enumerate(streams):
        lane = SeaLane(stream.waypoints)
        lead_days = lane.length_nm / min(kind.speed_kn[0] for kind in stream.kinds) / 24
        count = rng.poisson(stream.ships_per_day * (days + lead_days))
        fleet = _fleet(stream, count, first_mmsi + sum(map(len, fleets)), rng).with_columns(
            stream=number, departure=start + (rng.uniform(-lead_days, days, count) * 86_400).astype("timedelta64[s]")
        )
        fleets.append(fleet)
        reports.append(_reports(stream, lane, fleet, every_s))
    in_period = pl.col("time").dt.date().is_between(first_day, first_day + timedelta(days=days - 1))
    return Traffic(pl.concat(reports).filter(in_period).sort("time", "mmsi"), pl.concat(fleets))


def _fleet(stream: Stream, count: int, first_mmsi: int, rng: np.random.Generator) -> pl.DataFrame:
    kinds = [stream.kinds[one] for one in rng.integers(len(stream.kinds), size=count)]
    length_m = np.rint(rng.uniform(*np.reshape([kind.length_m for kind in kinds], (-1, 2)).T)).astype(int)
    return pl.DataFrame(
        {
            "mmsi": first_mmsi + np.arange(count),
            "ship_type": pl.Series([kind.ship_type for kind in kinds], dtype=pl.String),
            "ais_code": pl.Series([kind.ais_code for kind in kinds], dtype=pl.Int64),
            "length_m": length_m,
            "breadth_m": np.rint(length_m / 6.5).astype(int),
            "speed_kn": rng.uniform(*np.reshape([kind.speed_kn for kind in kinds], (-1, 2)).T),
            "offset_m": rng.normal(stream.offset_m, stream.offset_sd_m, count),
        }
    )


def _reports(stream: Stream, lane: SeaLane, fleet: pl.DataFrame, every_s: int) -> pl.DataFrame:
    count = (lane.length_nm / fleet["speed_kn"].to_numpy() * 3600 // every_s).astype(int) + 1
    ship = fleet[np.repeat(np.arange(len(fleet)), count)]
    elapsed_s = (np.arange(len(ship)) - np.repeat(np.cumsum(count) - count, count)) * every_s
    along_nm = ship["speed_kn"].to_numpy() * elapsed_s / 3600
    drift_m = 0 if stream.offset_at_end_m is None else stream.offset_at_end_m - stream.offset_m
    lat, lon, course_deg = beside_lane(
        lane, along_nm, ship["offset_m"].to_numpy() + drift_m * along_nm / lane.length_nm
    )
    return pl.DataFrame(
        {
            "mmsi": ship["mmsi"],
            "time": ship["departure"].to_numpy() + elapsed_s.astype("timedelta64[s]"),
            "lat": lat.round(5),
            "lon": lon.round(5),
            "sog": ship["speed_kn"].round(1),
            "cog": course_deg.round(1) % 360,
            "ship_type": ship["ais_code"],
            "length": ship["length_m"],
            "width": ship["breadth_m"],
        }
    )


def beside_lane(lane: SeaLane, along_nm: Floats, starboard_m: Floats) -> tuple[Floats, Floats, Floats]:
    """Latitude, longitude and course. The course swings over some distance, so that no track jumps at a bend."""
    lat, lon, _ = lane.at(along_nm)
    reach_nm = _TURN_NM + np.abs(starboard_m) / METRES_PER_NM
    (lat1, lon1, _), (lat2, lon2, _) = lane.at(along_nm - reach_nm), lane.at(along_nm + reach_nm)
    course = np.arctan2(wrapped_deg(lon2 - lon1) * np.cos(np.radians(lat)), lat2 - lat1)
    east_deg = starboard_m * np.cos(course) / METRES_PER_DEGREE / np.cos(np.radians(lat))
    return (
        lat - starboard_m * np.sin(course) / METRES_PER_DEGREE,
        wrapped_deg(lon + east_deg),
        np.degrees(course) % 360,
    )
