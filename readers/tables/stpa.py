"""The tables of an STPA analysis: the sheets of a workbook, or CSV files named like them."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pyarrow as pa

from searisk.readers.file_kind import is_workbook
from searisk.readers.reading import Reading
from searisk.readers.typed_cells import read_cells, read_sheets
from searisk.readers.vocabulary import simplified
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.tables.registry import table


def read_stpa(path: Path, form: Mapping[str, Sequence[str]]) -> Reading:
    """As the table `stpa_cells`. `form` gives each sheet's columns."""
    known = {simplified(column) for columns in form.values() for column in columns}
    names = {simplified(sheet): sheet for sheet in form}
    found = read_sheets(path, known) if is_workbook(path) else {path.stem: read_cells(path, known)}
    sheets = {names[simplified(name)]: cells for name, cells in found.items() if simplified(name) in names}
    if not sheets:
        raise RefusedFileError(f"neither it nor a sheet of it has one of the names {', '.join(form)}")
    rows, strays = [], [f"the sheet `{name}`" for name in found if simplified(name) not in names]
    for sheet, cells in sheets.items():
        columns = {simplified(column): column for column in form[sheet]} if sheet != "ratings" else {}
        header = [columns.get(name, name) for name in map(simplified, cells.header)]
        is_read = [name in form[sheet] or (sheet == "ratings" and name.startswith("expert")) for name in header]
        if repeated := [name for name, read in zip(header, is_read, strict=True) if read and header.count(name) > 1]:
            raise RefusedFileError(f"{sheet} has two columns `{repeated[0]}`")
        strays += [
            f"`{name}` in {sheet}" for name, read in zip(cells.header, is_read, strict=True) if name and not read
        ]
        rows += [
            {"sheet": sheet, "line": line, "field": name, "text": text}
            for line, row in zip(cells.lines, cells.rows, strict=True)
            for name, text, read in zip(header, row, is_read, strict=True)
            if read and text
        ]
    return Reading(
        sum(len(cells.rows) for cells in sheets.values()),
        {"stpa_cells": pa.Table.from_pylist(rows, table("stpa_cells").schema)},
        warning=f"not read: {', '.join(strays)}" if strays else None,
    )
