"""Collision frequency on the route network."""

import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from searisk.assets.collision.iwrap import imported_settings, project_of
from searisk.assets.collision.stages import CollisionFrequency
from searisk.assets.collision.study import CollisionStudy, Observed, rules_of
from searisk.assets.derived import Output
from searisk.assets.ingest.areas import areas_of
from searisk.assets.legs.network import network_of
from searisk.assets.legs.stages import LegPassages
from searisk.assets.legs.tables import count_traffic
from searisk.assets.legs.traffic import counted_traffic, used_days
from searisk.assets.notes import warning
from searisk.assets.tracks.vessels import typed_ships
from searisk.models.collision.frequency import total_frequency
from searisk.models.collision.intervals import DAYS_TO_RESAMPLE
from searisk.models.geodesy import along_great_circle
from searisk.warehouse.releases.gis import write_layers
from searisk.warehouse.store.manifest import CheckResult


def assess_collisions(stage: CollisionFrequency, key: str) -> Output:
    tables, areas = collision_study(stage).tables(), areas_of(stage)
    legs, waypoints = tables["collision_legs"], tables["collision_waypoints"]
    lat1, lon1, lat2, lon2 = legs.select("start_lat", "start_lon", "end_lat", "end_lon").to_numpy().T
    lat, lon = along_great_circle(lat1, lon1, lat2, lon2, np.array(0.5))
    tables["collision_legs"] = legs.with_columns(lat=lat.round(6), lon=lon.round(6), area=areas.name_at(lat, lon))
    tables["collision_waypoints"] = waypoints.with_columns(
        area=areas.name_at(waypoints["lat"].to_numpy(), waypoints["lon"].to_numpy())
    )
    by_location, by_pair = (
        tables[name]["frequency_per_year"].sum() for name in ("collision_frequency", "collision_pairs")
    )
    adds_up = CheckResult(
        passed=math.isclose(by_location, by_pair, rel_tol=1e-9),
        message=f"The locations give {by_location:.6g} collisions a year and the pairs {by_pair:.6g}.",
    )
    notes = []
    if not stage.is_imported and len(days := used_days(stage)) < DAYS_TO_RESAMPLE:
        notes.append(
            warning(
                "few_days",
                f"The collision frequencies rest on {days['observed_h'].sum():,.0f} hours of AIS. Their intervals "
                "do not cover other weekdays, weather or seasons: add two weeks or more.",
            )
        )
    return Output(tables, checks={"rows_add_up": adds_up}, notes=notes)


def collision_study(stage: CollisionFrequency) -> CollisionStudy:
    if stage.is_imported:
        return CollisionStudy(project_of(stage).model, imported_settings(stage).under("paper"))
    rules = stage.settings.network.rules
    by_the_paper = None if rules == "paper" else partial(_total_by_the_paper, stage)
    observed = Observed(counted_traffic(stage), used_days(stage), stage.settings.seasons, by_the_paper)
    return CollisionStudy(observed, stage.settings.collision.under(rules))


def _total_by_the_paper(stage: CollisionFrequency) -> float:
    settings = stage.settings.collision.under("paper")
    passages = stage.expose(LegPassages, "paper_passages").table("paper_passages").pl()
    counted = count_traffic(network_of(stage), passages, typed_ships(stage), used_days(stage)["day"])
    return total_frequency(counted.model(observed_speeds=settings.class_speeds == "observed"), rules_of(settings))


def write_locations(stage: CollisionFrequency, folder: Path, tables: Mapping[str, pa.Table]) -> None:
    write_layers(folder, "collision", {name: tables[name] for name in ("collision_legs", "collision_waypoints")})
