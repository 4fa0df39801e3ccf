"""The STPA-based network for remote pilotage, or for the study's own analysis."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from searisk.stages.base import DerivedStage, Output, info, some_of, warning
from searisk.stages.inputs import RouteNetwork
from searisk.stages.leg_traffic import LegTraffic
from searisk.stages.model_inputs import StpaTables
from searisk.stages.network import LegPassages
from searisk.warehouse.engine import fetch
from searisk.warehouse.errors import UsageError
from searisk.warehouse.manifest import Note

if TYPE_CHECKING:
    from searisk.models.pilotage.analysis import Analysis, Prior
    from searisk.models.pilotage.results import StpaResults

_CAUTION = "For comparison only: the model takes every cause to lead to a hazard, so this is no forecast."


class PilotageRisk(DerivedStage):
    """Probabilities from causal factors up to losses, and what moves them (Basnet et al. 2023)."""

    name = "pilotage_risk"
    group = "pilotage"
    tables = (
        "pilotage_risk", "pilotage_factors", "pilotage_arcs", "pilotage_single_failures", "pilotage_tornado",
        "pilotage_table_sizes", "pilotage_uncertainty", "pilotage_controls", "pilotage_control_effects",
    )  # fmt: skip
    after = (StpaTables,)

    def skip_reason(self) -> str | None:
        enabled = self.settings.pilotage.enabled
        return None if (self._has_own_tables if enabled is None else enabled) else "It is not enabled under [pilotage]."

    def inputs(self, key: str) -> object:
        own = StpaTables(self.study, self.store).digests() if self._has_own_tables else None
        return own, self.settings.pilotage.model_dump(exclude={"pilotages_per_year", "max_pause_h"})

    def compute(self, key: str) -> Output:
        from searisk.models.bn import NetworkError
        from searisk.models.bn.rounding import repeatable
        from searisk.models.pilotage.results import Control

        settings = self.settings.pilotage
        try:
            results = self._results()
            tables = results.tables()
        except NetworkError as error:
            return Output({}, notes=[warning(f"The analysis in inputs/stpa gave no results: {error}.")])
        notes: list[Note] = [warning(results.caveat)] if results.caveat else []
        if gaps := results.analysis.warnings:
            notes.append(warning(f"In the STPA analysis, {some_of(gaps)}."))
        if settings.controls:
            self._ids(
                results.analysis,
                "controls",
                (name for one in settings.controls for name in one.reduces),
                "causal_factors",
                "groups",
            )
            losses = self._ids(results.analysis, "loss_weights", settings.loss_weights, "losses")
            weights = dict(zip(losses, settings.loss_weights.values(), strict=True))
            tables |= results.controls([Control(one.name, one.cost, one.reduces) for one in settings.controls], weights)
            if not weights:
                notes.append(info("Pilotage controls are ranked with all losses alike; set pilotage.loss_weights."))
        return Output({name: repeatable(rows) for name, rows in tables.items()}, notes=notes)

    def write_files(self, folder: Path, tables: Mapping[str, pa.Table]) -> None:
        from searisk.models.bn import write_network

        write_network(self._results().network, folder / "pilotage.xdsl")

    @property
    def _has_own_tables(self) -> bool:
        return bool(StpaTables(self.study, self.store).records)

    def _results(self) -> "StpaResults":
        from searisk.models.pilotage.analysis import Analysis
        from searisk.models.pilotage.form import remote_pilotage_rows
        from searisk.models.pilotage.network import CAVEAT
        from searisk.models.pilotage.results import StpaResults

        own = StpaTables(self.study, self.store)
        pieces = [self.store.read("stpa_cells", part) for part in own.parts]
        analysis = analysis_of(pieces) if self._has_own_tables else Analysis(remote_pilotage_rows())
        return StpaResults(analysis, self._own_priors(analysis), "" if self._has_own_tables else CAVEAT)

    def _own_priors(self, analysis: "Analysis") -> dict[str, "Prior"]:
        from searisk.models.pilotage.analysis import Prior
        from searisk.models.pilotage.priors import updated

        settings = self.settings.pilotage
        names = self._ids(analysis, "priors", settings.priors, "causal_factors")
        priors = {name: Prior(value, "settings") for name, value in zip(names, settings.priors.values(), strict=True)}
        names = self._ids(analysis, "counts", (count.factor for count in settings.counts), "causal_factors")
        for name in dict.fromkeys(names):
            own = [count for other, count in zip(names, settings.counts, strict=True) if other == name]
            record = sum(count.failures for count in own), sum(count.pilotages for count in own)
            before = priors.get(name, analysis.priors[name]).probability
            priors[name] = Prior(updated(before, *record, settings.prior_failures), "updated")
        return priors

    @staticmethod
    def _ids(analysis: "Analysis", setting: str, names: Iterable[str], *sheets: str) -> list[str]:
        ids = []
        for name in names:
            if (row := analysis.find(name, *sheets)) is None:
                raise UsageError(
                    f"searisk.toml: pilotage.{setting} names `{name}`, which is not in {' or '.join(sheets)}"
                )
            ids.append(row["id"])
        return ids


class PilotageYearly(DerivedStage):
    """The pilotages a year on the legs marked for it, and the events that the model gives for that many."""

    name = "pilotage_yearly"
    group = "pilotage"
    tables = ("pilotage_yearly",)
    after = (PilotageRisk, RouteNetwork, LegPassages, LegTraffic)

    def skip_reason(self) -> str | None:
        if not self.digests(PilotageRisk, "pilotage_risk"):
            return "There are no pilotage probabilities."
        if self.settings.pilotage.pilotages_per_year or (
            self._legs and LegTraffic(self.study, self.store).has_passages()
        ):
            return None
        return "No leg with traffic is marked `pilotage`, and pilotage.pilotages_per_year is not set."

    def inputs(self, key: str) -> object:
        return (
            self.digests(PilotageRisk, "pilotage_risk"),
            self.digests(LegPassages, "leg_passages"),
            self.digests(LegTraffic, "network_days"),
            self._legs,
            self.settings.pilotage.model_dump(include={"pilotages_per_year", "max_pause_h"}),
        )

    def compute(self, key: str) -> Output:
        import polars as pl

        from searisk.models.collision.candidates import DAYS_PER_YEAR

        settings, counted = self.settings.pilotage, None
        if (per_year := settings.pilotages_per_year) is None:
            self.expose(LegPassages, "leg_passages")
            connection = self.expose(LegTraffic, "network_days")
            counted = fetch(connection, "pilotages", legs=self._legs, max_pause_h=settings.max_pause_h)[0][0].as_py()
            per_year = counted * DAYS_PER_YEAR / len(LegTraffic(self.study, self.store).used_days())
        risk = pl.DataFrame(self.read(PilotageRisk, "pilotage_risk"))
        rows = risk.filter(pl.col("layer").is_in(["loss", "accident", "hazard"])).with_columns(
            pilotages_counted=counted,
            pilotages_per_year=per_year,
            expected_per_year=pl.col("probability") * per_year,
            caution=pl.lit(_CAUTION),
        )
        return Output({"pilotage_yearly": rows})

    @property
    def _legs(self) -> list[str]:
        return [leg["name"] for leg in RouteNetwork(self.study, self.store).rows().to_pylist() if leg["pilotage"]]


def analysis_of(pieces: Iterable[pa.Table]) -> "Analysis":
    """From each file's `stpa_cells`."""
    from searisk.models.pilotage.analysis import Analysis
    from searisk.models.pilotage.form import Row

    rows: dict[tuple[int, str, int], dict[str, str]] = defaultdict(dict)
    for file, piece in enumerate(pieces):
        for cell in piece.to_pylist():
            rows[file, cell["sheet"], cell["line"]][cell["field"]] = cell["text"]
    return Analysis(Row(sheet, line, cells) for (_, sheet, line), cells in rows.items())
