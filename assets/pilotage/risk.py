"""The STPA-based network for remote pilotage, or for the study's own analysis."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa

from searisk.assets.machinery import Given, Output, info, some_of, warning
from searisk.assets.pilotage.stages import HAS_OWN_TABLES
from searisk.models.bn import NetworkError, write_network
from searisk.models.bn.rounding import repeatable
from searisk.models.pilotage.analysis import Analysis, Prior
from searisk.models.pilotage.form import SHEETS, Row, remote_pilotage_rows
from searisk.models.pilotage.network import CAVEAT
from searisk.models.pilotage.priors import updated
from searisk.models.pilotage.results import Control, StpaResults
from searisk.readers.reading import Reading
from searisk.readers.tables.stpa import read_stpa
from searisk.warehouse.errors import UsageError
from searisk.warehouse.store.manifest import Note


def read_tables(path: Path) -> Reading:
    return read_stpa(path, SHEETS)


def assess_pilotage(given: Given) -> Output:
    settings = given.settings.pilotage
    try:
        results = _results(given)
        tables = results.tables()
    except NetworkError as error:
        return Output(
            {}, notes=[warning("analysis_without_results", f"The analysis in inputs/stpa gave no results: {error}.")]
        )
    notes: list[Note] = [warning("reconstructed_model", results.caveat)] if results.caveat else []
    if gaps := results.analysis.warnings:
        notes.append(warning("gaps_in_analysis", f"In the STPA analysis, {some_of(gaps)}."))
    if settings.controls:
        _ids(
            results.analysis,
            "controls",
            (name for one in settings.controls for name in one.reduces),
            "causal_factors",
            "groups",
        )
        losses = _ids(results.analysis, "loss_weights", settings.loss_weights, "losses")
        weights = dict(zip(losses, settings.loss_weights.values(), strict=True))
        tables |= results.controls([Control(one.name, one.cost, one.reduces) for one in settings.controls], weights)
        if not weights:
            notes.append(
                info("losses_alike", "Pilotage controls are ranked with all losses alike; set pilotage.loss_weights.")
            )
    return Output({name: repeatable(rows) for name, rows in tables.items()}, notes=notes)


def write_pilotage_network(given: Given, output: Output, folder: Path) -> None:
    write_network(_results(given).network, folder / "pilotage.xdsl")


def _results(given: Given) -> StpaResults:
    is_own, pieces = given.value(HAS_OWN_TABLES), map(given.read, given.parts("stpa_tables").values())
    analysis = analysis_of(pieces) if is_own else Analysis(remote_pilotage_rows())
    return StpaResults(analysis, _own_priors(given, analysis), "" if is_own else CAVEAT)


def _own_priors(given: Given, analysis: Analysis) -> dict[str, "Prior"]:
    settings = given.settings.pilotage
    names = _ids(analysis, "priors", settings.priors, "causal_factors")
    priors = {name: Prior(value, "settings") for name, value in zip(names, settings.priors.values(), strict=True)}
    names = _ids(analysis, "counts", (count.factor for count in settings.counts), "causal_factors")
    for name in dict.fromkeys(names):
        own = [count for other, count in zip(names, settings.counts, strict=True) if other == name]
        record = sum(count.failures for count in own), sum(count.pilotages for count in own)
        before = priors.get(name, analysis.priors[name]).probability
        priors[name] = Prior(updated(before, *record, settings.prior_failures), "updated")
    return priors


def _ids(analysis: Analysis, setting: str, names: Iterable[str], *sheets: str) -> list[str]:
    ids = []
    for name in names:
        if (row := analysis.find(name, *sheets)) is None:
            raise UsageError(f"searisk.toml: pilotage.{setting} names `{name}`, which is not in {' or '.join(sheets)}")
        ids.append(row["id"])
    return ids


def analysis_of(pieces: Iterable[pa.Table]) -> Analysis:
    """From each file's `stpa_cells`."""
    rows: dict[tuple[int, str, int], dict[str, str]] = defaultdict(dict)
    for file, piece in enumerate(pieces):
        for cell in piece.to_pylist():
            rows[file, cell["sheet"], cell["line"]][cell["field"]] = cell["text"]
    return Analysis(Row(sheet, line, cells) for (_, sheet, line), cells in rows.items())
