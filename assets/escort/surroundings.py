"""Ice and weather at given times and places."""

import numpy as np
import polars as pl
from scipy.spatial import KDTree

from searisk.assets.ice.grids import FIELDS
from searisk.assets.machinery import Given
from searisk.models.geodesy import METRES_PER_NM, Floats, earth_centred_m
from searisk.traffic.ice_lookup import sample_ice, thickness_m
from searisk.traffic.steps import MICROSECONDS_PER_HOUR
from searisk.warehouse.ice_field import FieldsOfDay
from searisk.warehouse.settings.escort import EscortSettings
from searisk.warehouse.settings.ice import IceSettings


def with_surroundings(given: Given, rows: pl.DataFrame) -> pl.DataFrame:
    rows = with_ice(rows, given.value(FIELDS).of_day, given.settings.ice)
    return with_weather(rows, given.frame("weather"), given.settings.escort)


def with_ice(rows: pl.DataFrame, fields_of: FieldsOfDay, settings: IceSettings) -> pl.DataFrame:
    """Values that the rows already have stay."""
    found = {name: np.full(len(rows), np.nan) for name in ("concentration_percent", "ice_thickness_m")}
    placed = rows.with_row_index("row").drop_nulls(["time", "lat", "lon"]).sort("time")
    for (day,), own in placed.group_by(pl.col("time").dt.date(), maintain_order=True):
        where = fields_of, day, own["lat"].to_numpy(), own["lon"].to_numpy(), settings
        found["concentration_percent"][own["row"].to_numpy()] = sample_ice(*where).percent
        found["ice_thickness_m"][own["row"].to_numpy()] = thickness_m(*where)
    return _filled(rows, found)


def with_weather(rows: pl.DataFrame, weather: pl.DataFrame, settings: EscortSettings) -> pl.DataFrame:
    """Each quantity from its nearest report, if that is near enough. Reports without a position hold everywhere."""
    by_place = not weather["lat"].has_nulls()

    def scaled(points: pl.DataFrame) -> Floats:
        hours = points["time"].dt.epoch("us").to_numpy() / MICROSECONDS_PER_HOUR
        place_nm = earth_centred_m(points["lat"].to_numpy(), points["lon"].to_numpy()) / METRES_PER_NM
        return np.vstack(
            [hours / settings.weather_within_h, *(place_nm / settings.weather_within_nm if by_place else ())]
        ).T

    wanted = scaled(rows)
    usable = np.flatnonzero(np.isfinite(wanted).all(1))
    found = {}
    for name in weather.drop("time", "lat", "lon").columns:
        found[name] = np.full(len(rows), np.nan)
        if len(reports := weather.drop_nulls(name)):
            points = scaled(reports)
            nearest = KDTree(points).query(wanted[usable])[1]
            apart = points[nearest] - wanted[usable]
            near = (np.abs(apart[:, 0]) <= 1) & (np.linalg.norm(apart[:, 1:], axis=1) <= 1)
            found[name][usable[near]] = reports[name].to_numpy()[nearest[near]]
    return _filled(rows, found)


def _filled(rows: pl.DataFrame, found: dict[str, Floats]) -> pl.DataFrame:
    columns = (pl.Series(name, values).fill_nan(None) for name, values in found.items())
    return rows.with_columns(rows[one.name].fill_null(one) if one.name in rows.columns else one for one in columns)
