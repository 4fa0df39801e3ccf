"""Unattended runs."""

from typing import Annotated

import typer

from searisk.pipelines.commands.output import StudyArgument, tell
from searisk.pipelines.server import serve_study
from searisk.warehouse.study import open_study


def serve(
    folder: StudyArgument,
    port: Annotated[int, typer.Option(min=1, max=65_535, help="Port of the Dagster UI.")] = 3000,
) -> None:
    """A sensor runs the study when its inputs or settings change, and a schedule runs it daily."""
    serve_study(open_study(folder), port, tell)
