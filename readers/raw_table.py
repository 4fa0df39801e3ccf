"""An input table as the DuckDB view `raw`, and SQL that reads its fields as numbers, text and codes.

The view's columns are named c0, c1 and so on, so no name from a file ever becomes SQL.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from searisk.readers.columns import Columns
from searisk.readers.delimited_text import Dialect
from searisk.readers.typed_cells import Cells, read_cells
from searisk.readers.vocabulary import find_columns, known_names, simplified, unit_factor
from searisk.sql import statement
from searisk.warehouse.engine import Connection, exact_path, literal, parquet_scan

_NO_VALUE = "('', 'unknown', 'undefined', 'null', 'nan', 'na', 'n/a', '-99', '-', '?')"


@dataclass(frozen=True)
class RawTable(Columns):
    connection: Connection
    types: Sequence[str]

    def __post_init__(self) -> None:
        self.connection.execute(statement("ingest/typed_numbers"))

    def column(self, field: str) -> str:
        return f"c{self.positions[field]}" if field in self else "NULL::VARCHAR"

    def type_of(self, field: str) -> str:
        return self.types[self.positions[field]] if field in self else "VARCHAR"

    def sample(self, field: str, rows: int = 1000) -> list[str]:
        """The field's first values that are not blank."""
        if field not in self:
            return []
        value = f"trim({self.column(field)}::VARCHAR)"
        return [text for (text,) in self.fetch(f"SELECT {value} FROM raw WHERE {value} != '' LIMIT {rows}")]

    def fetch(self, query: str) -> list[tuple[Any, ...]]:
        return self.connection.execute(query).fetchall()

    def text(self, field: str) -> str:
        # AIS pads its text with @.
        value = f"trim({self.column(field)}::VARCHAR, ' @\t\u00a0')"
        return f"CASE WHEN lower({value}) NOT IN {_NO_VALUE} THEN {value} END"

    def number(self, field: str) -> str:
        """For quantities under a thousand, where a comma can only be a decimal comma."""
        factor = unit_factor(field, self.header[self.positions[field]]) if field in self else 1
        return self._number(field) if factor == 1 else f"round({self._number(field)} * {factor}, 2)"

    def _number(self, field: str) -> str:
        column = self.column(field)
        if self.type_of(field) == "FLOAT":
            return f"{column}::VARCHAR::DOUBLE"  # 12.3 and not 12.300000190734863
        if self.type_of(field) != "VARCHAR":
            return f"try_cast({column} AS DOUBLE)"
        return _plain_or(column, f"typed_number({column})") if field in self else "NULL::DOUBLE"

    def coordinate(self, field: str) -> str:
        """Also in degrees and minutes, or with a letter for the hemisphere."""
        if field not in self or self.type_of(field) != "VARCHAR":
            return self.number(field)
        letters = "NS" if field == "lat" else "EW"
        return _plain_or(self.column(field), f"typed_degrees({self.column(field)}, '{letters}')")

    def whole_number(self, field: str) -> str:
        """Null if the value has a fraction, or was rounded by a spreadsheet as in 2.73E+08."""
        column, is_text = self.column(field), field in self and self.type_of(field) == "VARCHAR"
        number = _plain_or(column, f"typed_whole_number({column})") if is_text else f"try_cast({column} AS DOUBLE)"
        # A word is ruled out by its first letter, far faster than by trying every way to type a number.
        ruled_out = f"WHEN {column} BETWEEN 'A' AND '{{' OR contains({column}, 'E+') THEN NULL" if is_text else ""
        return f"CASE {ruled_out} WHEN {number} = floor({number}) THEN try_cast({number} AS BIGINT) END"

    def imo(self) -> str:
        digits = f"regexp_extract({self.column('imo')}::VARCHAR, '^\\D*([1-9]\\d{{6}})(\\.0*)?\\s*$', 1)"
        grouped = self.whole_number("imo")
        return f"coalesce(try_cast({digits} AS BIGINT), CASE WHEN {grouped} BETWEEN 1e6 AND 1e7 - 1 THEN {grouped} END)"

    def code(self, field: str, words: Mapping[str, int]) -> str:
        """The number that `words` gives the field's value, in any letter case and punctuation."""
        if field not in self:
            return "NULL::INTEGER"
        codes, column = _simplified_keys(words), f"{self.column(field)}::VARCHAR"
        word = f"regexp_replace(lower({column}), '[^\\pL\\pN]', '', 'g')"
        return f"({list(codes.values())}[list_position([{', '.join(map(literal, codes))}], {word})])::INTEGER"

    def define(self, view: str, expressions: Mapping[str, str]) -> None:
        columns = ", ".join(f'{expression} AS "{name}"' for name, expression in expressions.items())
        self.connection.execute(f"CREATE OR REPLACE VIEW {view} AS SELECT {columns} FROM raw")


