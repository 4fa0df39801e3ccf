"""Collision frequency on the route network."""

import math
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import pyarrow as pa

from searisk.stages.base import Check, DerivedStage, Output, warning
from searisk.stages.inputs import RouteNetwork
from searisk.stages.iwrap import ImportedTraffic
from searisk.stages.leg_traffic import LegTraffic
from searisk.warehouse.gis import write_layers
from searisk.warehouse.manifest import CheckResult

if TYPE_CHECKING:
    from searisk.traffic.collision_study import CollisionStudy

_DAYS_FOR_INTERVALS = 14


class CollisionFrequency(DerivedStage):
    """Collisions a year by location and ship type, and the collision-prone locations (Mazurek et al. 2022)."""

    name = "collision_frequency"
    group = "collision"
    tables = (
        "collision_frequency", "collision_totals", "collision_by_group", "collision_pairs", "collision_by_struck_type",
        "collision_by_period", "collision_ranking", "collision_legs", "collision_waypoints", "collision_alternatives",
        "collision_scenarios", "collision_scenario_locations",
    )  # fmt: skip
    after = (RouteNetwork, LegTraffic, ImportedTraffic)
    checks: ClassVar[Mapping[str, Check]] = {"rows_add_up": Check("The locations add up to the pairs of ship types.")}

    def skip_reason(self) -> str | None:
        if self._imported or LegTraffic(self.study, self.store).has_passages():
            return None
        return "No passage was counted on any leg."

    def inputs(self, key: str) -> object:
        traffic = [self.digests(LegTraffic, name) for name in LegTraffic.tables]
        network = RouteNetwork(self.study, self.store).digests()
        own = self.settings.collision
        imported = self._imported and (self._imported.inputs(key), sorted(own.model_fields_set))
        return network, traffic, imported, self.settings.seasons, own.model_dump()

    def compute(self, key: str) -> Output:
        tables = self.collision_study().tables()
        by_location, by_pair = (
            tables[name]["frequency_per_year"].sum() for name in ("collision_frequency", "collision_pairs")
        )
        adds_up = CheckResult(
            passed=math.isclose(by_location, by_pair, rel_tol=1e-9),
            message=f"The locations give {by_location:.6g} collisions a year and the pairs {by_pair:.6g}.",
        )
        notes = []
        if not self._imported and (days := len(LegTraffic(self.study, self.store).used_days())) < _DAYS_FOR_INTERVALS:
            intervals = "too few for their intervals to be trusted" if days > 1 else "so they have no intervals"
            notes.append(
                warning(f"The collision frequencies rest on {days} day{'s' * (days > 1)} of AIS, {intervals}.")
            )
        return Output(tables, checks={"rows_add_up": adds_up}, notes=notes)

    def collision_study(self) -> "CollisionStudy":
        from searisk.traffic.collision_study import CollisionStudy, Observed

        if self._imported:
            return CollisionStudy(self._imported.project.model, self._imported.collision_settings())
        traffic = LegTraffic(self.study, self.store)
        observed = Observed(traffic.counted(), traffic.used_days(), self.settings.seasons)
        return CollisionStudy(observed, self.settings.collision)

    @cached_property
    def _imported(self) -> ImportedTraffic | None:
        stage = ImportedTraffic(self.study, self.store)
        return None if stage.skip_reason() else stage

    def write_files(self, folder: Path, tables: Mapping[str, pa.Table]) -> None:
        write_layers(folder, "collision", {name: tables[name] for name in ("collision_legs", "collision_waypoints")})
