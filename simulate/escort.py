"""Synthetic escorts and convoys, whose ships report out of step."""

from collections.abc import Mapping
from datetime import datetime

import numpy as np
import polars as pl

from searisk.models.geodesy import Floats
from searisk.simulate.lanes import SeaLane
from searisk.simulate.streams import beside_lane

_POSITION_NOISE_M = 15


def report_along(
    mmsi: int,
    lane: SeaLane,
    start: datetime,
    hours: Floats,
    along_nm: Floats,
    starboard_m: Floats,
    every_s: float,
    rng: np.random.Generator,
) -> pl.DataFrame:
    """Reports at uneven times of a ship whose place on and beside the lane is given at some hours."""
    elapsed_s = np.cumsum(rng.uniform(0.5, 1.5, int(2 * np.ptp(hours) * 3600 / every_s) + 1) * every_s)
    at_h = hours[0] + elapsed_s[elapsed_s < np.ptp(hours) * 3600] / 3600
    noise_m = rng.normal(0, _POSITION_NOISE_M, len(at_h))
    lat, lon, course_deg = beside_lane(
        lane, np.interp(at_h, hours, along_nm), np.interp(at_h, hours, starboard_m) + noise_m
    )
    speed_kn = np.interp(at_h, hours, np.gradient(along_nm, hours))
    return pl.DataFrame(
        {
            "mmsi": mmsi,
            "time": np.datetime64(start, "us") + np.rint(at_h * 3600).astype("timedelta64[s]"),
            "lat": lat.round(5),
            "lon": lon.round(5),
            "sog": np.abs(speed_kn).round(1),
            "cog": (course_deg + 180 * (speed_kn < 0)).round(1) % 360,
        }
    )


def sail_convoy(
    icebreaker: int,
    gaps_nm: Mapping[int, float],
    lane: SeaLane,
    start: datetime,
    duration_h: float,
    speed_kn: float,
    rng: np.random.Generator,
    every_s: float = 120,
) -> pl.DataFrame:
    """Each follower keeps about its gap to the ship ahead. They come in from the side before, and leave it after."""
    hours = np.arange(-1, duration_h + 1.01, 0.05)

    def swell(period_h: float) -> Floats:
        return np.asarray(np.sin(2 * np.pi * (hours / period_h + rng.random())))

    along_nm = 10 + np.cumsum(speed_kn * (1 + 0.25 * swell(2.3)) * 0.05)
    reports = [report_along(icebreaker, lane, start, hours, along_nm, 0 * hours, every_s, rng)]
    aside_m = 3000 * np.maximum(np.maximum(-hours, hours - duration_h), 0)
    for mmsi, gap_nm in gaps_nm.items():
        along_nm = along_nm - gap_nm * (1 + 0.3 * swell(3.1))
        reports.append(
            report_along(
                mmsi, lane, start, hours, along_nm, aside_m + 30 * swell(0.7), every_s * rng.uniform(0.5, 2), rng
            )
        )
    return pl.concat(reports)