def open_parquet(connection: Connection, path: Path, fields: Iterable[str], mapping: Mapping[str, str]) -> RawTable:
    source = connection.sql(f"FROM {parquet_scan([path])}")
    names = ", ".join(f"c{position}" for position in range(len(source.columns)))
    connection.execute(f"CREATE OR REPLACE VIEW raw ({names}) AS FROM {parquet_scan([path])}")
    positions = find_columns(source.columns, fields, mapping)
    return RawTable(source.columns, positions, tuple(fields), connection, [str(kind) for kind in source.types])


def open_large_csv(
    connection: Connection, path: Path, dialect: Dialect, fields: Iterable[str], mapping: Mapping[str, str]
) -> RawTable:
    """Open a regular file. Lines that do not fit the header are skipped: the caller must count them."""
    connection.execute(f"CREATE OR REPLACE VIEW raw AS FROM {csv_scan([path], dialect)}")
    positions = find_columns(dialect.header, fields, mapping)
    return RawTable(dialect.header, positions, tuple(fields), connection, ["VARCHAR"] * len(dialect.header))


def csv_scan(paths: Sequence[Path], dialect: Dialect) -> str:
    files = ", ".join(literal(exact_path(path)) for path in paths)
    columns = ", ".join(f"c{position}: 'VARCHAR'" for position in range(len(dialect.header)))
    return (
        f"read_csv([{files}], columns = {{{columns}}}, sep = {literal(dialect.separator)}, quote = '\"', "
        "escape = '\"', header = true, auto_detect = false, ignore_errors = true, hive_partitioning = false, "
        "compression = 'none')"
    )


def open_typed_table(
    connection: Connection, path: Path, fields: Sequence[str], mapping: Mapping[str, str] | None = None
) -> RawTable:
    """Open a small table that a person may have typed. The view also has the column `line`."""
    return open_cells(connection, read_cells(path, known_names(fields, mapping or {})), fields, mapping or {})


def open_cells(connection: Connection, cells: Cells, fields: Sequence[str], mapping: Mapping[str, str]) -> RawTable:
    width = len(cells.header)
    columns = {f"c{at}": pa.array([row[at] or None for row in cells.rows], pa.string()) for at in range(width)}
    connection.register("raw", pa.table(columns | {"line": pa.array(cells.lines, pa.int64())}))
    positions = find_columns(cells.header, fields, mapping)
    return RawTable(cells.header, positions, tuple(fields), connection, ["VARCHAR"] * width)


def _plain_or(column: str, otherwise: str) -> str:
    # Outside a CASE, DuckDB computes the repeated parts of `otherwise` for every row.
    return f"coalesce(try_cast({column} AS DOUBLE), CASE WHEN {column} IS NOT NULL THEN {otherwise} END)"


def _simplified_keys(words: Mapping[str, int]) -> dict[str, int]:
    return {simplified(word): int(code) for word, code in words.items()}
