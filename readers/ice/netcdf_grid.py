"""Where the cells of a NetCDF variable lie."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError
from scipy.spatial import KDTree

from searisk.readers.ice.layer import grid_around, polar_crs, require_sane_size
from searisk.readers.ice.netcdf_values import attribute, whole
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.ice_field import MISSING, Grid

# NOAA's CF attributes turn its grid by 180°, so a definition as text comes first.
_CRS_TEXTS = ("proj4text", "proj4_string", "crs_wkt", "spatial_ref", "proj4", "srid")
_NAMES = {
    "lat": ("lat", "latitude", "nav_lat", "tlat"),
    "lon": ("lon", "longitude", "nav_lon", "tlon"),
    "x": ("x", "xc", "xgrid"),
    "y": ("y", "yc", "ygrid"),
}
_STANDARD_NAMES = {
    "lat": "latitude",
    "lon": "longitude",
    "x": "projection_x_coordinate",
    "y": "projection_y_coordinate",
}
_UNITS = {"lat": r"degrees?_?n(orth)?", "lon": r"degrees?_?e(ast)?"}
_AXES = {"lat": "y", "lon": "x", "x": "x", "y": "y"}
_METRES_PER_UNIT = {"m": 1, "km": 1000, "100 km": 100_000} | {
    prefix + word: size for prefix, size in (("", 1), ("kilo", 1000)) for word in ("meter", "meters", "metre", "metres")
}


@dataclass(frozen=True)
class Placing:
    grid: Grid
    source: NDArray[np.int64]
    """For each cell of the grid, the variable's cell, or -1."""
    space: tuple[str, ...] = ()
    """The variable's dimensions that it places."""

    def place(self, values: NDArray[np.uint16]) -> NDArray[np.uint16]:
        return np.asarray(np.append(values, np.uint16(MISSING))[self.source], np.uint16)


def axes_of(file: Any, variable: Any) -> tuple[Any, Any, str, float]:
    """Its x and y, their reference system, and their unit in metres, which is 0 for degrees."""
    axes = {name: _axis(file, variable, name) for name in _NAMES}
    x, y, crs, unit = axes["lon"], axes["lat"], "EPSG:4326", 0
    if (x is None or y is None or x.ndim == 2) and axes["x"] is not None and axes["y"] is not None:
        units = {_METRES_PER_UNIT.get(attribute(axes[name], "units"), 0) for name in "xy"}
        if (own := _crs(file, variable)) and len(units) == 1 and (unit := units.pop()):
            x, y, crs = axes["x"], axes["y"], own
    if x is None or y is None:
        raise RefusedFileError(
            f"it does not say where `{variable.name}` lies: it has no latitudes, and no projection with axes"
        )
    return x, y, crs, unit


def placing_of(file: Any, variable: Any) -> Placing:
    x, y, crs, unit = axes_of(file, variable)
    space = tuple(name for name in variable.dimensions if name in (*x.dimensions, *y.dimensions))
    shape = [len(file.dimensions[name]) for name in space]
    require_sane_size(int(np.prod(shape)), 1)
    if x.dimensions == y.dimensions:
        order = [x.dimensions.index(name) for name in space]
        return replace(_curvilinear(_degrees(y).transpose(order), _degrees(x).transpose(order)), space=space)
    if x.ndim + y.ndim != 2:
        raise RefusedFileError(f"its `{x.name}` and `{y.name}` do not span one grid")
    cells = np.arange(np.prod(shape)).reshape(shape)
    along = (unit * whole(x), unit * whole(y)) if unit else (np.unwrap(_degrees(x), period=360), _degrees(y))
    return replace(_regular(crs, *along, cells if x.dimensions[0] == space[-1] else cells.T), space=space)


