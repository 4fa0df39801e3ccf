"""Pilotages and their events in a year."""

import polars as pl

from searisk.assets.legs.traffic import used_days
from searisk.assets.machinery import Given, Output
from searisk.assets.pilotage.stages import PILOTAGE_LEGS
from searisk.models.collision.candidates import DAYS_PER_YEAR
from searisk.warehouse.engine import fetch

_CAUTION = "For comparison only: the model takes every cause to lead to a hazard, so this is no forecast."


def scale_to_year(given: Given) -> Output:
    settings, counted = given.settings.pilotage, None
    if (per_year := settings.pilotages_per_year) is None:
        connection, legs = given.sql("leg_passages", "network_days"), given.value(PILOTAGE_LEGS)
        counted = fetch(connection, "pilotage/pilotages", legs=legs, max_pause_h=settings.max_pause_h)[0][0].as_py()
        per_year = counted * DAYS_PER_YEAR / (used_days(given)["observed_h"].to_numpy().sum() / 24)
    risk = given.frame("pilotage_risk")
    rows = risk.filter(pl.col("layer").is_in(["loss", "accident", "hazard"])).with_columns(
        pilotages_counted=counted,
        pilotages_per_year=per_year,
        expected_per_year=pl.col("probability") * per_year,
        caution=pl.lit(_CAUTION),
    )
    return Output({"pilotage_yearly": rows})
