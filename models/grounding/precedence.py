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
    return Seabed([*depths, *structures, *works], [RaisedGrid(grid, [(np.nan, area)]) for grid in grids])


@dataclass(frozen=True)
class RaisedGrid:
    grid: DepthGrid
    floors: Sequence[tuple[float, Any]]
    """Areas with the least depth inside each. NaN makes the grid's depth unknown there."""

    @property
    def name(self) -> str:
        return self.grid.name

    @property
    def cell_m(self) -> float:
        return self.grid.cell_m

    def cells(self, lat: Floats, lon: Floats) -> Points:
        return self.grid.cells(lat, lon)

    def depth_m(self, cells: Points) -> Floats:
        depth_m = self.grid.depth_m(cells)
        at = np.flatnonzero(~(depth_m >= np.max([floor_m for floor_m, _ in self.floors])))
        own = cells.ravel()[at]
        is_inside = shapely.contains_xy(self._in_cells[-1], own.real, own.imag)
        at, own = at[is_inside], own[is_inside]
        for (floor_m, _), area in zip(self.floors, self._in_cells, strict=False):
            inside = at[shapely.contains_xy(area, own.real, own.imag)]
            depth_m.flat[inside] = np.maximum(depth_m.flat[inside], floor_m)
        return depth_m

    @cached_property
    def _in_cells(self) -> np.ndarray:
        """Each area, and last all together."""
        dense = shapely.segmentize([area for _, area in self.floors], _STRAIGHT_DEG)
        areas = shapely.transform(dense, lambda xy: self.cells(xy[:, 1], xy[:, 0])[:, None].view(float))
        # What lies across 180° is there twice.
        areas = [shapely.union_all(shapely.make_valid(shapely.get_parts(one), method="structure")) for one in areas]
        areas = np.array([*areas, shapely.union_all(areas)], object)
        shapely.prepare(areas)
        return np.asarray(areas)
