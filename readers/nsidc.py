"""Daily sea-ice grids in the flat binary format of NSIDC-0051 and NSIDC-0081."""

import re
from dataclasses import asdict
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from searisk.readers.file_kind import first_bytes, recognise
from searisk.readers.reading import Reading
from searisk.warehouse import ice_field
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.ice_field import NSIDC_NORTH, NSIDC_SOUTH, IceField

_HEADER_BYTES = 300
_GRIDS = {_HEADER_BYTES + grid.rows * grid.columns: grid for grid in (NSIDC_NORTH, NSIDC_SOUTH)}
_VALUES = np.array(
    [
        *range(0, ice_field.FULL_COVER + 1, ice_field.FULL_COVER // 250),
        *(ice_field.POLE_HOLE, ice_field.MISSING, ice_field.COAST, ice_field.LAND, ice_field.MISSING),
    ],
    dtype=np.uint16,
)


def read_ice(path: Path) -> Reading:
    day, field = read_nsidc_binary(path)
    warning = None
    if (named := re.search(r"nt_(\d{8})_", path.name)) and named[1] != f"{day:%Y%m%d}":
        warning = f"its header gives the day {day}, which was used, and its name gives {named[1]}"
    return Reading(
        rows_read=1,
        pieces={str(day): field.to_arrow()},
        facts={"grid": asdict(field.grid)},
        warning=warning,
    )


def read_nsidc_binary(path: Path) -> tuple[date, IceField]:
    content = first_bytes(path, max(_GRIDS))
    if kind := recognise(content):
        raise RefusedFileError(f"it is {kind}, not an NSIDC binary grid")
    size = path.stat().st_size
    if size not in _GRIDS:
        raise RefusedFileError(
            f"it has {size:,} bytes, and an NSIDC binary grid has {max(_GRIDS):,} (north) or {min(_GRIDS):,} (south)"
        )
    grid = _GRIDS[size]
    first_day, last_day, year, day_of_year = (_header_number(content, offset) for offset in (66, 84, 102, 108))
    if year is None or day_of_year is None or not 1970 <= year < 2100 or not 1 <= day_of_year <= 366:
        raise RefusedFileError("its header has no valid year and day, so it is not an NSIDC binary grid")
    if first_day != last_day:
        raise RefusedFileError(f"it is a mean over days {first_day} to {last_day} of {year}, not a daily grid")
    values = _VALUES[np.frombuffer(content, dtype=np.uint8, offset=_HEADER_BYTES)]
    day = date(year, 1, 1) + timedelta(days=day_of_year - 1)
    return day, IceField(grid, values.reshape(grid.rows, grid.columns))


def _header_number(content: bytes, offset: int) -> int | None:
    digits = content[offset : offset + 6].strip(b"\x00 ")
    return int(digits) if digits.isdigit() else None
