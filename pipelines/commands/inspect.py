"""Showing how a file would be read."""

import tempfile
from pathlib import Path
from typing import Annotated

import typer

from searisk.assets.ingest.inspection import inspect_file
from searisk.pipelines.commands.output import print_lines, print_records
from searisk.warehouse.errors import UsageError
from searisk.warehouse.settings.study import Settings
from searisk.warehouse.study import SETTINGS_FILE, Study, open_study


def inspect(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="Any input file.", show_default=False)],
    kind: Annotated[str | None, typer.Option("--as", help="ais, ice, vessels, events and so on; else guessed.")] = None,
    folder: Annotated[
        Path | None, typer.Option("--study", help="Whose settings apply. By default the study that holds the file.")
    ] = None,
) -> None:
    if not path.is_file():
        raise UsageError(f"There is no file {path}.")
    folder = folder or next((one for one in path.absolute().parents if (one / SETTINGS_FILE).is_file()), None)
    with tempfile.TemporaryDirectory() as scratch:
        study = open_study(folder) if folder else Study(Path(scratch), Settings())
        found = inspect_file(path.absolute(), study, Path(scratch), kind)
    print_lines(found.lines)
    if found.first_rows is not None and found.first_rows.num_columns:
        print_records(found.first_rows.column_names, (list(row.values()) for row in found.first_rows.to_pylist()))
