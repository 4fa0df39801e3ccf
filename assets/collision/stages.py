"""Collision frequency from counted or imported traffic, and the verification of the network."""

from collections.abc import Mapping
from typing import ClassVar

from searisk.assets.ingest.input_stage import WholeTableInput
from searisk.assets.ingest.stages import AREAS
from searisk.assets.legs.stages import NETWORK, NO_CROSSINGS, GateCrossings, LegPassages, LegTraffic, RouteNetwork
from searisk.assets.machinery import Check, DerivedStage, Excerpt, Facts, Tables, section
from searisk.assets.tracks.stages import TRAVEL, VESSELS

_OWN_NETWORK = "inputs/iwrap.xml is not used, since the study has a route network of its own."


class IwrapFile(WholeTableInput):
    """The IWRAP project in inputs/iwrap.xml."""

    name = "iwrap_project"
    kind = "iwrap"
    location = "iwrap.xml"
    keeps_removed = False
    row_name = "legs"
    version = 3
    reader = "searisk.assets.collision.iwrap:read_project"


class ImportedTraffic(DerivedStage):
    """The traffic of an IWRAP project, in the tables that counted traffic has."""

    name = "imported_traffic"
    tables = ("leg_traffic", "lateral_distributions", "junction_shares", "traffic_model")
    reads = (
        Tables(IwrapFile, needed="There is no IWRAP project in inputs/iwrap.xml."),
        Excerpt(RouteNetwork, lambda network: not network.parts, needed=_OWN_NETWORK),
    )  # fmt: skip
    replaces = (LegTraffic,)
    computation = "searisk.assets.collision.iwrap:import_traffic"


LEG_MODEL = (
    Tables(LegTraffic, "traffic_model", "counted_passages", "network_days", "leg_days"),
    Tables(ImportedTraffic, "traffic_model"),
    Facts(ImportedTraffic),
    section("collision", but=["scenarios"], or_unset=True),
    "network.rules",
    "network.partial_days",
    "grounding.check_interval_s",
)
"""What `leg_model.py` needs."""


def lack_of_traffic(stage: DerivedStage) -> str | None:
    if stage.given.facts(ImportedTraffic) or any(part.rows for part in stage.given.parts("counted_passages").values()):
        return None
    return stage.of(GateCrossings).skip_reason() or "No passage was counted on any leg."


class CollisionFrequency(DerivedStage):
    """Collisions a year by location and ship type, and the collision-prone locations (Mazurek et al. 2022)."""

    name = "collision_frequency"
    tables = (
        "collision_frequency", "collision_totals", "collision_by_group", "collision_pairs", "collision_by_struck_type",
        "collision_by_period", "collision_ranking", "collision_legs", "collision_waypoints", "collision_alternatives",
        "collision_scenarios", "collision_scenario_locations", "collision_by_kind", "collision_periods",
    )  # fmt: skip
    reads = (
        LEG_MODEL,
        Tables(LegPassages, "paper_passages"),
        NETWORK,
        VESSELS,
        AREAS,
        "collision.scenarios",
        "seasons",
    )
    version = 6
    checks: ClassVar[Mapping[str, Check]] = {"rows_add_up": Check("The locations add up to the pairs of ship types.")}
    computation = "searisk.assets.collision.frequency:assess_collisions"
    release_files = "searisk.assets.collision.frequency:write_locations"

    def skip_reason(self) -> str | None:
        return lack_of_traffic(self)


class NetworkVerification(DerivedStage):
    """Whether legs are missing, too narrow or too long, and the network that follows (Mazurek et al. 2022)."""

    name = "network_verification"
    tables = ("verification_stages", "verification_relevance", "verification_steps", "verified_network")
    reads = (
        Tables(LegTraffic, "network_days", "leg_days"),
        TRAVEL,
        NETWORK,
        VESSELS,
        "verification",
        "network",
        section("collision", but=["scenarios", "groups", "resamples", "seed"]),
    )  # fmt: skip
    computation = "searisk.assets.collision.verification:verify_network"
    release_files = "searisk.assets.collision.verification:write_verified"

    def skip_reason(self) -> str | None:
        return self.obstacle() if self.settings.verification.enabled else "It is not enabled under [verification]."

    def obstacle(self) -> str | None:
        if not self.given.parts("network_days"):
            return NO_CROSSINGS
        is_used = "used" in self.given.rows("network_days")["status"].to_pylist()
        return None if is_used else "No day has AIS in use near the network."
