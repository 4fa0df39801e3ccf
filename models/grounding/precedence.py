"""Where one source of depths takes the place of others: a finer chart, or planned dredging."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from searisk.models.geodesy import Floats
from searisk.models.grounding.seabed import DepthGrid, Obstacle, Seabed
from searisk.models.legs.chart import Points

_STRAIGHT_DEG = 0.005


def outside(obstacles: Sequence[Obstacle], area: Any) -> list[Obstacle]:
    """What is left of each beyond an area."""
    shapes = np.array([one.shape for one in obstacles], object)
    shapely.prepare(area)
    is_cut = shapely.intersects(area, shapes)
    shapes[is_cut] = shapely.difference(shapely.make_valid(shapes[is_cut], method="structure"), area)
    return [
        replace(one, shape=shape) if cut else one
        for one, shape, cut in zip(obstacles, shapes, is_cut, strict=True)
        if not shape.is_empty
    ]


def with_works(standing: Sequence[Obstacle], grids: Sequence[DepthGrid], works: Sequence[Obstacle]) -> Seabed:
    """A planned depth area replaces all depths inside it, since dredging makes water deeper."""
    if not (areas := [one.shape for one in works if one.depth_m is not None and one.shape.area]):
        return Seabed([*standing, *works], grids)
    area, structures = shapely.union_all(areas), [one for one in standing if one.depth_m is None]
    depths = outside([one for one in standing if one.depth_m is not None], area)
    return Seabed([*depths, *structures, *works], [_GridOutside(grid, area) for grid in grids])


@dataclass(frozen=True)
class _GridOutside:
    grid: DepthGrid
    area: Any

    @property
    def name(self) -> str:
        return self.grid.name

    @property
    def cell_m(self) -> float:
        return self.grid.cell_m

    def cells(self, lat: Floats, lon: Floats) -> Points:
        return self.grid.cells(lat, lon)

    def depth_m(self, cells: Points) -> Floats:
        return np.where(shapely.contains_xy(self._in_cells, cells.real, cells.imag), np.nan, self.grid.depth_m(cells))

    @cached_property
    def _in_cells(self) -> Any:
        dense = shapely.segmentize(self.area, _STRAIGHT_DEG)
        area = shapely.transform(dense, lambda xy: self.cells(xy[:, 1], xy[:, 0])[:, None].view(float))
        shapely.prepare(area)
        return area
