"""A grid of depths or elevations as its file states it. GDAL reads only formats that hold their own data."""

import re
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np
import rasterio
from pyproj import CRS
from rasterio.windows import Window

from searisk.readers.file_kind import NETCDF, TIFF, companions, first_bytes, recognise
from searisk.readers.geo.coordinate_tables import stated_system
from searisk.readers.ice.netcdf_grid import axes_of
from searisk.readers.ice.netcdf_values import attribute
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.files import plain_alias

_NAMES = ("elevation", "depth", "z", "bathymetry", "band1", "deptho", "topo", "bathy")
_NUMBER = rb"[-+]?\d[\d.]*(?:[eE][-+]?\d+)?"
_XYZ_LINE = rb"[ \t]*%b[ \t,;]+%b[ \t,;]+(?:%b|(?i:nan))[ \t]*\r?\n" % (_NUMBER, _NUMBER, _NUMBER)
# How the other formats begin, and GDAL's drivers for them.
_FORMATS = {
    rb"(?i:ncols|nrows)\s": "AAIGrid",
    rb"DSAA": "GSAG",
    rb"DSBB": "GSBG",
    rb"DSRB": "GS7BG",
    rb"EHFA_HEADER_TAG": "HFA",
    rb"SQLite format 3.*gpkg_2d_gridded_coverage_ancillary": "GPKG",
    rb"(?:[^\n]*\n)?(?:%b){9}" % _XYZ_LINE: "XYZ",
}
_HDF_GROUPS = {b"BAG_root": "BAG", b"BathymetryCoverage": "S102"}
_LEAST_FILLED_SHARE = 0.02
_SCATTERED = "its points lie on no regular grid, row by row; make a grid of the soundings first"


class Raster(NamedTuple):
    crs: CRS
    place: Any
    """The affine transform from column and row."""
    shape: tuple[int, int]
    read: Callable[[slice, slice], Any]
    """A masked array of some rows and columns."""
    unit: str
    positive: str
    """`up`, `down`, or empty if it does not say."""


def is_raster(path: Path) -> bool:
    return bool(_driver(path))


def open_raster(path: Path, stack: ExitStack) -> Raster:
    """Open until `stack` is closed."""
    driver, path = _driver(path), plain_alias(path.parent) / path.name
    starts_with_lat = driver == "XYZ" and re.match(rb"\W*(lat|y\b|north)", first_bytes(path, 512), re.IGNORECASE)
    try:
        if driver == "netCDF":
            return _of_netcdf(stack.enter_context(netCDF4.Dataset(path)))
        stack.enter_context(rasterio.Env(GDAL_CACHEMAX=64 << 20))
        with warnings.catch_warnings(action="ignore"):
            options = {"COLUMN_ORDER": "YXZ"} if starts_with_lat else {}
            return _of_gdal(stack.enter_context(rasterio.open(path, driver=driver or "GTiff", **options)), path)
    except (rasterio.errors.RasterioError, OSError, RuntimeError) as error:
        cause = _SCATTERED if driver == "XYZ" else "it is a grid that is damaged or cut short"
        raise RefusedFileError(cause) from error


def _driver(path: Path) -> str | None:
    head = first_bytes(path).removeprefix(b"\xef\xbb\xbf").lstrip()
    if (kind := recognise(head)) in (TIFF, NETCDF):
        hdf = (driver for group, driver in _HDF_GROUPS.items() if group in head)
        return "GTiff" if kind == TIFF else next(hdf, "BAG" if path.suffix.lower() == ".bag" else "netCDF")
    if any(one.suffix.lower() == ".hdr" for one in companions(path)):
        return "EHdr"
    return next((driver for start, driver in _FORMATS.items() if re.match(start, head, re.DOTALL)), None)


