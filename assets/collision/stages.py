"""Collision frequency from counted or imported traffic, and the verification of the network."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import ClassVar

from searisk.assets.derived import DerivedStage
from searisk.assets.ingest.input_stage import WholeTableInput
from searisk.assets.ingest.stages import StudyAreas
from searisk.assets.legs.stages import GateCrossings, LegPassages, LegTraffic, RouteNetwork
from searisk.assets.stage import Check
from searisk.assets.tracks.stages import Positions, TrackSegments, Vessels
from searisk.warehouse.seasons import days_around, some_weeks


class IwrapFile(WholeTableInput):
    """The IWRAP project in inputs/iwrap.xml."""

    name = "iwrap_project"
    tables = ("iwrap_project",)
    kind = "iwrap"
    location = "iwrap.xml"
    keeps_removed = False
    row_name = "legs"
    version = 2
    reader = "searisk.assets.collision.iwrap:read_project"


class ImportedTraffic(DerivedStage):
    """The traffic of an IWRAP project, in the tables that counted traffic has."""

    name = "imported_traffic"
    tables = ("leg_traffic", "lateral_distributions", "junction_shares")
    after = (IwrapFile, RouteNetwork)
    computation = "searisk.assets.collision.iwrap:import_traffic"

    def skip_reason(self) -> str | None:
        if not self.of(IwrapFile).parts:
            return "There is no IWRAP project in inputs/iwrap.xml."
        if self.of(RouteNetwork).parts:
            return "inputs/iwrap.xml is not used, since the study has a route network of its own."
        return None

    def inputs(self, key: str) -> object:
        return self.of(IwrapFile).digests()


class CollisionFrequency(DerivedStage):
    """Collisions a year by location and ship type, and the collision-prone locations (Mazurek et al. 2022)."""

    name = "collision_frequency"
    tables = (
        "collision_frequency", "collision_totals", "collision_by_group", "collision_pairs", "collision_by_struck_type",
        "collision_by_period", "collision_ranking", "collision_legs", "collision_waypoints", "collision_alternatives",
        "collision_scenarios", "collision_scenario_locations",
    )  # fmt: skip
    after = (RouteNetwork, LegPassages, LegTraffic, ImportedTraffic, Vessels, StudyAreas)
    version = 2
    checks: ClassVar[Mapping[str, Check]] = {"rows_add_up": Check("The locations add up to the pairs of ship types.")}
    computation = "searisk.assets.collision.frequency:assess_collisions"
    release_files = "searisk.assets.collision.frequency:write_locations"

    def skip_reason(self) -> str | None:
        if self.is_imported or self.of(LegTraffic).has_passages():
            return None
        return self.of(GateCrossings).skip_reason() or "No passage was counted on any leg."

    def inputs(self, key: str) -> object:
        traffic = [self.digests(LegTraffic, name) for name in LegTraffic.tables]
        network = self.of(RouteNetwork).digests()
        own = self.settings.collision
        imported = (self.of(ImportedTraffic).inputs(key), sorted(own.model_fields_set)) if self.is_imported else None
        by_the_paper = self.digests(LegPassages, "paper_passages"), self.digests(Vessels, "vessels")
        return (
            network,
            traffic,
            imported,
            by_the_paper,
            self.settings.network.rules,
            self.settings.seasons,
            own.model_dump(),
            self.of(StudyAreas).digests(),
        )

    @cached_property
    def is_imported(self) -> bool:
        return not self.of(ImportedTraffic).skip_reason()


class NetworkVerification(DerivedStage):
    """Whether legs are missing, too narrow or too long, and the network that follows (Mazurek et al. 2022)."""

    name = "network_verification"
    tables = ("verification_stages", "verification_relevance", "verification_steps", "verified_network")
    after = (Positions, TrackSegments, RouteNetwork, LegTraffic, Vessels)
    computation = "searisk.assets.collision.verification:verify_network"
    release_files = "searisk.assets.collision.verification:write_verified"

    def skip_reason(self) -> str | None:
        return self.obstacle() if self.settings.verification.enabled else "It is not enabled under [verification]."

    def obstacle(self) -> str | None:
        if not self.digests(LegTraffic, "network_days"):
            return "There is no AIS on a route network."
        return None if self.days() else "No day has AIS in use near the network."

    def inputs(self, key: str) -> object:
        crossings, days = self.of(GateCrossings), self.days()
        return (
            [crossings.travel_inputs(day) for day in self.with_neighbours(days)],
            days,
            self.of(RouteNetwork).digests(),
            self.digests(Vessels, "vessels"),
            self.settings.model_dump(include={"verification", "network"}),
            self.settings.collision.model_dump(exclude={"scenarios", "groups", "resamples", "seed"}),
        )

    def days(self) -> list[str]:
        days = self.read(LegTraffic, "network_days").to_pylist()
        used = [str(day["day"]) for day in days if day["status"] == "used"]
        return some_weeks(used, self.settings.verification.max_days)

    def with_neighbours(self, days: Sequence[str]) -> list[str]:
        """A passage may run over midnight."""
        return sorted(
            {one for day in days for one in days_around(day)} & self.store.manifest.entries(TrackSegments.name).keys()
        )
