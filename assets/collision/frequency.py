"""Collision frequency on the route network."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from searisk.assets.collision.leg_model import leg_model, overall_share, rules_of, with_observed_share
from searisk.assets.collision.periods import LegPeriods
from searisk.assets.collision.stages import ImportedTraffic
from searisk.assets.collision.study import CollisionStudy
from searisk.assets.ingest.areas import areas_of
from searisk.assets.legs.network import network_of
from searisk.assets.legs.tables import count_traffic, stored_passages
from searisk.assets.legs.traffic import observed_days, used_days
from searisk.assets.machinery import Given, Output, warning
from searisk.assets.tracks.vessels import typed_ships
from searisk.models.collision.frequency import total_frequency
from searisk.models.collision.intervals import DAYS_TO_RESAMPLE
from searisk.models.geodesy import along_great_circle
from searisk.models.legs.network import leg_numbers_of
from searisk.warehouse.releases.gis import write_layers
from searisk.warehouse.store.manifest import CheckResult


def assess_collisions(given: Given) -> Output:
    # This comes first, so that the two sets of passages are not in the memory together.
    is_followed = not given.facts(ImportedTraffic) and given.settings.network.rules != "paper"
    by_the_paper = _total_by_the_paper(given) if is_followed else None
    traffic, days, areas = leg_model(given), used_days(given), areas_of(given)
    ships = typed_ships(given, given.settings.network.rules)
    periods = LegPeriods.of(given, traffic.counted) if traffic.counted else None
    tables = CollisionStudy(
        traffic, days, periods, by_the_paper, given.settings.network.counts_whole_days, ships
    ).tables()
    legs, waypoints = tables["collision_legs"], tables["collision_waypoints"]
    lat1, lon1, lat2, lon2 = legs.select("start_lat", "start_lon", "end_lat", "end_lon").to_numpy().T
    lat, lon = along_great_circle(lat1, lon1, lat2, lon2, np.array(0.5))
    tables["collision_legs"] = legs.with_columns(lat=lat.round(6), lon=lon.round(6), area=areas.name_at(lat, lon))
    tables["collision_waypoints"] = waypoints.with_columns(
        area=areas.name_at(waypoints["lat"].to_numpy(), waypoints["lon"].to_numpy())
    )
    located = with_observed_share(tables["collision_frequency"], given, traffic.model.network, "location")
    tables["collision_frequency"] = located
    tables["collision_totals"] = tables["collision_totals"].with_columns(observed_share=overall_share(located))
    by_location, by_pair = (
        tables[name]["frequency_per_year"].sum() for name in ("collision_frequency", "collision_pairs")
    )
    adds_up = CheckResult(
        passed=math.isclose(by_location, by_pair, rel_tol=1e-9),
        message=f"The locations give {by_location:.6g} collisions a year and the pairs {by_pair:.6g}.",
    )
    notes = []
    if traffic.counted and traffic.counted.typical_days[0] < DAYS_TO_RESAMPLE:
        notes.append(
            warning(
                "few_days",
                f"The collision frequencies rest on {24 * traffic.counted.typical_days[1]:,.0f} hours of AIS. "
                "Their intervals do not cover other weekdays, weather or seasons: add two weeks or more.",
            )
        )
    return Output(tables, checks={"rows_add_up": adds_up}, notes=notes)


def _total_by_the_paper(given: Given) -> float:
    settings, network = given.settings.collision.under("paper"), network_of(given)
    ships, days = typed_ships(given, "paper"), used_days(given)["day"]
    counted = count_traffic(network, stored_passages(given, "paper_passages"), ships, days)
    counted = replace(counted, observed_days=np.ceil(observed_days(given.frame("leg_days"))))
    is_heard = counted.day_shares[counted.passages["day_number"], leg_numbers_of(counted.passages["lane"])] > 0
    counted = counted if is_heard.all() else replace(counted, passages=counted.passages.filter(is_heard))
    return total_frequency(counted.model(observed_speeds=settings.class_speeds == "observed"), rules_of(settings))


def write_locations(given: Given, output: Output, folder: Path) -> None:
    write_layers(folder, "collision", {name: output.tables[name] for name in ("collision_legs", "collision_waypoints")})
