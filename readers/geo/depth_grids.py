"""A grid's values as depths, read a tile at a time where they are asked for."""

import re
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import rasterio
from numpy.typing import NDArray
from pyproj import Transformer

from searisk.models.geodesy import METRES_PER_DEGREE, wrapped_deg
from searisk.readers.geo.rasters import open_raster
from searisk.readers.vocabulary import metres_per
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.land import is_land, is_near_land
from searisk.warehouse.settings.grounding import DepthFiles

Floats = NDArray[np.float64]
ASK = "under [[grounding.depths]] in searisk.toml"
_TILE = 256
_WHOLE_UP_TO_CELLS, _DEEPEST_M, _CLEAR_SHARE = 4_000_000, 11_000, 0.8
_NO_VALUES = (9999, 32767, 32768, 99999)
# The coastline is good to about this much.
_OFFSHORE_NM = 3


def unit_question(path: Path, *, is_in_feet: bool) -> None:
    """Depths without a unit are metres, unless something speaks of another."""
    if is_in_feet or re.search(r"(?<![a-z])(ft|feet|fathoms?)(?![a-z])", path.stem.lower()):
        cause = "its plane is in feet" if is_in_feet else "its name speaks of another than metres"
        raise RefusedFileError(f'its depths state no unit, and {cause}; set unit = "ft" or "m" {ASK}')


class GridFile:
    """Open until `stack` is closed."""

    def __init__(self, path: Path, how: DepthFiles, stack: ExitStack) -> None:
        self.name, self.how, self.cells_read = path.name, how, 0
        self._tiles: dict[int, NDArray[np.float32]] = {}
        crs, self._place, self.shape, self._read, unit, self._stated = open_raster(path, stack)
        x, y = self._place @ (np.array([0, self.shape[1]]), np.array([0, self.shape[0]]))
        if crs.is_geographic != (np.abs(y).max() <= 91 and np.abs(x).max() <= 541):
            raise RefusedFileError(
                f"its corners, such as {x[0]:g}, {y[0]:g}, do not fit its reference system, which is in "
                + ("degrees" if crs.is_geographic else "metres")
            )
        if not (unit := how.unit or unit):
            unit_question(path, is_in_feet="foot" in crs.axis_info[0].unit_name.lower())
        if not (unit_m := metres_per(unit or "m")):
            raise RefusedFileError(f"its values are in `{unit}`, and not in metres or feet; set unit {ASK}")
        self._unit_m = np.float32(unit_m)
        self._middle_lon = x.mean() if crs.is_geographic else None
        self._to_grid = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
        plane_m = METRES_PER_DEGREE if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
        self.cell_m = float(np.hypot(self._place.b, self._place.e) * plane_m)

    def cells(self, lat: Floats, lon: Floats) -> np.ndarray:
        x, y = self._to_grid.transform(lon, lat)
        if self._middle_lon is not None:
            x = wrapped_deg(x, self._middle_lon)
        column, row = ~self._place @ (np.nan_to_num(x, posinf=-1e9), np.nan_to_num(y, posinf=-1e9))
        return np.asarray(column + 1j * row)

    def depth_m(self, cells: np.ndarray) -> Floats:
        values, is_inside = self._values(cells)
        depth_m = (self.how.surface_m or 0) - values if self.how.positive == "up" else values
        is_dry = (depth_m <= 0) | (values == 0) | (np.isnan(values) & is_inside & (self.how.nodata == "land"))
        return np.where((values == 0) & (self.how.zero == "unknown"), np.nan, np.where(is_dry, -np.inf, depth_m))

    def understood(self) -> DepthFiles:
        """With what the settings leave open, going by the file's own words, or by its values at sea and on land."""
        side = 80 if np.prod(self.shape) <= _WHOLE_UP_TO_CELLS else 9
        column, row = np.meshgrid(*((np.arange(side) + 0.5) / side * size for size in self.shape[::-1]))
        values = self._values(column + 1j * row)[0]
        x, y = self._place @ (column, row)
        lon, lat = self._to_grid.transform(x, y, direction="INVERSE")
        is_dry, is_empty = is_land(lat, lon), np.isnan(values)
        nodata = "land" if is_dry[is_empty].sum() > _CLEAR_SHARE * is_empty.sum() else "unknown"
        found = {
            "positive": self._positive(values[~is_empty & (values != 0)], is_dry[~is_empty & (values != 0)]),
            "nodata": self.how.nodata or nodata,
            "zero": self.how.zero or _meaning_of_zero(values == 0, lat, lon),
            "unit": next((one for one in ("m", "ft", "fathom") if np.float32(metres_per(one)) == self._unit_m), None),
        }
        return self.how.model_copy(update=found)

    def _positive(self, values: Floats, is_dry: NDArray[np.bool_]) -> str:
        signs = np.sign(values[~is_dry])
        if not len(signs) or len(signs) < 0.1 * len(values):
            # On a lake or a river the coastline says nothing, but no land lies wholly below the datum.
            signs = np.sign(values) * (values <= 0).all()
        shown = {name for name, sign in (("down", 1), ("up", -1)) if (signs == sign).sum() > _CLEAR_SHARE * len(signs)}
        told = self.how.positive or ("up" if self.how.surface_m is not None else None)
        if len(ways := {told} if told else (shown | {self._stated}) - {""}) != 1:
            raise RefusedFileError(
                f'it is not clear whether it holds depths or elevations; set positive = "down" or "up" {ASK}, or '
                "surface_m for the heights of a lake's bed"
            )
        if ways == {"up"} and len(values) and is_dry.mean() > _CLEAR_SHARE and values.min() > (self.how.surface_m or 0):
            raise RefusedFileError(f"all of it lies above the water; for a lake, set surface_m {ASK}")
        return ways.pop()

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
            values[(np.abs(values) > _DEEPEST_M / self._unit_m) | np.isin(np.abs(values), _NO_VALUES)] = np.nan
            self._tiles[number] = values * self._unit_m
            self.cells_read += values.size
        return self._tiles[number]


def _meaning_of_zero(is_zero: NDArray[np.bool_], lat: Floats, lon: Floats) -> str:
    """A field of zeros that reaches the grid's edge is land, or what a survey left out. One inside is an island."""
    if is_zero.mean() < 0.02 or is_zero.sum() == is_zero[1:-1, 1:-1].sum():
        return "land"
    offshore = 1 - is_near_land(lat[is_zero], lon[is_zero], _OFFSHORE_NM).mean()
    if offshore > 0.5:
        return "unknown"
    if offshore > 1 - _CLEAR_SHARE or is_land(lat[is_zero], lon[is_zero]).mean() < 1 - _CLEAR_SHARE:
        raise RefusedFileError(
            f'{is_zero.mean():.0%} of its cells are 0, many of them at sea; set zero = "land" or "unknown" {ASK}'
        )
    return "land"
