"""The route network, its passages day by day, and its traffic over the whole study."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import ClassVar

from searisk.assets.derived import DerivedStage
from searisk.assets.ice.grids import IceGrids
from searisk.assets.ice.stages import DailyIceStage
from searisk.assets.ingest.input_stage import GIS_SUFFIXES, WholeTableInput
from searisk.assets.stage import WHOLE_STUDY, Check
from searisk.assets.tracks.stages import Positions, TrackSegments, TravelStage, Vessels
from searisk.warehouse.seasons import days_around

_NO_CROSSINGS = "There is no AIS on a route network."


NO_NETWORK = "There is no route network in inputs/network.geojson. `searisk network suggest` draws one."


class RouteNetwork(WholeTableInput):
    """The lines of inputs/network.geojson as legs between waypoints."""

    name = "route_network"
    tables = ("network_legs",)
    kind = "network"
    location = "network.geojson"
    other_suffixes = GIS_SUFFIXES
    keeps_removed = False
    row_name = "lines"
    reader = "searisk.assets.legs.network:read_network_file"

    def read_settings(self, path: Path) -> object:
        return self.settings.network.snap_m

    def reader_options(self, scratch: Path, origin: Path) -> tuple[object, ...]:
        return (self.settings.network.snap_m,)


class GateCrossings(TravelStage):
    """Where and when each ship crosses the gates of each leg, and how much AIS lies near the network."""

    name = "gate_crossings"
    tables = ("gate_crossings", "station_crossings", "daily_histograms", "daily_slots")
    after = (Positions, TrackSegments, RouteNetwork)
    version = 2
    computation = "searisk.assets.legs.daily:cross_gates"

    def skip_reason(self) -> str | None:
        if not self._network_digests:
            return NO_NETWORK
        return super().skip_reason()

    def inputs(self, key: str) -> object:
        return self.travel_inputs(key), self._network_digests, self.settings.network.near_nm

    @cached_property
    def _network_digests(self) -> list[str]:
        return self.of(RouteNetwork).digests()


class LegPassages(DailyIceStage):
    """Passages along each leg, the ships that the rules turn away, and ice on the network."""

    name = "leg_passages"
    tables = ("leg_passages", "paper_passages")
    version = 2
    after = (GateCrossings, IceGrids)
    computation = "searisk.assets.legs.daily:count_passages"

    def keys(self) -> Sequence[str]:
        return sorted(self.store.manifest.entries(GateCrossings.name))

    def inputs(self, key: str) -> object:
        return (
            [self.digests(GateCrossings, name, [day]) for day in days_around(key) for name in GateCrossings.tables[:2]],
            self.ice_digests(key),
            self._common_inputs,
        )

    @cached_property
    def _common_inputs(self) -> object:
        own = self.settings.network.model_dump(include={"rules", "course_tolerance_deg", "ice_percent"})
        return self.of(RouteNetwork).digests(), own, self.settings.ice.model_dump()


class TrafficSummary(DerivedStage):
    """Reporting intervals, shares by ship type, and histograms of speed, course and size near the network."""

    name = "traffic_summary"
    tables = ("traffic_by_type", "traffic_histograms")
    after = (GateCrossings, Vessels)
    version = 2
    computation = "searisk.assets.legs.summary:summarise"

    def skip_reason(self) -> str | None:
        return None if self.store.manifest.entries(GateCrossings.name) else _NO_CROSSINGS

    def inputs(self, key: str) -> object:
        return self.digests(GateCrossings, "daily_histograms"), self.digests(Vessels, "vessels")


class LegTraffic(DerivedStage):
    """Ships a year, speed, size and lateral distribution on each leg, and how they divide at waypoints."""

    name = "leg_traffic"
    tables = (
        "leg_traffic", "leg_counting", "lateral_distributions", "lateral_histograms", "junction_shares",
        "lateral_distributions_by_type", "network_days", "counted_passages",
    )  # fmt: skip
    after = (RouteNetwork, GateCrossings, LegPassages, Vessels)
    version = 3
    checks: ClassVar[Mapping[str, Check]] = {
        "passages_conserved": Check("The leg traffic adds up to the passages of the days in use."),
        "few_turned_away": Check("The counting rules turn away little of each leg's traffic.", blocking=False),
    }
    computation = "searisk.assets.legs.traffic:count_legs"

    def skip_reason(self) -> str | None:
        return None if self.store.manifest.entries(LegPassages.name) else _NO_CROSSINGS

    def inputs(self, key: str) -> object:
        return (
            self.of(RouteNetwork).digests(),
            self.daily_facts(),
            self.digests(GateCrossings, "daily_slots"),
            self.digests(LegPassages, "leg_passages"),
            self.digests(Vessels, "vessels"),
            self.settings.network.model_dump(include={"rules", "exclude_months", "max_ice_share", "partial_days"}),
            self.settings.checks.max_turned_away_share,
        )

    def has_passages(self) -> bool:
        part = self.store.part(self.name, WHOLE_STUDY, "counted_passages")
        return bool(part and part.rows)

    def daily_facts(self) -> list[dict[str, object]]:
        crossings = self.store.manifest.entries(GateCrossings.name)
        return [
            {"day": date.fromisoformat(day), **crossings[day].facts, **entry.facts}
            for day, entry in sorted(self.store.manifest.entries(LegPassages.name).items())
            if day in crossings
        ]
