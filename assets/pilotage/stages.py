"""The study's STPA tables, their network, and its figures for a year."""

from pathlib import Path

from searisk.assets.derived import DerivedStage
from searisk.assets.ingest.input_stage import WholeTableInput
from searisk.assets.legs.stages import LegPassages, LegTraffic, RouteNetwork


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


class PilotageRisk(DerivedStage):
    """Probabilities from causal factors up to losses, and what moves them (Basnet et al. 2023)."""

    name = "pilotage_risk"
    tables = (
        "pilotage_risk", "pilotage_factors", "pilotage_arcs", "pilotage_single_failures", "pilotage_tornado",
        "pilotage_table_sizes", "pilotage_uncertainty", "pilotage_controls", "pilotage_control_effects",
    )  # fmt: skip
    after = (StpaTables,)
    computation = "searisk.assets.pilotage.risk:assess_pilotage"
    release_files = "searisk.assets.pilotage.risk:write_pilotage_network"

    def skip_reason(self) -> str | None:
        enabled = self.settings.pilotage.enabled
        return None if (self.has_own_tables if enabled is None else enabled) else "It is not enabled under [pilotage]."

    def inputs(self, key: str) -> object:
        own = self.of(StpaTables).digests() if self.has_own_tables else None
        return own, self.settings.pilotage.model_dump(exclude={"pilotages_per_year", "max_pause_h"})

    @property
    def has_own_tables(self) -> bool:
        return bool(self.of(StpaTables).records)


class PilotageYearly(DerivedStage):
    """The pilotages a year on the legs marked for it, and the events that the model gives for that many."""

    name = "pilotage_yearly"
    tables = ("pilotage_yearly",)
    after = (PilotageRisk, RouteNetwork, LegPassages, LegTraffic)
    computation = "searisk.assets.pilotage.yearly:scale_to_year"

    def skip_reason(self) -> str | None:
        if not self.digests(PilotageRisk, "pilotage_risk"):
            return "There are no pilotage probabilities."
        if self.settings.pilotage.pilotages_per_year or (self.legs and self.of(LegTraffic).has_passages()):
            return None
        return "No leg with traffic is marked `pilotage`, and pilotage.pilotages_per_year is not set."

    def inputs(self, key: str) -> object:
        return (
            self.digests(PilotageRisk, "pilotage_risk"),
            self.digests(LegPassages, "leg_passages"),
            self.digests(LegTraffic, "network_days"),
            self.legs,
            self.settings.pilotage.model_dump(include={"pilotages_per_year", "max_pause_h"}),
        )

    @property
    def legs(self) -> list[str]:
        return [leg["name"] for leg in self.of(RouteNetwork).rows().to_pylist() if leg["pilotage"]]
