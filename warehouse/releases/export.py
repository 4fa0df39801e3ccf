"""Result tables as Parquet, CSV and a DuckDB file."""

from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from searisk.warehouse.engine import connect, database_file, identifier, literal
from searisk.warehouse.tables.registry import Table, table

FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"


def write_tables(folder: Path, tables: Mapping[str, pa.Table]) -> None:
    with connect() as connection:
        for name, rows in tables.items():
            with (folder / f"{name}.parquet").open("wb") as file:
                pq.write_table(rows, file, compression="zstd")
            times = [column for column in rows.columns if pa.types.is_timestamp(column.type)]
            fraction = ".%f" if any(pc.sum(pc.subsecond(column)).as_py() for column in times) else ""
            connection.from_arrow(as_spreadsheet_text(rows)).write_csv(
                str(folder / f"{name}.csv"), header=True, timestamp_format=f"%Y-%m-%dT%H:%M:%S{fraction}Z"
            )


def as_spreadsheet_text(rows: pa.Table) -> pa.Table:
    """With an apostrophe before any text that a spreadsheet would take for a formula."""
    columns = [
        pc.replace_substring_regex(column, FORMULA_START, r"'\1") if column.type == pa.string() else column
        for column in rows.columns
    ]
    return pa.table(columns, schema=rows.schema)


def comments_on(kind: str, target: str, declared: Table) -> list[str]:
    """SQL that describes a TABLE or a VIEW, and its columns."""
    return [f"COMMENT ON {kind} {target} IS {literal(declared.description)}"] + [
        f"COMMENT ON COLUMN {target}.{identifier(column.name)} IS {literal(column.meaning)}"
        for column in declared.columns
    ]


def write_database(path: Path, tables: Mapping[str, pa.Table]) -> None:
    with database_file(path) as draft, connect() as connection:
        # With the usual block size, each small table would take a quarter of a megabyte.
        connection.execute(f"ATTACH {literal(str(draft))} AS results (BLOCK_SIZE 16384); BEGIN")
        for name, rows in tables.items():
            target = f"results.{identifier(name)}"
            connection.register("rows", rows)
            comments = comments_on("TABLE", target, table(name))
            connection.execute("; ".join([f'CREATE TABLE {target} AS FROM "rows"', *comments]))
        connection.execute("COMMIT; DETACH results")
