"""The faults of real AIS feeds, added to clean synthetic reports."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl

from searisk.models.geodesy import METRES_PER_DEGREE, METRES_PER_NM, wrapped_deg


def with_faults(reports: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    """Only adds rows, so cleaning should give back `reports`: duplicates, no position, jumps and a base station."""

    def some(share: float) -> pl.DataFrame:
        return reports.filter(rng.random(len(reports)) < share)

    later = pl.col("time") + pl.duration(seconds=7)
    faults = [
        some(0.01),
        some(0.001).with_columns(later, lat=91.0, lon=181.0),
        some(0.0005).with_columns(later, lat=pl.col("lat") - 3),
        some(0.001).with_columns(mmsi=pl.lit(2_739_999, reports["mmsi"].dtype)),
    ]
    return pl.concat([reports, *faults]).sort("time", "mmsi", "lat")


def with_noise(reports: pl.DataFrame, noise_m: float, rng: np.random.Generator) -> pl.DataFrame:
    """Independent errors of that standard deviation, both north and east."""
    north_m, east_m = rng.normal(0, noise_m, (2, len(reports)))
    return _moved(reports, east_m, north_m)


def rounded(reports: pl.DataFrame, parts_of_a_degree: int = 600) -> pl.DataFrame:
    return reports.with_columns((pl.col("lat", "lon") * parts_of_a_degree).round() / parts_of_a_degree)


def with_second_clock(reports: pl.DataFrame, offset_s: float, rng: np.random.Generator) -> pl.DataFrame:
    """Half of the reports come through a receiver whose clock is off."""
    offset = pl.Series(((rng.random(len(reports)) < 0.5) * offset_s * 1e6).astype("timedelta64[us]"))
    return reports.with_columns(pl.col("time") + offset).sort("time", maintain_order=True)


def with_late_copies(reports: pl.DataFrame, delay_s: float, share: float, rng: np.random.Generator) -> pl.DataFrame:
    copies = reports.filter(rng.random(len(reports)) < share).with_columns(pl.col("time") + timedelta(seconds=delay_s))
    return pl.concat([reports, copies]).sort("time", maintain_order=True)


def spoofed(
    reports: pl.DataFrame, start: datetime, minutes: float, *, away_nm: float = 5, bearing_deg: float = 0,
    radius_m: float = 500, knots: float = 20,
) -> pl.DataFrame:  # fmt: skip
    """For a while one ship reports going round a circle, some miles from where it was."""
    is_false = pl.col("time").is_between(start, start + timedelta(minutes=minutes))
    false = reports.filter(is_false)
    angle = (false["time"] - start).dt.total_seconds().to_numpy() * knots * METRES_PER_NM / 3600 / radius_m
    away_m, bearing = away_nm * METRES_PER_NM, np.radians(bearing_deg)
    east_m, north_m = (
        away_m * np.sin(bearing) + radius_m * np.sin(angle),
        away_m * np.cos(bearing) + radius_m * np.cos(angle),
    )
    false = _moved(false.with_columns(pl.col("lat", "lon").first()), east_m, north_m)
    stated: dict[str, pl.Expr | pl.Series] = {
        "sog": pl.lit(float(knots)),
        "cog": pl.Series((np.degrees(angle) + 90) % 360),
    }
    false = false.with_columns(**{name: value for name, value in stated.items() if name in false.columns})
    return pl.concat([reports.filter(~is_false), false], how="vertical_relaxed").sort("time", maintain_order=True)


def _moved(reports: pl.DataFrame, east_m: np.ndarray, north_m: np.ndarray) -> pl.DataFrame:
    lat = reports["lat"].to_numpy()
    lon = reports["lon"].to_numpy() + east_m / (METRES_PER_DEGREE * np.cos(np.radians(lat)))
    return reports.with_columns(lat=lat + north_m / METRES_PER_DEGREE, lon=wrapped_deg(lon))
