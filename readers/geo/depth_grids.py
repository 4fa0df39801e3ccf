"""Depth grids in GeoTIFF and NetCDF, read a tile at a time where they are asked for."""

import warnings
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import rasterio
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from rasterio.windows import Window

from searisk.models.geodesy import METRES_PER_DEGREE, wrapped_deg
from searisk.readers.file_kind import TIFF, first_bytes, recognise
from searisk.readers.ice.netcdf_grid import axes_of
from searisk.readers.ice.netcdf_values import attribute
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.files import plain_alias
from searisk.warehouse.land import is_land
from searisk.warehouse.settings.grounding import DepthFiles

Floats = NDArray[np.float64]
_TILE = 256
_WHOLE_UP_TO_CELLS, _DEEPEST_M, _CLEAR_SHARE = 4_000_000, 11_000, 0.8
_NAMES = ("elevation", "depth", "z", "bathymetry", "band1", "deptho", "topo")
_METRES_PER_UNIT = {"": 1, "m": 1, "ft": 0.3048, "feet": 0.3048, "foot": 0.3048, "cm": 0.01}
_METRES_PER_UNIT |= dict.fromkeys(("metre", "metres", "meter", "meters"), 1)


class GridFile:
    """Open until `stack` is closed."""

    def __init__(self, path: Path, how: DepthFiles, stack: ExitStack) -> None:
        self.name, self.how, self.cells_read = path.name, how, 0
        self._tiles: dict[int, NDArray[np.float32]] = {}
        self._read: Callable[[slice, slice], Any]
        self._stated, self._unit = "", ""
        try:
            opener = self._open_tiff if recognise(first_bytes(path, 512)) == TIFF else self._open_netcdf
            crs, self._place, self.shape = opener(plain_alias(path.parent) / path.name, stack)
        except (rasterio.errors.RasterioError, OSError, RuntimeError) as error:
            raise RefusedFileError("it is a grid that is damaged or cut short") from error
        x, y = self._place @ (np.array([0, self.shape[1]]), np.array([0, self.shape[0]]))
        if crs.is_geographic != (np.abs(y).max() <= 91 and np.abs(x).max() <= 361):
            raise RefusedFileError(
                f"its corners, such as {x[0]:g}, {y[0]:g}, do not fit its reference system, which is in "
                + ("degrees" if crs.is_geographic else "metres")
            )
        if self._unit not in _METRES_PER_UNIT:
            raise RefusedFileError(f"its values are in `{self._unit}`, and not in metres or feet")
        self._middle_lon = x.mean() if crs.is_geographic else None
        self._to_grid = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
        self.cell_m = abs(self._place.e) * (METRES_PER_DEGREE if crs.is_geographic else 1)

    def cells(self, lat: Floats, lon: Floats) -> np.ndarray:
        x, y = self._to_grid.transform(lon, lat)
        if self._middle_lon is not None:
            x = wrapped_deg(x, self._middle_lon)
        column, row = ~self._place @ (np.nan_to_num(x, posinf=-1e9), np.nan_to_num(y, posinf=-1e9))
        return np.asarray(column + 1j * row)

    def depth_m(self, cells: np.ndarray) -> Floats:
        values, is_inside = self._values(cells)
        values = values * (-1 if self.how.positive == "up" else 1)
        return np.where((values <= 0) | (np.isnan(values) & is_inside & (self.how.nodata == "land")), -np.inf, values)

    def understood(self) -> DepthFiles:
        """With what the settings leave open, going by the file's own words, or by its values at sea and on land."""
        side = 80 if np.prod(self.shape) <= _WHOLE_UP_TO_CELLS else 9
        column, row = np.meshgrid(*((np.arange(side) + 0.5) / side * size for size in self.shape[::-1]))
        values = self._values(column + 1j * row)[0]
        x, y = self._place @ (column, row)
        lon, lat = self._to_grid.transform(x, y, direction="INVERSE")
        is_dry, is_empty = is_land(lat, lon), np.isnan(values)
        signs = np.sign(values[~is_empty & ~is_dry & (values != 0)])
        if not len(signs) or len(signs) < 0.1 * (~is_empty).sum():
            # On a lake or a river the coastline says nothing, but no land lies wholly below the datum.
            signs = np.sign(values[~is_empty]) * (values[~is_empty] <= 0).all()
        shown = {name for name, sign in (("down", 1), ("up", -1)) if (signs == sign).sum() > _CLEAR_SHARE * len(signs)}
        ways = {self.how.positive} if self.how.positive else (shown | {self._stated}) - {""}
        if len(ways) != 1:
            raise RefusedFileError(
                'it is not clear whether it holds depths or elevations; set positive = "down" or "up" under '
                "[[grounding.depths]] in searisk.toml"
            )
        nodata = "land" if is_dry[is_empty].sum() > _CLEAR_SHARE * is_empty.sum() else "unknown"
        return self.how.model_copy(update={"positive": ways.pop(), "nodata": self.how.nodata or nodata})

    def _values(self, cells: np.ndarray) -> tuple[Floats, NDArray[np.bool_]]:
        is_inside = (cells.real >= 0) & (cells.real < self.shape[1]) & (cells.imag >= 0) & (cells.imag < self.shape[0])
        values = np.full(cells.shape, np.nan)
        if is_inside.any():
            row, column = cells.imag[is_inside].astype(np.int64), cells.real[is_inside].astype(np.int64)
            across = self.shape[1] // _TILE + 1
            tile = row // _TILE * across + column // _TILE
            order = np.argsort(tile.astype(np.min_scalar_type(tile.max())), kind="stable")
            found = np.empty(len(tile))
            for own in np.split(order, np.flatnonzero(np.diff(tile[order])) + 1):
                found[own] = self._tile(int(tile[own[0]]), across)[row[own] % _TILE, column[own] % _TILE]
            values[is_inside] = found
        return values, is_inside

    def _tile(self, number: int, across: int) -> NDArray[np.float32]:
        if number not in self._tiles:
            spans = (
                slice(at * _TILE, min((at + 1) * _TILE, size))
                for at, size in zip(divmod(number, across), self.shape, strict=True)
            )
            try:
                values = np.ma.filled(self._read(*spans).astype(np.float32), np.nan)
            except (rasterio.errors.RasterioError, RuntimeError) as error:
                raise RefusedFileError(f"{self.name} is damaged or cut short") from error
            values[(np.abs(values) > _DEEPEST_M) | (np.abs(values) == 9999)] = np.nan
            self._tiles[number] = values * np.float32(_METRES_PER_UNIT[self._unit])
            self.cells_read += values.size
        return self._tiles[number]

    def _open_tiff(self, path: Path, stack: ExitStack) -> tuple[CRS, Any, tuple[int, int]]:
        stack.enter_context(rasterio.Env(GDAL_CACHEMAX=64 << 20))
        with warnings.catch_warnings(action="ignore"):
            image = stack.enter_context(rasterio.open(path))
        if not image.crs or image.count > 2:
            raise RefusedFileError("it is not one band of depths with a reference system")
        self._unit = (image.units[0] or "").lower()
        self._read = lambda *spans: (
            image.read(1, window=Window.from_slices(*spans), masked=True) * image.scales[0] + image.offsets[0]
        )
        return CRS(image.crs.to_wkt()), image.transform, image.shape

    def _open_netcdf(self, path: Path, stack: ExitStack) -> tuple[CRS, Any, tuple[int, int]]:
        file = stack.enter_context(netCDF4.Dataset(path))
        fields = [one for one in file.variables.values() if one.ndim == 2]
        named = [one for name in _NAMES for one in fields if one.name.lower() == name] or fields * (len(fields) == 1)
        if not named:
            raise RefusedFileError(
                f"it has no variable for depth or elevation (it has {', '.join(list(file.variables)[:12])})"
            )
        variable = named[0]
        x, y, crs, unit = axes_of(file, variable)
        x_at, y_at = (np.asarray(axis[:], float) * (unit or 1) for axis in (x, y))
        if x.ndim + y.ndim != 2 or any(
            len(one) < 2 or np.ptp(np.diff(one)) > 0.1 * abs(one[1] - one[0]) for one in (x_at, y_at)
        ):
            raise RefusedFileError("its grid is not regular")
        words = f"{variable.name.lower()} {attribute(variable, 'standard_name')}"
        self._stated = attribute(variable, "positive") or ("up" if "elevation" in words or "height" in words else "")
        self._unit = attribute(variable, "units")
        is_upright = variable.dimensions[0] == y.dimensions[0]
        self._read = lambda rows, columns: variable[rows, columns] if is_upright else variable[columns, rows].T
        width, height = ((one[-1] - one[0]) / (len(one) - 1) for one in (x_at, y_at))
        return (
            CRS(crs),
            rasterio.Affine(width, 0, x_at[0] - width / 2, 0, height, y_at[0] - height / 2),
            (len(y_at), len(x_at)),
        )
