"""The study's STPA tables, their network, and its figures for a year."""

from pathlib import Path

from searisk.assets.ingest.input_stage import WholeTableInput
from searisk.assets.legs.stages import LegTraffic, RouteNetwork
from searisk.assets.machinery import DerivedStage, Excerpt, Tables, section


class StpaTables(WholeTableInput):
    """The study's own STPA analysis, in inputs/stpa."""

    name = "stpa_tables"
    tables = ("stpa_cells",)
    kind = location = "stpa"
    other_suffixes = (".xlsx",)
    keeps_removed = False
    reader = "searisk.assets.pilotage.risk:read_tables"

    def read_settings(self, path: Path) -> object:
        return path.stem


HAS_OWN_TABLES = Excerpt(StpaTables, lambda tables: bool(tables.records))


class PilotageRisk(DerivedStage):
    """Probabilities from causal factors up to losses, and what moves them (Basnet et al. 2023)."""

    name = "pilotage_risk"
    tables = (
        "pilotage_risk", "pilotage_factors", "pilotage_arcs", "pilotage_single_failures", "pilotage_tornado",
        "pilotage_table_sizes", "pilotage_uncertainty", "pilotage_controls", "pilotage_control_effects",
    )  # fmt: skip
    reads = (Tables(StpaTables), HAS_OWN_TABLES, section("pilotage", but=["pilotages_per_year", "max_pause_h"]))
    computation = "searisk.assets.pilotage.risk:assess_pilotage"
    release_files = "searisk.assets.pilotage.risk:write_pilotage_network"

    def skip_reason(self) -> str | None:
        enabled = self.settings.pilotage.enabled
        is_wanted = self.given.value(HAS_OWN_TABLES) if enabled is None else enabled
        return None if is_wanted else "It is not enabled under [pilotage]."


PILOTAGE_LEGS = Excerpt(
    RouteNetwork, lambda network: [leg["name"] for leg in network.rows().to_pylist() if leg["pilotage"]]
)
_HAS_PASSAGES = Excerpt(LegTraffic, LegTraffic.has_passages)


class PilotageYearly(DerivedStage):
    """The pilotages a year on the legs marked for it, and the events that the model gives for that many."""

    name = "pilotage_yearly"
    reads = (
        Tables(PilotageRisk, "pilotage_risk"), Tables(LegTraffic, "counted_passages", "leg_days"),
        PILOTAGE_LEGS, _HAS_PASSAGES, "pilotage.pilotages_per_year", "pilotage.max_pause_h",
    )  # fmt: skip
    computation = "searisk.assets.pilotage.yearly:scale_to_year"

    def skip_reason(self) -> str | None:
        if not self.given.parts("pilotage_risk"):
            return "There are no pilotage probabilities."
        if self.settings.pilotage.pilotages_per_year or (
            bool(self.given.value(PILOTAGE_LEGS)) and self.given.value(_HAS_PASSAGES)
        ):
            return None
        return "No leg with traffic is marked `pilotage`, and pilotage.pilotages_per_year is not set."
