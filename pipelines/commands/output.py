"""What the commands print."""

import csv
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated

import duckdb
import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from searisk.warehouse.engine import identifier
from searisk.warehouse.progress import showing_progress
from searisk.warehouse.releases.export import FORMULA_START

StudyArgument = Annotated[Path, typer.Argument(metavar="STUDY", help="The study folder.", show_default=False)]


def tell(message: str) -> None:
    print(message, file=sys.stderr)


def print_lines(lines: Iterable[tuple[str, str]]) -> None:
    for label, text in lines:
        print(f"{label:<10} {text}", file=sys.stderr if label == "Warning" else sys.stdout, flush=True)


def print_records(header: Sequence[str], records: Iterable[Sequence[object]]) -> None:
    """A few rows, as a table on a terminal and as CSV otherwise."""
    if not sys.stdout.isatty():
        texts = (
            [re.sub(FORMULA_START, r"'\1", one) if isinstance(one, str) else one for one in row] for row in records
        )
        csv.writer(sys.stdout, lineterminator="\n").writerows([header, *texts])
        sys.stdout.flush()
        return
    table = Table(*header, box=None)
    for record in records:
        table.add_row(
            *(
                Text(f"{value:.4g}" if isinstance(value, float) else "" if value is None else str(value))
                for value in record
            )
        )
    Console().print(table)


def print_rows(rows: duckdb.DuckDBPyRelation, *, as_csv: bool = False, raw: bool = False) -> None:
    """A table on a terminal, and CSV otherwise."""
    if sys.stdout.isatty() and not as_csv:
        rows.show(max_rows=100)
        return
    if not raw:
        rows = rows.project(
            ", ".join(
                (
                    f"regexp_replace(#{at}::VARCHAR, '{FORMULA_START}', '''\\1')"
                    if kind.id in ("varchar", "enum")
                    else f"#{at}"
                )
                + f" AS {identifier(name)}"
                for at, (name, kind) in enumerate(zip(rows.columns, rows.types, strict=True), start=1)
            )
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rows.csv"
        rows.write_csv(str(path), header=True)
        with path.open("rb") as file:
            sys.stdout.flush()
            shutil.copyfileobj(file, sys.stdout.buffer)


def progress_on_stderr() -> AbstractContextManager[object]:
    return showing_progress(Console(stderr=True))
