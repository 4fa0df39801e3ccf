"""Bringing a study up to date."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Annotated

import typer

from searisk.pipelines.commands.output import StudyArgument, print_lines, progress_on_stderr, tell
from searisk.pipelines.summary import summary_lines
from searisk.pipelines.update import update_study
from searisk.warehouse.seasons import periods_of
from searisk.warehouse.study import Study, open_study

Strict = Annotated[bool, typer.Option("--strict", help="Fail, and publish nothing, if a file is refused.")]


def run(
    folder: StudyArgument,
    strict: Strict = False,
) -> None:
    """Reads new and changed inputs, recomputes what depends on them, and publishes a release if the results changed."""
    run_and_summarise(open_study(folder), strict)


def backfill(
    folder: StudyArgument,
    season: Annotated[list[str] | None, typer.Option(help="Such as 2016-spring; repeat it for more.")] = None,
    first: Annotated[datetime | None, typer.Option("--from", formats=["%Y-%m-%d"], help="First day.")] = None,
    last: Annotated[datetime | None, typer.Option("--to", formats=["%Y-%m-%d"], help="Last day, included.")] = None,
    strict: Strict = False,
) -> None:
    study = open_study(folder)
    days = (time.date() if time else None for time in (first, last))
    run_and_summarise(study, strict, periods_of(season or (), *days, seasons=study.settings.seasons))


def run_and_summarise(study: Study, strict: bool, redo: Sequence[tuple[date, date]] = ()) -> None:
    with progress_on_stderr():
        outcome = update_study(study, strict=strict, redo=redo, announce=tell)
    print_lines(summary_lines(study, outcome))
    if redo and not any(str(first) <= day <= str(last) for day in outcome.days_recomputed for first, last in redo):
        print_lines([("Warning", "The study has no AIS in the period to backfill.")])
