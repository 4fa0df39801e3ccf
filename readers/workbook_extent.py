"""Closing the empty expanses of a workbook. Its reader holds every cell up to the last, however far off that lies."""

import io
import re
import struct
import zipfile
import zlib
from pathlib import Path

from searisk.readers import limits
from searisk.warehouse.errors import RefusedFileError

_SMALL_SHEET_CELLS, _LONGEST_EMPTY_RUN = 1_000_000, 256
_EMPTY_CELL = re.compile(rb"<(?:\w+:)?c\b[^<>]*/>")
_CELL = re.compile(rb"""(<(?:\w+:)?c\s(?:[^<>]*?\s)?r\s*=\s*["'])([A-Za-z]+)(\d+)""")
_ROW_NUMBER = re.compile(rb"""(<(?:\w+:)?row\b[^<>]*?)\sr\s*=\s*["']\d+["']""")
_ODS_RUN = re.compile(rb'(?<=-repeated=")\d+(?="[^<>]*(?:/>|>\s*(?:<table:table-cell[^<>]*/>\s*)+</table:table-row>))')
_XLSB_EXTENT = re.compile(rb"\x94\x01\x10(.{16})", re.DOTALL)


def compacted(path: Path) -> tuple[bytes, list[int] | None]:
    """The workbook to read and, if rows were closed up, the number that each had."""
    if not zipfile.is_zipfile(path):
        return path.read_bytes(), None  # The old Excel format has room for few cells.
    try:
        with zipfile.ZipFile(path) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise RefusedFileError(f"it is a damaged workbook ({error})") from error
    if "content.xml" in members:
        content = _ODS_RUN.sub(lambda run: b"%d" % min(int(run[0]), _LONGEST_EMPTY_RUN), members["content.xml"])
        return _zipped(members | {"content.xml": content}), None
    for name, content in members.items():
        if "sheets/" in name and name.endswith(".bin") and (extent := _XLSB_EXTENT.search(content[:4096])):
            _, last_row, _, last_column = struct.unpack("<4I", extent[1])
            _require_within_limit((last_row + 1) * (last_column + 1))

    sheets = {
        name: _EMPTY_CELL.sub(b"", xml) for name, xml in members.items() if re.search(r"sheets/[^/]+\.xml$", name)
    }
    used = [
        ({int(row) for _, _, row in cells}, {_column_number(column) for column in {cell[1] for cell in cells}})
        for cells in map(_CELL.findall, sheets.values())
        if cells
    ]
    if all(max(rows) * max(columns) <= max(_SMALL_SHEET_CELLS, 2 * len(rows) * len(columns)) for rows, columns in used):
        return path.read_bytes(), None
    new_row, new_column = (
        {old: new for new, old in enumerate(sorted(set().union(*numbers)), start=1)}
        for numbers in zip(*used, strict=True)
    )
    _require_within_limit(sum(new_row[max(rows)] * new_column[max(columns)] for rows, columns in used))

    def moved(cell: re.Match[bytes]) -> bytes:
        return b"%s%s%d" % (cell[1], _column_letters(new_column[_column_number(cell[2])]), new_row[int(cell[3])])

    sheets = {name: _CELL.sub(moved, _ROW_NUMBER.sub(rb"\1", xml)) for name, xml in sheets.items()}
    return _zipped(members | sheets), list(new_row)


def _require_within_limit(cells: int) -> None:
    if cells > limits.WORKBOOK_CELLS:
        raise RefusedFileError(f"its sheets span over {limits.WORKBOOK_CELLS:,} cells; save the table alone, or as CSV")


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def _column_letters(number: int) -> bytes:
    before, last = divmod(number - 1, 26)
    return (_column_letters(before) if before else b"") + bytes([ord("A") + last])


def _zipped(members: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()
