"""Sea-ice grids in the flat binary format of NSIDC-0051 and NSIDC-0081."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np

from searisk.readers.ice.layer import IceLayer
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


def read_nsidc_binary(path: Path) -> IceLayer:
    size = path.stat().st_size
    if size not in _GRIDS:
        raise RefusedFileError(
            f"it is not NetCDF, GeoTIFF or a shapefile. It has {size:,} bytes, and an NSIDC binary grid has "
            f"{max(_GRIDS):,} (north) or {min(_GRIDS):,} (south)"
        )
    content, grid = path.read_bytes(), _GRIDS[size]
    first, last, year, day_of_year = (_header_number(content, offset) for offset in (66, 84, 102, 108))
    days = (first or 0, last or 0) if first != last else (day_of_year or 0,) * 2
    if year is None or not 1970 <= year < 2100 or not 1 <= days[0] <= days[1] <= 366:
        raise RefusedFileError("its header has no valid year and day, so it is not an NSIDC binary grid")
    values = _VALUES[np.frombuffer(content, dtype=np.uint8, offset=_HEADER_BYTES)]
    start, end = (date(year, 1, 1) + timedelta(days=day - 1) for day in days)
    return IceLayer(IceField(grid, values.reshape(grid.rows, grid.columns)), (start, end))


def _header_number(content: bytes, offset: int) -> int | None:
    digits = content[offset : offset + 6].strip(b"\x00 ")
    return int(digits) if digits.isdigit() else None