def _axis(file: Any, variable: Any, name: str) -> Any:
    """By Section 4 of the conventions. A model with staggered grids says in `coordinates` which one is meant."""

    def is_it(one: Any) -> bool:
        standard_name, units = attribute(one, "standard_name"), attribute(one, "units")
        if standard_name.startswith("grid_"):  # Of a rotated pole.
            return False
        if standard_name == _STANDARD_NAMES[name] or one.name.lower() in _NAMES[name]:
            return True
        is_axis = attribute(one, "axis") == _AXES[name]
        if name not in _UNITS:
            return is_axis and units in _METRES_PER_UNIT
        is_plain = is_axis and units in ("degree", "degrees", "") and not hasattr(variable, "grid_mapping")
        return bool(re.fullmatch(_UNITS[name], units)) or (is_plain and np.abs(whole(one)).max() <= 360)

    named = str(getattr(variable, "coordinates", "")).split()
    found = [one for one in file.variables.values() if one.ndim and set(one.dimensions) <= set(variable.dimensions)]

    def doubt(one: Any) -> tuple[bool, ...]:
        is_bare = not attribute(one, "units") and one.name.lower() not in _NAMES[name]
        return is_bare, one.name not in (*named, *variable.dimensions), one.name.lower() not in _NAMES[name]

    return min(filter(is_it, found), key=doubt, default=None)


def _degrees(axis: Any) -> NDArray[np.float64]:
    return np.degrees(whole(axis)) if attribute(axis, "units").startswith("rad") else whole(axis)


def _crs(file: Any, variable: Any) -> str | None:
    if (mapping := file.variables.get(getattr(variable, "grid_mapping", "").partition(":")[0].strip())) is None:
        return None
    for definition in (*(getattr(mapping, name) for name in _CRS_TEXTS if hasattr(mapping, name)), None):
        try:
            crs = (
                CRS(definition)
                if definition
                else CRS.from_cf({name: mapping.getncattr(name) for name in mapping.ncattrs()})
            )
        except (CRSError, KeyError):
            continue
        if crs.is_projected and crs.axis_info[0].unit_conversion_factor == 1:
            return crs.to_string()
    return None


def _regular(crs: str, x: NDArray[np.float64], y: NDArray[np.float64], cells: NDArray[np.int64]) -> Placing:
    """By the axes' own values, whichever way they run. An uneven axis is resampled to its finest step."""
    (left, width, columns), (bottom, height, rows) = _even(x), _even(y)
    require_sane_size(len(rows), len(columns))
    return Placing(
        Grid(crs, left, bottom + height * len(rows), width, height, len(rows), len(columns)),
        cells[np.ix_(rows[::-1], columns)],
    )


def _even(centres: NDArray[np.float64]) -> tuple[float, float, NDArray[np.int64]]:
    order = np.argsort(centres)
    ordered, steps = centres[order], np.diff(centres[order])
    if not len(steps) or not steps.min() > 0 or np.ptp(ordered) / steps.min() > 1e6:
        raise RefusedFileError("its axes do not each have two or more distinct values")
    step = float(
        np.ptp(ordered)
        / (len(steps) if np.ptp(steps) < 0.05 * steps.mean() else np.ceil(2 * np.ptp(ordered) / steps.min()))
    )
    even = np.arange(round(np.ptp(ordered) / step) + 1) * step + ordered[0]
    return float(ordered[0] - step / 2), step, order[np.searchsorted((ordered[1:] + ordered[:-1]) / 2, even)]


def _curvilinear(lat: NDArray[np.float64], lon: NDArray[np.float64]) -> Placing:
    """Each cell of a polar grid takes the nearest of the model's. A global model gives its northern half."""
    is_north = np.nanmax(np.where(np.abs(lat) <= 90, lat, np.nan)) > 30
    used = np.flatnonzero((np.abs(lat) <= 90) & (np.abs(lon) <= 360) & (lat > 30 if is_north else lat < -30))
    if len(used) < 4:
        raise RefusedFileError("it has no cells in polar or temperate seas")
    points = np.column_stack(
        Transformer.from_crs("EPSG:4326", polar_crs(is_north), always_xy=True).transform(
            lon.ravel()[used], lat.ravel()[used]
        )
    )
    tree = KDTree(points)
    spacing_m = tree.query(points, 4)[0][:, -1]
    grid = grid_around(
        polar_crs(is_north), points[:, 0], points[:, 1], max(float(np.rint(np.median(spacing_m) / 2)), 100.0)
    )
    distance_m, nearest = tree.query(np.stack(grid.plane_centres(), axis=-1))
    return Placing(grid, np.where(distance_m <= 0.75 * spacing_m[nearest], used[nearest], -1))
