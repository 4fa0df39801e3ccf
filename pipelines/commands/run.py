"""Bringing a study up to date."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import Annotated

import typer

from searisk.assets.machinery import some_of
from searisk.assets.sources.stages import Sources
from searisk.pipelines.alerts.ledger import AlertLedger
from searisk.pipelines.commands.output import StudyArgument, print_lines, progress_on_stderr, tell
from searisk.pipelines.status import source_lines
from searisk.pipelines.update import fetch_sources, update_study
from searisk.warehouse.errors import UsageError
from searisk.warehouse.seasons import periods_of
from searisk.warehouse.store import Store
from searisk.warehouse.study import Study, open_study

Strict = Annotated[bool, typer.Option("--strict", help="Fail, and publish nothing, if a file is refused.")]
Offline = Annotated[bool, typer.Option("--offline", help="Ask no source.")]
Verbose = Annotated[
    bool, typer.Option("--verbose", "-v", help="Also print every input, warning, note and skipped stage.")
]
First = Annotated[datetime | None, typer.Option("--from", formats=["%Y-%m-%d"], help="First day.")]
Last = Annotated[datetime | None, typer.Option("--to", formats=["%Y-%m-%d"], help="Last day, included.")]


def run(
    folder: StudyArgument,
    strict: Strict = False,
    offline: Offline = False,
    verbose: Verbose = False,
) -> None:
    """Reads new and changed inputs, recomputes what depends on them, and publishes a release if the results changed."""
    run_and_summarise(replace(AlertLedger(folder, tell).open_study(), offline=offline), strict, verbose=verbose)


def backfill(
    folder: StudyArgument,
    season: Annotated[list[str] | None, typer.Option(help="Such as 2016-spring; repeat it for more.")] = None,
    first: First = None,
    last: Last = None,
    strict: Strict = False,
    offline: Offline = False,
    verbose: Verbose = False,
) -> None:
    study = replace(AlertLedger(folder, tell).open_study(), offline=offline)
    days = (time.date() if time else None for time in (first, last))
    run_and_summarise(study, strict, periods_of(season or (), *days, seasons=study.settings.seasons), verbose=verbose)


def fetch(
    folder: StudyArgument,
    again: Annotated[bool, typer.Option("--again", help="Also fetch anew the days from --from to --to.")] = False,
    first: First = None,
    last: Last = None,
) -> None:
    """A source that fails gives a warning."""
    study = open_study(folder)
    if (first or last) and not again:
        raise UsageError("--from and --to go with --again. A source's own start and end say which days it has.")
    if not study.settings.sources:
        print_lines([("Fetched", "nothing: searisk.toml names no [[sources]]")])
        return
    period = first.date() if first else date.min, last.date() if last else date.max
    with progress_on_stderr():
        files = fetch_sources(study, tell, [period] if again else [])
    sources = Sources(study, Store(study.store))
    print_lines(
        [("Fetched", some_of(files) or "nothing"), *(line for line in source_lines(sources) if line[0] != "Failed")]
    )
    print_lines(("Warning", note.message) for note in sources.notes())


def run_and_summarise(
    study: Study, strict: bool, redo: Sequence[tuple[date, date]] = (), *, verbose: bool = False
) -> None:
    with progress_on_stderr():
        outcome = update_study(study, strict=strict, redo=redo, announce=tell)
    from searisk.pipelines.summary import summary_lines  # It loads Polars, which `--help` need not wait for.

    print_lines(summary_lines(study, outcome, verbose=verbose))
    if redo and not outcome.reached(redo):
        print_lines([("Warning", "The study has no AIS in the period to backfill.")])
