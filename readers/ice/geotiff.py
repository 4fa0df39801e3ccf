"""Ice concentration as GeoTIFF."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray

from searisk.readers.ice.layer import IceLayer, as_values, require_sane_size, required_period
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.ice_field import COAST, LAND, MISSING, POLE_HOLE, Grid, IceField

_G02135_FLAGS = {2510: POLE_HOLE, 2530: COAST, 2540: LAND, 2550: MISSING}
_NSIDC_FLAGS = {code // 10: flag for code, flag in _G02135_FLAGS.items()}
_BREMEN_LAND = 120


def read_geotiff(path: Path) -> IceLayer:
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.MemoryFile(path.read_bytes()) as file,
            file.open() as image,
        ):
            require_sane_size(image.height, image.width)
            place, crs = image.transform, image.crs
            if not crs or place.b or place.d or place.a <= 0 or image.count > 1:
                raise RefusedFileError("it is not one band on an upright grid with a reference system")
            raw, scale, offset = image.read(1, masked=True), image.scales[0], image.offsets[0]
    except rasterio.errors.RasterioError as error:
        raise RefusedFileError("it is a TIFF image that is damaged or cut short") from error
    if "extent" in path.name.lower():
        raise RefusedFileError("it is a map of ice extent; the concentration is needed")
    values = _values(raw.astype(float).filled(np.nan) * scale + offset, raw.dtype.kind != "f" and scale == 1, path.name)
    top = max(place.f, place.f + place.e * len(values))
    grid = Grid(crs.to_string(), place.c, top, place.a, abs(place.e), *values.shape)
    return IceLayer(IceField(grid, values if place.e < 0 else values[::-1]), required_period(path))


def _values(raw: NDArray[Any], is_whole: bool, name: str) -> NDArray[np.uint16]:
    """A GeoTIFF does not state its unit, so its values must show it."""
    flags, per_percent = {_BREMEN_LAND: LAND, 255: MISSING}, 1.0
    if np.isin(raw, list(_G02135_FLAGS)).any() or (is_whole and "_concentration_v" in name):
        flags, per_percent = _G02135_FLAGS, 10.0
    elif np.isin(raw, list(_NSIDC_FLAGS)[:3]).any():
        flags = _NSIDC_FLAGS
    highest = raw[np.isfinite(raw) & ~np.isin(raw, list(flags))].max(initial=0)
    if flags is _NSIDC_FLAGS and highest > 100:
        per_percent = 2.5
    elif not is_whole and highest <= 1.005:
        per_percent = 0.01
    if highest > 100.5 * per_percent or (is_whole and highest == 1):
        raise RefusedFileError(f"its values go up to {highest:g}, so their unit is not clear; save them as percentages")
    return np.select(
        [raw == code for code in flags], list(flags.values()), as_values(raw / per_percent).astype(int)
    ).astype(np.uint16)
