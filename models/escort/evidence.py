"""From measured quantities to the states of the network's nodes."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from searisk.models.escort.network import data_file
from searisk.models.geodesy import Floats

MEASUREMENTS = (
    "lat", "lon", "course_deg", "distance_nm", "ship_speed_kn", "icebreaker_speed_kn", "ship_length_m",
    "icebreaker_breadth_m", "ship_dwt", "icebreaker_dwt", "concentration_percent", "ice_thickness_m", "wind_speed_ms",
    "wind_direction_deg", "current_speed_ms", "current_direction_deg", "visibility_nm",
)  # fmt: skip

_RELATIVE_SPEED = (pl.col("icebreaker_speed_kn") - pl.col("ship_speed_kn")).round(6).alias("relative_speed_kn")


@dataclass(frozen=True)
class OwnLimits:
    """For the two nodes that the paper defines in words alone."""

    low_visibility_below_nm: float = 1.0
    dark_below_deg: float = -6.0


def with_all_measurements(rows: pl.DataFrame) -> pl.DataFrame:
    """Null for those that are not there."""
    present = [pl.col(name).cast(pl.Float64).fill_nan(None) for name in MEASUREMENTS if name in rows.columns]
    absent = [pl.lit(None, pl.Float64).alias(name) for name in MEASUREMENTS if name not in rows.columns]
    rows = rows.with_columns(*present, *absent, time=pl.col("time") if "time" in rows.columns else None)
    if getattr(rows["time"].dtype, "time_zone", None):
        rows = rows.with_columns(pl.col("time").dt.convert_time_zone("UTC").dt.replace_time_zone(None))
    time = rows["time"].cast(pl.Datetime("us")).to_numpy()
    elevation = sun_elevation_deg(time, rows["lat"].to_numpy(), rows["lon"].to_numpy())
    return rows.with_columns(sun_elevation_deg=pl.Series(elevation).fill_nan(None))


def observed_states(rows: pl.DataFrame, own: OwnLimits) -> pl.DataFrame:
    """A column for each node that measurements can decide, null where they do not."""
    limits = data_file("paper")["limits"] | {
        "visibility": ["visibility_nm", "good", ">=", own.low_visibility_below_nm, "low"],
        "darkness": ["sun_elevation_deg", "no", ">=", own.dark_below_deg, "yes"],
    }
    quantities = rows.with_columns(
        _RELATIVE_SPEED,
        wind_angle_deg=_off_the_channel_deg("wind_direction_deg"),
        current_angle_deg=_off_the_channel_deg("current_direction_deg"),
    )
    states = {}
    for node, (quantity, *steps, lowest) in limits.items():
        value = pl.col(quantity)
        states[node] = pl.coalesce(
            *(
                pl.when(value > limit if sign == ">" else value >= limit).then(pl.lit(state))
                for state, sign, limit in zip(steps[::3], steps[1::3], steps[2::3], strict=True)
            ),
            pl.when(value.is_not_null()).then(pl.lit(lowest)),
        )
    return quantities.select(**states)


def outside_range(rows: pl.DataFrame) -> pl.Series:
    """For each row the quantities that lie outside the paper's cases, or null."""
    outside = {name: ~pl.col(name).is_between(*ends) for name, ends in data_file("paper")["range"].items()}
    for node in {"ship_speed", "icebreaker_speed"} & set(rows.columns):
        outside[f"{node}_kn"] |= pl.col(node).cast(pl.String).str.to_lowercase() == "low"
    names = (pl.when(is_outside).then(pl.lit(name)) for name, is_outside in outside.items())
    listed = pl.concat_str(names, separator=" ", ignore_nulls=True).replace("", None)
    return rows.with_columns(_RELATIVE_SPEED).select(listed).to_series()


def sun_elevation_deg(time: np.ndarray, lat: Floats, lon: Floats) -> Floats:
    """By the low-precision formulas for the sun's mean longitude and anomaly; without refraction."""
    days = (time - np.datetime64("2000-01-01T12:00")) / np.timedelta64(1, "D")
    anomaly, tilt = np.radians(357.528 + 0.9856003 * days), np.radians(23.439 - 4e-7 * days)
    ecliptic = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    declination = np.arcsin(np.sin(tilt) * np.sin(ecliptic))
    right_ascension = np.arctan2(np.cos(tilt) * np.sin(ecliptic), np.cos(ecliptic))
    hour_angle, phi = np.radians(280.46061837 + 360.98564736629 * days + lon) - right_ascension, np.radians(lat)
    sine = np.sin(phi) * np.sin(declination) + np.cos(phi) * np.cos(declination) * np.cos(hour_angle)
    return np.asarray(np.degrees(np.arcsin(sine)))


def _off_the_channel_deg(direction: str) -> pl.Expr:
    """From 0 to 90, so it does not matter whether a direction is `from` or `to`."""
    return ((pl.col(direction) - pl.col("course_deg") + 90) % 180 - 90).abs()
