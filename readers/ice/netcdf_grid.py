"""Where the cells of a NetCDF variable lie."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError
from scipy.spatial import KDTree

from searisk.readers.ice.layer import grid_around, polar_crs, require_sane_size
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
_METRES_PER_UNIT = {
    "m": 1,
    "meter": 1,
    "meters": 1,
    "metre": 1,
    "metres": 1,
    "km": 1000,
    "kilometers": 1000,
    "100 km": 100_000,
}


@dataclass(frozen=True)
class Placing:
    grid: Grid
    source: NDArray[np.int64]
    """For each cell of the grid, the variable's cell, or -1."""

    def place(self, values: NDArray[np.uint16]) -> NDArray[np.uint16]:
        return np.asarray(np.append(values, np.uint16(MISSING))[self.source], np.uint16)


def placing_of(file: Any, variable: Any) -> Placing:
    axes = {name: _axis(file, variable, name) for name in _NAMES}
    cells = np.arange(np.prod(variable.shape[-2:])).reshape(variable.shape[-2:])
    x, y, crs = axes["lon"], axes["lat"], "EPSG:4326"
    if (x is None or y is None or x.ndim == 2) and axes["x"] is not None and axes["y"] is not None:
        units = {_METRES_PER_UNIT.get(str(getattr(axes[name], "units", "")).strip().lower()) for name in "xy"}
        if (own := _crs(file, variable)) and len(units) == 1 and (unit := units.pop()):
            cells = cells if axes["x"].dimensions[0] == variable.dimensions[-1] else cells.T
            return _regular(own, unit * _values(axes["x"]), unit * _values(axes["y"]), cells)
    if x is None or y is None:
        raise RefusedFileError(
            f"it does not say where `{variable.name}` lies: it has no latitudes, and no projection with axes"
        )
    if x.ndim == 2:
        return _curvilinear(_values(y), _values(x))
    cells = cells if x.dimensions[0] == variable.dimensions[-1] else cells.T
    return _regular(crs, np.unwrap(_values(x), period=360), _values(y), cells)


def _axis(file: Any, variable: Any, name: str) -> Any:
    return next(
        (
            one
            for one in file.variables.values()
            if one.ndim and set(one.dimensions) <= set(variable.dimensions[-2:])
            if one.name.lower() in _NAMES[name] or getattr(one, "standard_name", "") == _STANDARD_NAMES[name]
        ),
        None,
    )


def _values(axis: Any) -> NDArray[np.float64]:
    return np.asarray(np.asarray(axis[:], float) * getattr(axis, "scale_factor", 1) + getattr(axis, "add_offset", 0))


def _crs(file: Any, variable: Any) -> str | None:
    if (mapping := file.variables.get(getattr(variable, "grid_mapping", ""))) is None:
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
