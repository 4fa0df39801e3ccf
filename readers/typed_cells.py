"""The cells of a small table that a person may have typed, from CSV or from a workbook."""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import fastexcel

from searisk.readers.delimited_text import HEADER_SEARCH_LINES, sniff, whole_lines
from searisk.readers.file_kind import is_workbook
from searisk.readers.vocabulary import names_known
from searisk.readers.workbook_extent import compacted
from searisk.warehouse.errors import RefusedFileError


@dataclass(frozen=True)
class Cells:
    header: list[str]
    lines: list[int]
    rows: list[list[str]]
    """As wide as the header. Empty rows are left out."""


def read_cells(path: Path, known_names: set[str]) -> Cells:
    """Of a workbook, the sheet whose header has the most of `known_names`."""
    if not is_workbook(path):
        return _from_csv(path, known_names)
    sheets = read_sheets(path, known_names)
    if not sheets:
        raise RefusedFileError("it is empty")
    scores = {name: names_known(cells.header, known_names) for name, cells in sheets.items()}
    best = [name for name in sheets if scores[name] == max(scores.values())]
    filled = [name for name in best if sheets[name].rows] or best[:1]
    if any(sheets[name].header != sheets[filled[0]].header for name in filled) and scores[filled[0]] > 1:
        raise RefusedFileError(
            f"several sheets could be meant ({', '.join(filled)}); keep one, or give them one header"
        )
    lines = [line + 1_000_000 * number for number, name in enumerate(filled) for line in sheets[name].lines]
    return Cells(sheets[filled[0]].header, lines, [row for name in filled for row in sheets[name].rows])


def read_sheets(path: Path, known_names: set[str]) -> dict[str, Cells]:
    """A workbook's sheets that hold anything."""
    content, row_numbers = compacted(path)
    try:
        book = fastexcel.read_excel(content)
        frames = {
            name: book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
            for name in book.sheet_names
        }
    except fastexcel.FastExcelError as error:
        raise RefusedFileError(f"it is a damaged workbook ({str(error).splitlines()[0]})") from error
    sheets = {}
    for name, frame in frames.items():
        frame = frame.select(column for column in frame if column.null_count() < len(frame))
        lines = row_numbers or range(1, len(frame) + 1)
        rows = [[(cell or "").strip() for cell in row] for row in frame.iter_rows()]
        if any(map(any, rows)):
            early = rows[:HEADER_SEARCH_LINES]
            at = max(range(len(early)), key=lambda at: (names_known(early[at], known_names), any(early[at]), -at))
            sheets[name] = _cells(rows[at], zip(lines[at + 1 :], rows[at + 1 :], strict=False))
    return sheets


def _from_csv(path: Path, known_names: set[str]) -> Cells:
    dialect = sniff(path, known_names)

    def numbered() -> Iterator[tuple[int, list[str]]]:
        records = csv.reader(io.StringIO("".join(whole_lines(path, dialect))), delimiter=dialect.separator, strict=True)
        line = 1
        try:
            for cells in records:
                if line > dialect.header_line:
                    yield line, [cell.strip() for cell in cells]
                line = records.line_num + 1
        except csv.Error as error:
            raise RefusedFileError(f"line {line} has a quotation mark that is not closed properly") from error

    return _cells(list(dialect.header), numbered())


def _cells(header: list[str], numbered: Iterable[tuple[int, list[str]]]) -> Cells:
    cells, width = Cells(header, [], []), len(header)
    for line, row in numbered:
        if any(row[width:]):
            raise RefusedFileError(f"line {line} has {len(row)} values, and the header has {width}")
        if any(row):
            cells.lines.append(line)
            cells.rows.append((row + [""] * width)[:width])
    return cells
