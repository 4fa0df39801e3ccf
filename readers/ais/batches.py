"""Many small CSV files at once. A query costs more to plan than to run on one, so those that are alike share it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from searisk.readers.ais.parsing import Parsing
from searisk.readers.ais.reports import FIELDS, mapping_of, of_csv, parsing_of, plain_dialect, reading_of
from searisk.readers.delimited_text import Dialect, count_lines
from searisk.readers.raw_table import RawTable, csv_scan
from searisk.readers.reading import Reading
from searisk.readers.vocabulary import find_columns
from searisk.sql import statement
from searisk.warehouse.allowance import Allowance
from searisk.warehouse.engine import Connection, connect
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.report_files import joined, stable_order
from searisk.warehouse.settings.ingest import AisLayout

# What DuckDB's `trim` takes off.
_SPACES = " \u00a0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))


@dataclass(frozen=True)
class _HeldTable(RawTable):
    """One file's rows, in memory."""

    rows: pa.Table = field(kw_only=True)

    def __post_init__(self) -> None:
        """The batch defines the macros, once."""

    def sample(self, field: str, rows: int = 1000) -> list[str]:
        if field not in self:
            return []
        values = pc.utf8_trim(self.rows[self.column(field)], _SPACES)
        return list(values.filter(pc.not_equal(values, ""))[:rows].to_numpy())

    def fetch(self, query: str) -> list[tuple[Any, ...]]:
        self.connection.register("raw", self.rows)
        return super().fetch(query)


def read_together(paths: Sequence[Path], layout: AisLayout, scratch: Path, allowance: Allowance) -> dict[Path, Reading]:
    """What `read_ais` would give for each. A file that is in any way unusual is left out, for that to judge."""
    alike, readings = defaultdict(list), {}
    for path in paths:
        with suppress(RefusedFileError, OSError):
            if dialect := plain_dialect(path, layout):
                alike[dialect].append(path)
    with connect(spill_to=scratch / "spill", allowance=allowance) as connection:
        connection.execute(statement("ingest/typed_numbers"))
        for dialect, files in alike.items():
            with suppress(duckdb.Error, RefusedFileError, OSError):
                for path, raw, parsed in _parsed(connection, files, dialect, layout):
                    with suppress(RefusedFileError):
                        reading = reading_of([parsed], raw, layout, scratch / str(paths.index(path)))
                        readings[path] = of_csv(reading, raw, path, dialect)
    return readings


def _parsed(
    connection: Connection, paths: Sequence[Path], dialect: Dialect, layout: AisLayout
) -> Iterator[tuple[Path, RawTable, pa.Table]]:
    """How a file is read, such as whether its days come before its months, follows from its own rows alone."""
    text = connection.sql(f"SELECT *, file_index::INTEGER AS file FROM {csv_scan(paths, dialect)}").to_arrow_table()
    positions, types = find_columns(dialect.header, FIELDS, mapping_of(layout)), ["VARCHAR"] * len(dialect.header)
    alike: dict[Parsing, dict[int, _HeldTable]] = defaultdict(dict)
    for number, rows in _by_file(text).items():
        with suppress(RefusedFileError):
            if rows.num_rows == count_lines(paths[number]) - 1:
                raw = _HeldTable(dialect.header, positions, FIELDS, connection, types, rows=rows)
                alike[parsing_of(raw, layout)][number] = raw
    for parsing, tables in alike.items():
        connection.register("raw", pa.concat_tables(raw.rows for raw in tables.values()).combine_chunks())
        for number, rows in _by_file(joined(parsing.rows(connection, "file"))).items():
            yield paths[number], tables[number], rows.drop_columns("file")


def _by_file(rows: pa.Table) -> dict[int, pa.Table]:
    if (np.diff(rows["file"].to_numpy()) < 0).any():
        rows = rows.take(stable_order(rows["file"]))
    found = zip(*np.unique(rows["file"].to_numpy(), return_index=True, return_counts=True), strict=True)
    return {int(number): rows.slice(first, count) for number, first, count in found}
