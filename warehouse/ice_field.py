"""Sea-ice concentration on a regular grid: the one form that every ice product is read into."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from typing import TYPE_CHECKING, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from searisk.models.geodesy import METRES_PER_DEGREE, CellGrid, wrapped_deg
from searisk.warehouse.settings.ice import IceSettings

if TYPE_CHECKING:
    from pyproj import Transformer

# Values are hundredths of a percent. Whole numbers keep a class boundary such as 70 % exact.
FULL_COVER = 10_000
POLE_HOLE, COAST, LAND, MISSING = 65_001, 65_002, 65_003, 65_004


@dataclass(frozen=True)
class Grid:
    crs: str
    left: float
    top: float
    cell_width: float
    cell_height: float
    """The outer corner and the cell size are in the units of the CRS."""
    rows: int
    columns: int

    @classmethod
    def of(cls, cells: CellGrid) -> "Grid":
        return cls("EPSG:4326", -180, 90, 2 * cells.cell_deg, cells.cell_deg, cells.count, cells.count)

    @property
    def in_degrees(self) -> bool:
        return _is_geographic(self.crs)

    @property
    def cell_km(self) -> tuple[float, float]:
        """Height and width; for a grid in degrees, at its middle."""
        if not self.in_degrees:
            return self.cell_height / 1000, self.cell_width / 1000
        middle_lat = self.top - self.rows * self.cell_height / 2
        degree_km = METRES_PER_DEGREE / 1000
        return degree_km * self.cell_height, degree_km * self.cell_width * float(np.cos(np.radians(middle_lat)))

    def cells(self, lat: NDArray[np.float64], lon: NDArray[np.float64]) -> NDArray[np.int64]:
        """The index of each point's cell, row by row from the top; -1 outside the grid."""
        x, y = _to_plane(self.crs).transform(lon, lat)
        column = np.floor(((x - self.left) % 360 if self.in_degrees else x - self.left) / self.cell_width)
        row = np.floor((self.top - y) / self.cell_height)
        inside = (column >= 0) & (column < self.columns) & (row >= 0) & (row < self.rows)
        index = np.full(len(lat), -1, dtype=np.int64)
        index[inside] = row[inside] * self.columns + column[inside]
        return index

    def coarsened(self, factor: int) -> "Grid":
        sizes = factor * self.cell_width, factor * self.cell_height
        return Grid(self.crs, self.left, self.top, *sizes, -(-self.rows // factor), -(-self.columns // factor))

    def plane_centres(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        x, y = np.meshgrid(
            self.left + (np.arange(self.columns) + 0.5) * self.cell_width,
            self.top - (np.arange(self.rows) + 0.5) * self.cell_height,
        )
        return x, y

    def centres(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Latitude and longitude of every cell's centre."""
        lon, lat = _to_plane(self.crs).transform(*self.plane_centres(), direction="INVERSE")
        return lat, wrapped_deg(lon) if self.in_degrees else lon


@dataclass(frozen=True)
class Stages:
    """The ice of a chart's polygons by its stages of development."""

    polygon: NDArray[np.int32]
    """For each cell, row by row, its position in `codes`."""
    codes: Sequence[str]
    """Tenths and SIGRID-3 codes, such as `3:95 7:91`. A trace has 0 tenths, and ice of unknown stage the code 99."""


@dataclass(frozen=True)
class IceField:
    grid: Grid
    values: NDArray[np.uint16]
    """Rows by columns, top row first."""
    thickness_cm: NDArray[np.uint16] | None = None
    """MISSING where unknown."""
    is_daily: bool = True
    """Not a chart or a mean over a period."""
    stages: Stages | None = None
    has_types: bool = False
    """It tells the types of its ice, by stages or thickness. A chart's thickness, being of one stage, does not."""
    spill_over: NDArray[np.bool_] | None = None
    """The cells whose ice was taken for the signal of nearby land, and removed."""

    @classmethod
    def from_arrow(cls, grid: Grid, rows: pa.Table, is_daily: bool = True, has_types: bool = False) -> Self:
        shape, thickness = (grid.rows, grid.columns), rows["thickness_cm"]
        known = thickness.fill_null(MISSING).to_numpy().reshape(shape) if thickness.null_count < len(rows) else None
        stages = None
        if "stages" in rows.column_names and rows["stages"].null_count < len(rows):
            coded = rows["stages"].dictionary_encode().combine_chunks()
            stages = Stages(coded.indices.to_numpy(), coded.dictionary.to_pylist())
        return cls(grid, rows["value"].to_numpy().reshape(shape), known, is_daily, stages, has_types)

    def to_arrow(self) -> pa.Table:
        """As the table `ice_grids`."""
        thickness = pa.nulls(self.values.size, pa.uint16()) if self.thickness_cm is None else self.thickness_cm.ravel()
        stages = (
            {"stages": pa.DictionaryArray.from_arrays(self.stages.polygon, self.stages.codes)} if self.stages else {}
        )
        return pa.table({"value": self.values.ravel(), "thickness_cm": thickness, **stages})


FieldsOfDay = Callable[[date], Sequence[IceField]]
NSIDC_NORTH = Grid("EPSG:3411", -3_850_000, 5_850_000, 25_000, 25_000, rows=448, columns=304)
NSIDC_SOUTH = Grid("EPSG:3412", -3_950_000, 4_350_000, 25_000, 25_000, rows=332, columns=316)


def days_consulted(day: date, settings: IceSettings) -> list[date]:
    """The day and those that may stand in for it, nearest first."""
    offsets = sorted(range(-settings.fill_days, settings.fill_days + 1), key=abs)
    return [day + timedelta(days=offset) for offset in offsets]


@cache
def _is_geographic(crs: str) -> bool:
    from pyproj import CRS

    return CRS(crs).is_geographic


@cache
def _to_plane(crs: str) -> "Transformer":
    from pyproj import CRS, Transformer

    # Ice products put plain latitudes on their own ellipsoid, so no datum shift is wanted.
    return Transformer.from_crs(CRS(crs).geodetic_crs, crs, always_xy=True)
