"""The files of `ais_reports`. Each has rows of one day, in order of sender, and only the columns that hold a value.

In that order, what a ship says about itself is a run of equal values, which Parquet stores once.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from searisk.warehouse.packing import parquet_reader, parquet_writer

FILE_ROWS = 1_000_000
"""At most, so that a file can be sorted in memory."""
_BLOCK_ROWS = 32_768


class Block(NamedTuple):
    """A row group: the least that can be read of a file."""

    path: Path
    piece: int
    """The number of the file among those of its day."""
    number: int
    rows: int
    first_sender: int
    last_sender: int
    earliest: datetime
    latest: datetime


def in_file_sizes(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    """Cut at the same rows, whatever the sizes of the batches."""
    held: list[pa.RecordBatch] = []
    for batch in batches:
        while len(batch) >= (room := FILE_ROWS - sum(map(len, held))):
            full, held, batch = pa.Table.from_batches([*held, batch[:room]]), [], batch[room:]
            yield full
        held += [batch] if len(batch) else []
    if held:
        yield pa.Table.from_batches(held)


def stable_order(values: pa.ChunkedArray | pa.Array) -> NDArray[np.intp]:
    """Few distinct values are sorted far faster by their ranks, as NumPy has a radix sort for small integers."""
    encoded = pc.dictionary_encode(values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values)
    distinct = encoded.dictionary.to_numpy()
    ranks = np.argsort(np.argsort(distinct)).astype(np.min_scalar_type(len(distinct)))
    return np.argsort(ranks[encoded.indices.to_numpy()], kind="stable")


def write_reports(path: Path, rows: pa.Table) -> None:
    """The rows are in order of sender."""
    rows = rows.select([name for name in rows.column_names if rows[name].null_count < rows.num_rows])
    time_us = rows["time"].cast(pa.int64()).to_numpy()
    time_ms = time_us // 1000
    if (time_ms * 1000 == time_us).all():
        rows = rows.set_column(rows.column_names.index("time"), "time", pa.array(time_ms, pa.timestamp("ms")))
    with parquet_writer(path, rows.schema) as writer:
        writer.write_table(rows, _BLOCK_ROWS)


def read_reports(path: Path, blocks: Sequence[int] | None = None, columns: Sequence[str] | None = None) -> pa.Table:
    """With those of the columns that the file has."""
    with parquet_reader(path) as file:
        present = [name for name in file.schema_arrow.names if columns is None or name in columns]
        rows = file.read_row_groups(blocks or range(file.num_row_groups), present, use_threads=False)
    time = rows["time"].cast(pa.timestamp("us"), safe=False)
    return rows.set_column(rows.column_names.index("time"), "time", time)


def joined(tables: Iterable[pa.Table]) -> pa.Table:
    return pa.concat_tables(tables, promote_options="default")


def blocks_of(path: Path, piece: int) -> list[Block]:
    with parquet_reader(path) as file:
        sender, time = map(file.schema_arrow.names.index, ("sender", "time"))
        groups = [file.metadata.row_group(number) for number in range(file.num_row_groups)]
    ranges = [(group.column(sender).statistics, group.column(time).statistics) for group in groups]
    return [
        Block(path, piece, number, groups[number].num_rows, senders.min, senders.max, times.min, times.max)
        for number, (senders, times) in enumerate(ranges)
    ]
