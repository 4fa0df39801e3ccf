"""POLARIS on the study's routes, day by day, and then by week or month beside the probability of besetting."""

from datetime import date

import numpy as np
import polars as pl
import pyarrow as pa

from searisk.assets.besetting.fit import posterior_of
from searisk.assets.ice.grids import FIELDS
from searisk.assets.ingest.areas import areas_of
from searisk.assets.machinery import Given, Output
from searisk.assets.polaris.regimes import IceRegimes
from searisk.assets.polaris.tables import basis_notes, tables_of
from searisk.assets.routes.route import study_routes
from searisk.models.besetting.ice_classes import CATEGORIES, polar_ship_category
from searisk.models.polaris.tables import ESCORT_BONUS, NORMAL, OUTCOMES, UNKNOWN, outcomes
from searisk.models.sums import ordered_sum
from searisk.traffic.ice_lookup import BASES

_PERIODS = {"week": "1w", "month": "1mo"}


def assess_routes(given: Given) -> Output:
    every, ice_days = _PERIODS[given.settings.polaris.route_period], map(str, given.value(FIELDS).days)
    parts = given.by_month("polaris_route_days", ice_days, lambda month: _RouteDays(month).rows(), ["besetting_draws"])
    months = [pl.DataFrame(given.read(part)) for part in parts]
    days = pl.concat(months).with_columns(period_start=pl.col("day").dt.truncate(every))
    rows = _outcomes(days).join(
        _besetting(given, days), on=["route", "period_start", "category"], how="left", maintain_order="left"
    )
    rows = rows.with_columns(period_end=pl.col("period_start").dt.offset_by(every).dt.offset_by("-1d"))
    return Output({"polaris_routes": rows}, notes=basis_notes(given))


class _RouteDays:
    def __init__(self, given: Given) -> None:
        self._ice, self._tables, self._routes = given.value(FIELDS), tables_of(given), study_routes(given)
        self._lat, self._lon, self._distance_nm = (
            np.concatenate([getattr(route, name) for route in self._routes]) for name in ("lat", "lon", "distance_nm")
        )
        self._first = np.cumsum([0, *(len(route.lat) for route in self._routes[:-1])])
        self._area = areas_of(given).name_at(self._lat, self._lon)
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

        pieces = pl.DataFrame(
            {"area": self._area, "concentration_class": ice.concentration_class, "distance_nm": self._distance_nm}
        )
        cells = (
            pieces.slice(first, len(route.lat))
            .filter(pl.col("concentration_class") >= 0)
            .group_by("area", "concentration_class", maintain_order=True)
            .agg(ordered_sum(pl.col("distance_nm")))
            for first, route in zip(self._first.tolist(), self._routes, strict=True)
        )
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
                "cells": pl.concat(own.to_struct().implode() for own in cells),
            }
        )


def _outcomes(days: pl.DataFrame) -> pl.DataFrame:
    """A period has the outcome of its worst day."""
    readings = ["outcome", "outcome_with_escort", "outcome_if_mildest"]
    by_class = days.drop("cells").explode("ice_class", "lowest_rio", *readings)
    rows = by_class.group_by("route", "period_start", "ice_class", maintain_order=True).agg(
        pl.col(readings).max().replace_strict(dict(enumerate(OUTCOMES))),
        pl.col("lowest_rio").fill_nan(None).min(),
        pl.col("unknown_nm").max(),
        ice_days=pl.len(),
        **{f"{name}_days": (pl.col("outcome") == number).sum() for number, name in enumerate(OUTCOMES)},
    )
    categories = {name: polar_ship_category(name) for name in rows["ice_class"].unique()}
    return rows.with_columns(category=pl.col("ice_class").replace_strict(categories)).sort("route", maintain_order=True)


def _besetting(given: Given, days: pl.DataFrame) -> pl.DataFrame:
    """On one voyage, with each day's miles in each concentration counting alike."""
    posterior, rows = posterior_of(given), []
    known = days.filter(pl.col("cells").list.len() > 0)
    for (route, start), own in known.group_by("route", "period_start", maintain_order=True):
        cells = own["cells"].explode().struct.unnest().group_by("area", "concentration_class", maintain_order=True)
        miles = cells.agg(ordered_sum(pl.col("distance_nm")) / len(own))
        for category in CATEGORIES:
            found = posterior.route_probability(category, miles)
            rows.append((route, start, category, found["mean"], found["q025"], found["q975"], posterior.basis))
    schema = {"route": pl.String, "period_start": pl.Date, "category": pl.String}
    schema |= dict.fromkeys(("besetting_probability", "q025", "q975"), pl.Float64) | {"basis": pl.String}
    return pl.DataFrame(rows, schema, orient="row")
