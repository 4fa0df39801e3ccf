"""The route network, its passages day by day, and its traffic over the whole study."""

from collections.abc import Mapping
from typing import ClassVar

from searisk.assets.coverage.stages import COVERAGE
from searisk.assets.ice.grids import ICE
from searisk.assets.ingest.input_stage import GisInput
from searisk.assets.machinery import WHOLE_STUDY, Check, DerivedStage, Facts, Tables, section
from searisk.assets.tracks.stages import TRAVEL, VESSELS, DailyStage, TrafficDensity

NO_CROSSINGS = "There is no AIS on a route network."


NO_NETWORK = "There is no route network in inputs/network.geojson. `searisk network suggest` draws one."


class RouteNetwork(GisInput):
    """The lines of inputs/network.geojson as legs between waypoints."""

    name = "route_network"
    tables = ("network_legs",)
    kind = "network"
    location = "network.geojson"
    version = 3
    row_name = "lines"
    reader = "searisk.assets.legs.network:read_network_file"
    reads = ("network.snap_m",)


NETWORK = Tables(RouteNetwork)


class GateCrossings(DailyStage):
    """Where and when each ship crosses the gates of each leg, and how much AIS lies near the network."""

    name = "gate_crossings"
    tables = ("gate_crossings", "station_crossings", "daily_histograms")
    reads = (Tables(RouteNetwork, needed=NO_NETWORK), TRAVEL, "network.near_nm")
    version = 2
    computation = "searisk.assets.legs.daily:cross_gates"


class LegPassages(DailyStage):
    """Passages along each leg, the ships that the rules turn away, and ice on the network."""

    name = "leg_passages"
    tables = ("leg_passages", "paper_passages")
    version = 2
    reads = (
        Tables(GateCrossings, "gate_crossings", "station_crossings", days=(-1, 0, 1)),
        NETWORK,
        ICE,
        "network.rules",
        "network.course_tolerance_deg",
        "network.ice_percent",
    )  # fmt: skip
    computation = "searisk.assets.legs.daily:count_passages"


class TrafficSummary(DerivedStage):
    """Reporting intervals, shares by ship type, and histograms of speed, course and size near the network."""

    name = "traffic_summary"
    tables = ("traffic_by_type", "traffic_histograms")
    reads = (Tables(GateCrossings, "daily_histograms", needed=NO_CROSSINGS), VESSELS)
    version = 2
    computation = "searisk.assets.legs.summary:summarise"


class LegTraffic(DerivedStage):
    """Ships a year, speed, size and lateral distribution on each leg, and how they divide at waypoints."""

    name = "leg_traffic"
    tables = (
        "leg_traffic", "leg_counting", "lateral_distributions", "lateral_histograms", "junction_shares",
        "lateral_distributions_by_type", "network_days", "leg_days", "counted_passages", "traffic_model",
    )  # fmt: skip
    reads = (
        Tables(LegPassages, "leg_passages", needed=NO_CROSSINGS),
        Facts(LegPassages),
        COVERAGE,
        Facts(GateCrossings),
        Tables(TrafficDensity),
        NETWORK,
        VESSELS,
        section("network", but=["snap_m", "near_nm", "ice_percent"]),
        "collision.class_speeds",
        "checks.max_turned_away_share",
    )  # fmt: skip
    version = 8
    checks: ClassVar[Mapping[str, Check]] = {
        "passages_conserved": Check("The leg traffic adds up to the passages of the days in use."),
        "enough_usable": Check("The fixes show most of the sailing along the legs."),
        "few_turned_away": Check("The counting rules turn away little of each leg's traffic.", blocking=False),
    }
    computation = "searisk.assets.legs.traffic:count_legs"

    def has_passages(self) -> bool:
        part = self.store.part(self.name, WHOLE_STUDY, "counted_passages")
        return bool(part and part.rows)
