"""What the commands print."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import duckdb

StudyArgument = Annotated[Path, typer.Argument(metavar="STUDY", help="The study folder.", show_default=False)]


def tell(message: str) -> None:
    print(message, file=sys.stderr)


def print_lines(lines: Iterable[tuple[str, str]]) -> None:
    for label, text in lines:
        print(f"{label:<10} {text}", file=sys.stderr if label == "Warning" else sys.stdout, flush=True)


def print_rows(rows: "duckdb.DuckDBPyRelation", *, as_csv: bool = False) -> None:
    """A table on a terminal, and CSV otherwise."""
    if sys.stdout.isatty() and not as_csv:
        rows.show(max_rows=100)
        return
    import shutil
    import tempfile

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rows.csv"
        rows.write_csv(str(path), header=True)
        with path.open("rb") as file:
            sys.stdout.flush()
            shutil.copyfileobj(file, sys.stdout.buffer)
