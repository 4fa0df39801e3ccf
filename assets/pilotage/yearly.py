"""Pilotages and their events in a year."""

import polars as pl

from searisk.assets.machinery import Given, Output
from searisk.assets.pilotage.stages import PILOTAGE_LEGS
from searisk.models.collision.candidates import DAYS_PER_YEAR
from searisk.traffic.coverage.slots import SLOTS_PER_DAY
from searisk.warehouse.engine import fetch

_CAUTION = "For comparison only: the model takes every cause to lead to a hazard, so this is no forecast."


def scale_to_year(given: Given) -> Output:
    settings, counted, share = given.settings.pilotage, None, None
    if (per_year := settings.pilotages_per_year) is None:
        legs = given.frame("leg_days").with_row_index("number").filter(pl.col("leg").is_in(given.value(PILOTAGE_LEGS)))
        legs = legs.with_columns(days=pl.col("observed_slots").cast(pl.List(pl.Int64)).list.sum() / SLOTS_PER_DAY)
        connection = given.sql("counted_passages")
        connection.register("pilotage_legs", legs["number", "days"].to_arrow())
        [(counted, per_day)] = pl.DataFrame(
            fetch(connection, "pilotage/pilotages", max_pause_h=settings.max_pause_h)
        ).rows()
        per_year, share = per_day * DAYS_PER_YEAR, legs["observed_share"].mean()
    risk = given.frame("pilotage_risk")
    rows = risk.filter(pl.col("layer").is_in(["loss", "accident", "hazard"])).with_columns(
        pilotages_counted=counted,
        pilotages_per_year=per_year,
        expected_per_year=pl.col("probability") * per_year,
        observed_share=pl.lit(share, pl.Float64),
        caution=pl.lit(_CAUTION),
    )
    return Output({"pilotage_yearly": rows})
