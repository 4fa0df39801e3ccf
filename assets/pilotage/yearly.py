"""Pilotages and their events in a year."""

import polars as pl

from searisk.assets.derived import Output
from searisk.assets.legs.stages import LegPassages, LegTraffic
from searisk.assets.legs.traffic import used_days
from searisk.assets.pilotage.stages import PilotageRisk, PilotageYearly
from searisk.models.collision.candidates import DAYS_PER_YEAR
from searisk.warehouse.engine import fetch

_CAUTION = "For comparison only: the model takes every cause to lead to a hazard, so this is no forecast."


def scale_to_year(stage: PilotageYearly, key: str) -> Output:
    settings, counted = stage.settings.pilotage, None
    if (per_year := settings.pilotages_per_year) is None:
        stage.expose(LegPassages, "leg_passages")
        connection = stage.expose(LegTraffic, "network_days")
        counted = fetch(connection, "pilotage/pilotages", legs=stage.legs, max_pause_h=settings.max_pause_h)[0][
            0
        ].as_py()
        per_year = counted * DAYS_PER_YEAR / (used_days(stage)["observed_h"].to_numpy().sum() / 24)
    risk = pl.DataFrame(stage.read(PilotageRisk, "pilotage_risk"))
    rows = risk.filter(pl.col("layer").is_in(["loss", "accident", "hazard"])).with_columns(
        pilotages_counted=counted,
        pilotages_per_year=per_year,
        expected_per_year=pl.col("probability") * per_year,
        caution=pl.lit(_CAUTION),
    )
    return Output({"pilotage_yearly": rows})
