"""How the store's Parquet files are packed."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq


@contextmanager
def parquet_writer(path: Path, schema: pa.Schema) -> Iterator[pq.ParquetWriter]:
    """Along a track the times rise in small steps, and all but the position repeats."""
    repeating = [column for column in schema.names if column not in ("time", "lat", "lon")]
    encodings = {"time": "DELTA_BINARY_PACKED"} if "time" in schema.names else None
    with (
        pa.OSFile(os.fsencode(path), "w") as file,
        pq.ParquetWriter(
            file, schema, compression="zstd", use_dictionary=repeating, column_encoding=encodings
        ) as writer,
    ):
        yield writer


@contextmanager
def parquet_reader(path: Path) -> Iterator[pq.ParquetFile]:
    # Arrow's threads abort the process if they still hold a Python file when it exits.
    with pa.OSFile(os.fsencode(path)) as file:
        yield pq.ParquetFile(file, pre_buffer=False)


def with_all_columns(rows: pa.Table, schema: pa.Schema) -> pa.Table:
    """Those of the schema, in its order. One that is lacking is null."""
    own = set(rows.column_names)
    columns = [rows[one.name] if one.name in own else pa.nulls(rows.num_rows, one.type) for one in schema]
    return pa.table(columns, names=schema.names)
