"""DuckDB connections, set up the same way everywhere."""

import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa

from searisk.sql import statement
from searisk.warehouse.allowance import Allowance

Connection = duckdb.DuckDBPyConnection


def connect(
    database: Path | None = None, *, spill_to: Path | None = None, allowance: Allowance | None = None
) -> Connection:
    connection = duckdb.connect(
        database or ":memory:",
        config={
            "autoinstall_known_extensions": False,
            "temp_directory": str(spill_to or ""),
            "python_enable_replacements": False,
            **(allowance.duckdb_config() if allowance else {}),
        },
    )
    connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
    connection.execute(statement("macros"))
    return connection


def fetch(connection: Connection, name: str, **parameters: object) -> pa.Table:
    """Run `sql/<name>.sql`."""
    return connection.sql(statement(name), params=parameters or None).to_arrow_table()


def literal(text: str) -> str:
    """Text as SQL, for views, which cannot take bound parameters."""
    return "'" + text.replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def exact_path(path: Path) -> str:
    """A path that DuckDB will not take for a pattern."""
    return re.sub(r"[*?\[]", r"[\g<0>]", str(path))


def parquet_scan(paths: Sequence[Path]) -> str:
    """SQL for the rows of some Parquet files. A folder named `x=1` must not become a column."""
    files = ", ".join(literal(exact_path(path)) for path in paths)
    return f"read_parquet([{files}], hive_partitioning = false, union_by_name = true)"


def define_view(
    connection: Connection, name: str, paths: Sequence[Path], schema: pa.Schema, namespace: str = "main"
) -> None:
    connection.execute(f"CREATE OR REPLACE VIEW {namespace}.{identifier(name)} AS {rows_of(connection, paths, schema)}")


def rows_of(connection: Connection, paths: Sequence[Path], schema: pa.Schema, *more_columns: str) -> str:
    """SQL for the rows of Parquet files, with the schema's columns even if there is no file, or one lacks some."""
    empty = connection.from_arrow(schema.empty_table())
    columns = (f"NULL::{kind} AS {identifier(column)}" for column, kind in zip(empty.columns, empty.types, strict=True))
    no_rows = f"SELECT {', '.join(columns)} WHERE false"
    if not paths:
        return no_rows
    return f"{no_rows} UNION ALL BY NAME SELECT {', '.join(['*', *more_columns])} FROM {parquet_scan(paths)}"


@contextmanager
def database_file(target: Path) -> Iterator[Path]:
    """A path at which to make it. DuckDB cannot write a database in a folder whose path holds a `?`."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder, "new.duckdb")
        shutil.copyfile(Path(folder, "new.duckdb"), target)
