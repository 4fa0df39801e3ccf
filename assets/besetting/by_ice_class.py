"""Besetting by ice class: its data, and its fit."""

from dataclasses import asdict

import polars as pl
import pyarrow as pa

from searisk.assets.besetting.fit import diagnostic_checks
from searisk.assets.besetting.log import LogCoverage
from searisk.assets.besetting.review import events_to_fit
from searisk.assets.besetting.stages import logged, reviewed
from searisk.assets.machinery import Given, Output
from searisk.models.besetting import fit_by_ice_class
from searisk.models.besetting.ice_classes import identify_ice_class
from searisk.models.sums import ordered_sum
from searisk.warehouse.engine import fetch
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.settings.besetting import SAMPLER_SETTINGS

_CELL = ["category", "ice_class", "area", "concentration_class"]
# An event can lie in a tenth of ice in which its class has no miles. It counts all the same.
_NEXT_TO_NO_NM = 1e-6


def with_ice_class(given: Given, events: pl.DataFrame, vessels: pl.DataFrame) -> pl.DataFrame:
    """The events of the fit. A ship's miles stand under its class in `vessels`, so its events do too."""
    log = events_to_fit(pl.DataFrame(logged(given)), pl.DataFrame(reviewed(given))).select(
        "source", "line", logged="ice_class"
    )
    own = pl.col("ice_class")
    ships = vessels.filter("in_ais").group_by("mmsi").agg(pl.when(own.n_unique() == 1).then(own.first()), is_heard=True)
    events = events.filter(status="used").join(log, on=["source", "line"], how="left").join(ships, "mmsi", "left")
    return events.with_columns(pl.when("is_heard").then(own).otherwise("logged"))


def by_ice_class(given: Given, events: pa.Table, coverage: LogCoverage) -> pa.Table:
    """The table `besetting_class_observations`.

    Where a share of a category's events cannot be put down to a class, that share of its miles goes with them.
    """
    miles = pl.DataFrame(fetch(given.sql(), "besetting/class_exposure", **asdict(coverage)))
    used = with_ice_class(given, pl.DataFrame(events), given.frame("vessels"))
    spelled = [identify_ice_class(name, given.settings.vessels.categories).name for name in used["ice_class"]]
    sailing = miles.select("category", "ice_class", has_miles=True).unique()
    used = used.with_columns(ice_class=pl.Series(spelled, dtype=pl.String)).join(sailing, _CELL[:2], "left")
    is_placed = pl.col("has_miles").is_not_null() | (pl.col("is_heard").is_not_null() & pl.col("ice_class").is_null())
    shares = dict(used.group_by("category").agg((~is_placed).mean()).rows())
    moved_nm = pl.col("distance_nm") * pl.col("category").replace_strict(shares, default=0.0, return_dtype=pl.Float64)
    rows = [
        miles.with_columns(pl.col("distance_nm") - moved_nm, events=0),
        miles.with_columns(ice_class=None, distance_nm=moved_nm, events=0),
        used.with_columns(ice_class=pl.when(is_placed).then("ice_class"), distance_nm=_NEXT_TO_NO_NM, events=1),
    ]
    cells = pl.concat([own.select(*_CELL, "distance_nm", "events") for own in rows], how="vertical_relaxed")
    summed = cells.group_by(_CELL).agg(ordered_sum(pl.col("distance_nm")), pl.col("events").sum())
    return summed.filter(pl.col("distance_nm") > 0).sort(_CELL).to_arrow()


def fit_classes(given: Given) -> Output:
    options = given.settings.besetting.model_dump(include=SAMPLER_SETTINGS)
    try:
        fit = fit_by_ice_class(given.frame("besetting_class_observations"), **options)
    except (ValueError, RuntimeError) as error:
        raise SeariskError(f"The besetting model could not be fitted by ice class: {error}") from error
    tables = {"besetting_by_ice_class": fit.rates(), "besetting_class_draws": fit.posterior.to_frame()}
    return Output(tables, checks=diagnostic_checks(fit.attempts[-1], "the fit by ice class"))