def _of_gdal(image: Any, path: Path) -> Raster:
    if image.driver == "XYZ" and path.read_bytes().count(b"\n") < _LEAST_FILLED_SHARE * np.prod(image.shape):
        raise RefusedFileError(_SCATTERED)
    names = [(one or "").lower() for one in image.descriptions]
    named = [at for at, name in enumerate(names) if re.match("elev|depth|bathy|height", name)]
    if not named and image.count > 2:
        raise RefusedFileError(f"none of its {image.count} bands is named as depth or elevation; is it a picture?")
    band = named[0] if named else 0
    crs = CRS(image.crs.to_wkt()) if image.crs else stated_system(path)
    west, south, east, north = image.bounds
    # Text formats have no place for a system, and one with such numbers is in degrees.
    if not crs and image.driver != "GTiff" and max(abs(south), abs(north)) <= 91 and max(-west, east) <= 361:
        crs = CRS("EPSG:4326") if abs(image.transform.a) < 1 else None
    if not crs:
        raise RefusedFileError(
            "it does not state its reference system; put a .prj file beside it, which may say just `EPSG:32633`"
            if image.driver in ("XYZ", "AAIGrid", "EHdr")
            else "it does not state its reference system"
        )

    def read(*spans: slice) -> Any:
        values = image.read(band + 1, window=Window.from_slices(*spans), masked=True)
        return values * image.scales[band] + image.offsets[band]

    # BAG and S-102 are in metres. A vertical axis often points the wrong way, so only its unit is believed.
    vertical = [axis.unit_name for axis in crs.axis_info if axis.direction in ("up", "down")]
    unit = image.units[band] or ("m" if image.driver in ("BAG", "S102") else next(iter(vertical), ""))
    positive = "up" if re.match("elev|height", names[band]) else "down" if image.driver == "S102" else ""
    return Raster(crs.to_2d(), image.transform, image.shape, read, unit.lower(), positive)


def _of_netcdf(file: Any) -> Raster:
    fields = [one for one in file.variables.values() if one.ndim >= 2]
    named = [one for name in _NAMES for one in fields if one.name.lower() == name]
    named += [one for one in fields if "sea_floor_depth" in f"{one.name} {attribute(one, 'standard_name')}"]
    if not (named := named or fields * (len(fields) == 1 and fields[0].ndim == 2)):
        raise RefusedFileError(
            f"it has no variable for depth or elevation (it has {', '.join(list(file.variables)[:12])})"
        )
    variable = named[0]
    x, y, crs, unit = axes_of(file, variable)
    x_at, y_at = (np.asarray(axis[:], float) * (unit or 1) for axis in (x, y))
    x_at = x_at if unit else np.unwrap(x_at, period=360)
    if x.ndim + y.ndim != 2 or any(
        len(one) < 2 or np.ptp(np.diff(one)) > 0.1 * abs(one[1] - one[0]) for one in (x_at, y_at)
    ):
        raise RefusedFileError("its grid is not regular")
    is_upright = variable.dimensions.index(y.dimensions[0]) < variable.dimensions.index(x.dimensions[0])

    def read(rows: slice, columns: slice, step: int = 0) -> Any:
        spans = {y.dimensions[0]: rows, x.dimensions[0]: columns}
        values = variable[tuple(spans.get(name, step) for name in variable.dimensions)]
        return values if is_upright else values.T

    some = [slice(None, None, len(one) // 50 + 1) for one in (y_at, x_at)]
    ends = [np.ma.masked_invalid(read(some[0], some[1], step)) for step in (0, -1) if variable.ndim > 2]
    if ends and not np.ma.allclose(ends[0], ends[1]):
        raise RefusedFileError(f"its `{variable.name}` changes with time or level; keep the one step that is meant")
    words = f"{variable.name.lower()} {attribute(variable, 'standard_name')}"
    positive = attribute(variable, "positive") or ("up" if "elevation" in words or "height" in words else "")
    width, height = ((one[-1] - one[0]) / (len(one) - 1) for one in (x_at, y_at))
    place = rasterio.Affine(width, 0, x_at[0] - width / 2, 0, height, y_at[0] - height / 2)
    return Raster(CRS(crs), place, (len(y_at), len(x_at)), read, attribute(variable, "units"), positive)
