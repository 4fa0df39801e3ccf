"""POLARIS on the study's routes, day by day, and then by week or month beside the probability of besetting."""

from datetime import date

import numpy as np
import polars as pl
import pyarrow as pa

from searisk.assets.besetting.fit import posterior_of
from searisk.assets.ice.grids import FIELDS
from searisk.assets.machinery import Given, Output
from searisk.assets.polaris.regimes import IceRegimes
from searisk.assets.polaris.tables import basis_notes, tables_of
from searisk.assets.routes.route import Route, study_routes
from searisk.assets.routes.voyages import by_period
from searisk.models.besetting.ice_classes import CATEGORIES, polar_ship_category
from searisk.models.polaris.tables import ESCORT_BONUS, NORMAL, OUTCOMES, UNKNOWN, outcomes
from searisk.traffic.ice_lookup import BASES

_PERIODS = {"week": "1w", "month": "1mo"}


def assess_routes(given: Given) -> Output:
    every, ice_days = _PERIODS[given.settings.polaris.route_period], map(str, given.value(FIELDS).days)
    without = ["besetting_draws", "besetting_rates", "route_days"]
    parts = given.by_month("polaris_route_days", ice_days, lambda month: _RouteDays(month).rows(), without)
    months = [pl.DataFrame(given.read(part)) for part in parts]
    days = pl.concat(months).with_columns(period_start=pl.col("day").dt.truncate(every))
    rows = _outcomes(days).join(
        _besetting(given, every), on=["route", "period_start", "category"], how="left", maintain_order="left"
    )
    rows = rows.with_columns(period_end=pl.col("period_start").dt.offset_by(every).dt.offset_by("-1d"))
    routes = {route.name: route for route in study_routes(given)}
    rows = pl.concat(_with_places(own, routes[own["route"][0]]) for own in rows.partition_by("route"))
    return Output({"polaris_routes": rows}, notes=basis_notes(given))


class _RouteDays:
    def __init__(self, given: Given) -> None:
        self._ice, self._tables, self._routes = given.value(FIELDS), tables_of(given), study_routes(given)
        self._lat, self._lon, self._distance_nm = (
            np.concatenate([getattr(route, name) for route in self._routes]) for name in ("lat", "lon", "distance_nm")
        )
        self._first = np.cumsum([0, *(len(route.lat) for route in self._routes[:-1])])
        # No day stands in for another, which would count it twice.
        self._settings = given.settings.model_copy(update={"ice": given.settings.ice.own_day_only()})

    def rows(self) -> pa.Table:
        return pl.concat(map(self._day, self._ice.days)).to_arrow()

    def _day(self, day: date) -> pl.DataFrame:
        """A row for each route. A piece on the ice product's land decides nothing, and counts as unknown miles."""
        regimes = IceRegimes(self._ice.of_day, day, self._tables, self._settings)
        regime, ice = regimes.at(self._lat, self._lon)
        indexed, is_land = regimes.indexed(regime), ice.basis == BASES.index("land")
        has_ice = np.logical_or.reduceat(ice.known, self._first)[:, None]

        def worst(index: np.ndarray) -> np.ndarray:
            outcome = np.where(is_land[:, None], NORMAL, outcomes(index, self._tables.limits_kn))
            return np.where(has_ice, np.maximum.reduceat(outcome, self._first), UNKNOWN)

        # A cell's many pieces have one index, and the first of them is named.
        own_index = np.split(np.nan_to_num(indexed.worst, nan=np.inf), self._first[1:])
        worst_at_nm = [
            (np.cumsum(route.distance_nm) - route.distance_nm / 2)[own.argmin(axis=0)].tolist()
            for route, own in zip(self._routes, own_index, strict=True)
        ]
        return pl.DataFrame(
            {
                "day": day,
                "route": [route.name for route in self._routes],
                "ice_class": [self._tables.classes] * len(self._routes),
                "outcome": worst(indexed.worst).tolist(),
                "outcome_with_escort": worst(indexed.worst + ESCORT_BONUS).tolist(),
                "outcome_if_mildest": worst(indexed.mildest).tolist(),
                "lowest_rio": np.fmin.reduceat(indexed.worst, self._first).tolist(),
                "unknown_nm": np.add.reduceat(self._distance_nm * np.isnan(indexed.worst[:, 0]), self._first),
                "worst_at_nm": worst_at_nm,
            }
        )


def _outcomes(days: pl.DataFrame) -> pl.DataFrame:
    """A period has the outcome of its worst day."""
    readings = ["outcome", "outcome_with_escort", "outcome_if_mildest"]
    by_class = days.explode("ice_class", "lowest_rio", "worst_at_nm", *readings)
    rows = by_class.group_by("route", "period_start", "ice_class", maintain_order=True).agg(
        pl.col(readings).max().replace_strict(dict(enumerate(OUTCOMES))),
        pl.col("lowest_rio").fill_nan(None).min(),
        pl.col("worst_at_nm").sort_by(pl.col("lowest_rio").fill_nan(np.inf), "day").first(),
        pl.col("unknown_nm").max(),
        ice_days=pl.len(),
        **{f"{name}_days": (pl.col("outcome") == number).sum() for number, name in enumerate(OUTCOMES)},
    )
    categories = {name: polar_ship_category(name) for name in rows["ice_class"].unique()}
    return rows.with_columns(category=pl.col("ice_class").replace_strict(categories)).sort("route", maintain_order=True)


def _with_places(rows: pl.DataFrame, route: Route) -> pl.DataFrame:
    """Where all is normal, no place decides."""
    lat, lon = route.place_at(rows["worst_at_nm"].to_numpy())
    rows = rows.with_columns(worst_lat=lat, worst_lon=lon)
    return rows.with_columns(pl.when(pl.col("lowest_rio") < 0).then(pl.col("^worst_.*$")))


def _besetting(given: Given, every: str) -> pl.DataFrame:
    """On one voyage, with each day's miles in each concentration counting alike."""
    posterior, voyages = posterior_of(given), by_period(study_routes(given), given.frame("route_days"), every)
    schema = {"route": pl.String, "period_start": pl.Date, "category": pl.String}
    schema |= dict.fromkeys(("besetting_probability", "q025", "q975"), pl.Float64) | {"basis": pl.String}
    names = {"probability": "besetting_probability", "low": "q025", "high": "q975"}
    blocks = [
        one.assess(posterior, category).rename(names).select(*schema) for one in voyages for category in CATEGORIES
    ]
    return pl.concat(blocks) if blocks else pl.DataFrame(schema=schema)
