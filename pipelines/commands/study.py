"""Commands that make, run and query a study."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from searisk.pipelines.commands.output import (
    StudyArgument,
    print_lines,
    print_records,
    print_rows,
    progress_on_stderr,
    tell,
)
from searisk.warehouse.errors import UsageError

if TYPE_CHECKING:
    from searisk.warehouse.study import Study

app = typer.Typer()

Strict = Annotated[bool, typer.Option("--strict", help="Fail, and publish nothing, if a file is refused.")]


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to make it.")] = Path("demo"),
) -> None:
    """Make a synthetic study and run every stage."""
    from searisk.simulate.demo import write_demo

    tell(f"Writing the synthetic study to {folder}")
    write_demo(folder)
    run(folder)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to make it.", show_default=False)],
) -> None:
    """Make an empty study with a commented searisk.toml."""
    from searisk.warehouse.study import create_study

    create_study(folder)
    print(f"Made {folder}. Put AIS files into {folder / 'inputs' / 'ais'}, then use `searisk run {folder}`.")


@app.command()
def run(
    folder: StudyArgument,
    strict: Strict = False,
) -> None:
    """Bring a study up to date.

    Reads new and changed inputs, recomputes what depends on them, and publishes a release if the results changed.
    """
    from searisk.warehouse.study import open_study

    run_and_summarise(open_study(folder), strict)


def run_and_summarise(study: "Study", strict: bool, redo: Sequence[tuple[date, date]] = ()) -> None:
    from searisk.pipelines.summary import summary_lines
    from searisk.pipelines.update import update_study

    with progress_on_stderr():
        outcome = update_study(study, strict=strict, redo=redo, announce=tell)
    print_lines(summary_lines(study, outcome))
    if redo and not any(str(first) <= day <= str(last) for day in outcome.days_recomputed for first, last in redo):
        print_lines([("Warning", "The study has no AIS in the period to backfill.")])


@app.command()
def inspect(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="Any input file.", show_default=False)],
    kind: Annotated[str | None, typer.Option("--as", help="ais, ice, vessels, events and so on; else guessed.")] = None,
    folder: Annotated[
        Path | None, typer.Option("--study", help="Whose settings apply. By default the study that holds the file.")
    ] = None,
) -> None:
    """Show how a file would be read: its format, columns, units, time span, extent and first rows."""
    import tempfile

    from searisk.stages.inspection import inspect_file
    from searisk.warehouse.settings.study import Settings
    from searisk.warehouse.study import SETTINGS_FILE, Study, open_study

    if not path.is_file():
        raise UsageError(f"There is no file {path}.")
    folder = folder or next((one for one in path.absolute().parents if (one / SETTINGS_FILE).is_file()), None)
    with tempfile.TemporaryDirectory() as scratch:
        study = open_study(folder) if folder else Study(Path(scratch), Settings())
        found = inspect_file(path.absolute(), study, Path(scratch), kind)
    print_lines(found.lines)
    if found.first_rows is not None and found.first_rows.num_columns:
        print_records(found.first_rows.column_names, (list(row.values()) for row in found.first_rows.to_pylist()))


@app.command()
def query(
    folder: StudyArgument,
    sql: Annotated[str, typer.Argument(metavar="SQL", help="DuckDB SQL; SHOW TABLES lists the tables.")],
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV on a terminal too.")] = False,
) -> None:
    """Run SQL over the store and the latest release. Prints CSV when piped."""
    import tempfile

    import duckdb

    from searisk.warehouse.engine import connect
    from searisk.warehouse.store import Store
    from searisk.warehouse.study import open_study
    from searisk.warehouse.views import define_views

    study = open_study(folder)
    with tempfile.TemporaryDirectory() as spill, connect(spill_to=Path(spill)) as connection:
        define_views(connection, study, Store(study.store))
        try:
            if (rows := connection.sql(sql)) is not None:
                print_rows(rows, as_csv=csv)
        except duckdb.CatalogException as error:
            tables = ", ".join(name for (name,) in connection.sql("SHOW TABLES").fetchall())
            raise UsageError(f"{str(error).splitlines()[0]} This study has the tables {tables}.") from error
        except duckdb.Error as error:
            raise UsageError(str(error)) from error
