"""Result tables as Parquet, CSV and a DuckDB file."""

import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from searisk.warehouse.engine import Connection, connect, database_file, identifier, literal
from searisk.warehouse.packing import parquet_reader, parquet_writer
from searisk.warehouse.releases import large
from searisk.warehouse.tables.registry import Table, table

FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"
_BLOCK_ROWS = 100_000


@dataclass(frozen=True)
class Stored:
    """A table that is too large to hold."""

    path: Path
    more: Mapping[str, Path]
    """By name: files with its other rows, which are published as they are."""

    def batches(self, synthetic: bool) -> pa.RecordBatchReader:
        """The rows of `path`, as they are published."""

        def read() -> Iterator[pa.RecordBatch]:
            with parquet_reader(self.path) as file:
                for batch in file.iter_batches(_BLOCK_ROWS):
                    yield large.marked(batch, synthetic)

        with parquet_reader(self.path) as file:
            schema = large.marked(file.schema_arrow.empty_table(), synthetic).schema
        return pa.RecordBatchReader.from_batches(schema, read())


def write_tables(folder: Path, tables: Mapping[str, pa.Table], *, lean: bool = False) -> None:
    with connect() as connection:
        for name, rows in tables.items():
            with (folder / f"{name}.parquet").open("wb") as file:
                pq.write_table(rows, file, compression="zstd")
            if not lean or rows.num_rows <= large.ROWS:
                _write_csv(connection, folder / f"{name}.csv", as_spreadsheet_text(rows), _has_fractions(rows))


def write_stored(folder: Path, name: str, stored: Stored, *, synthetic: bool, lean: bool) -> None:
    """Block by block. With more files, the table is a folder of them."""
    path, rows, has_fractions = folder / f"{name}.parquet", stored.batches(synthetic), False
    if stored.more:
        path.mkdir()
        for piece, source in stored.more.items():
            shutil.copyfile(source, path / f"{piece}.parquet")
        path /= "closest.parquet"
    with parquet_writer(path, rows.schema) as writer:
        for batch in rows:
            writer.write_batch(batch)
            has_fractions = has_fractions or _has_fractions(batch)
    if not lean:
        texts = (one for batch in stored.batches(synthetic) for one in as_spreadsheet_text(batch).to_batches())
        with connect() as connection:
            reader = pa.RecordBatchReader.from_batches(rows.schema, texts)
            _write_csv(connection, folder / f"{name}.csv", reader, has_fractions)


def _has_fractions(rows: pa.Table) -> bool:
    return any(pc.sum(pc.subsecond(column)).as_py() for column in rows.columns if pa.types.is_timestamp(column.type))


def _write_csv(connection: Connection, path: Path, rows: pa.Table | pa.RecordBatchReader, has_fractions: bool) -> None:
    time_format = f"%Y-%m-%dT%H:%M:%S{'.%f' * has_fractions}Z"
    connection.from_arrow(rows).write_csv(str(path), header=True, timestamp_format=time_format)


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


def write_database(path: Path, tables: Mapping[str, pa.Table | Stored], *, synthetic: bool) -> None:
    """A table that is a folder is only a view of that, which works from within the release."""
    with database_file(path) as draft, connect() as connection:
        # With the usual block size, each small table would take a quarter of a megabyte.
        connection.execute(f"ATTACH {literal(str(draft))} AS results (BLOCK_SIZE 16384); BEGIN")
        for name, rows in tables.items():
            target, kind, source = f"results.{identifier(name)}", "TABLE", '"rows"'
            if isinstance(rows, Stored) and rows.more:
                # A view is checked as it is made, and DuckDB gives some characters of the release's path a meaning.
                (stand_in := draft.with_name(f"{name}.parquet")).mkdir()
                pq.write_table(rows.batches(synthetic).schema.empty_table(), stand_in / "empty.parquet")
                connection.execute(f"SET file_search_path = {literal(str(draft.parent))}")
                kind, source = "VIEW", f"read_parquet({literal(f'{name}.parquet/*.parquet')})"
            else:
                connection.register("rows", rows.batches(synthetic) if isinstance(rows, Stored) else rows)
            comments = comments_on(kind, target, table(name))
            connection.execute("; ".join([f"CREATE {kind} {target} AS FROM {source}", *comments]))
        connection.execute("COMMIT; DETACH results")
