"""Collision frequency on the route network."""

import math
from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa

from searisk.assets.collision.iwrap import imported_settings, project_of
from searisk.assets.collision.stages import CollisionFrequency
from searisk.assets.collision.study import CollisionStudy, Observed
from searisk.assets.derived import Output
from searisk.assets.legs.traffic import counted_traffic, used_days
from searisk.assets.notes import warning
from searisk.warehouse.releases.gis import write_layers
from searisk.warehouse.store.manifest import CheckResult

_DAYS_FOR_INTERVALS = 14


def assess_collisions(stage: CollisionFrequency, key: str) -> Output:
    tables = collision_study(stage).tables()
    by_location, by_pair = (
        tables[name]["frequency_per_year"].sum() for name in ("collision_frequency", "collision_pairs")
    )
    adds_up = CheckResult(
        passed=math.isclose(by_location, by_pair, rel_tol=1e-9),
        message=f"The locations give {by_location:.6g} collisions a year and the pairs {by_pair:.6g}.",
    )
    notes = []
    if not stage.is_imported and (days := len(used_days(stage))) < _DAYS_FOR_INTERVALS:
        intervals = "too few for their intervals to be trusted" if days > 1 else "so they have no intervals"
        notes.append(
            warning("few_days", f"The collision frequencies rest on {days} day{'s' * (days > 1)} of AIS, {intervals}.")
        )
    return Output(tables, checks={"rows_add_up": adds_up}, notes=notes)


def collision_study(stage: CollisionFrequency) -> CollisionStudy:
    if stage.is_imported:
        return CollisionStudy(project_of(stage).model, imported_settings(stage))
    observed = Observed(counted_traffic(stage), used_days(stage), stage.settings.seasons)
    return CollisionStudy(observed, stage.settings.collision)


def write_locations(stage: CollisionFrequency, folder: Path, tables: Mapping[str, pa.Table]) -> None:
    write_layers(folder, "collision", {name: tables[name] for name in ("collision_legs", "collision_waypoints")})
