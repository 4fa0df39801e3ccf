"""Commands that keep a study running over the years."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from searisk.pipelines.commands.output import StudyArgument, print_lines, tell
from searisk.pipelines.commands.study import Strict, run_and_summarise

app = typer.Typer()


@app.command()
def backfill(
    folder: StudyArgument,
    season: Annotated[list[str] | None, typer.Option(help="Such as 2016-spring; repeat it for more.")] = None,
    first: Annotated[datetime | None, typer.Option("--from", formats=["%Y-%m-%d"], help="First day.")] = None,
    last: Annotated[datetime | None, typer.Option("--to", formats=["%Y-%m-%d"], help="Last day, included.")] = None,
    strict: Strict = False,
) -> None:
    """Recompute a season or some days, stale or not, and then go on as `run`."""
    from searisk.warehouse.seasons import periods_of
    from searisk.warehouse.study import open_study

    study = open_study(folder)
    days = (time.date() if time else None for time in (first, last))
    run_and_summarise(study, strict, periods_of(season or (), *days, seasons=study.settings.seasons))


@app.command()
def serve(
    folder: StudyArgument,
    port: Annotated[int, typer.Option(min=1, max=65_535, help="Port of the Dagster UI.")] = 3000,
) -> None:
    """Keep a study up to date, with the Dagster UI on 127.0.0.1.

    A sensor runs the study when its inputs or settings change, and a schedule runs it daily.
    """
    from searisk.pipelines.server import serve_study
    from searisk.warehouse.study import open_study

    serve_study(open_study(folder), port, tell)


@app.command()
def status(folder: StudyArgument) -> None:
    """Show coverage by month, gaps, refused files and what is stale. Changes nothing."""
    from searisk.pipelines.status import coverage_lines, state_lines
    from searisk.warehouse.store import Store
    from searisk.warehouse.study import open_study

    study = open_study(folder)
    store = Store(study.store)
    print(*coverage_lines(study, store), sep="\n")
    print_lines(state_lines(study, store))


@app.command()
def forget(
    folder: StudyArgument,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="A removed input or folder of them, as `status` names it.")
    ],
) -> None:
    """Drop the rows of files that have been removed from the inputs."""
    from searisk.stages.forgetting import forget_files
    from searisk.warehouse.lock import study_lock
    from searisk.warehouse.store import Store
    from searisk.warehouse.study import open_study

    study = open_study(folder)
    with study_lock(study, tell):
        print_lines(("Forgot", text) for text in forget_files(study, Store(study.store), files))
    print(f"Use `searisk run {folder}` to bring the results up to date.")
