"""Depths and structures, and the part of them that lies around one leg."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import shapely

from searisk.models.geodesy import Floats, metres_per_degree, wrapped_deg
from searisk.models.legs.chart import Points
from searisk.models.legs.network import Leg

LAND = -np.inf
"""The depth of land and of structures, which no water level floats a ship over."""
COASTLINE = "coastline (coarse)"
"""The name of the land that no input gave."""
_STRAIGHT_DEG = 0.005


@dataclass(frozen=True, eq=False)
class Obstacle:
    name: str
    shape: Any
    """A Shapely geometry in longitude and latitude."""
    depth_m: float | None = None
    """0 is land. Without a depth it is a structure."""
    width_m: float = 10.0
    """Of a point or a line."""
    clearance_m: float | None = None
    """Of a span that ships may pass under; NaN if it is not known."""
    reduction_factor: float = 1.0
    """It divides the causation factor of the ships under power that head for it."""
    protects: bool = False
    """It is there to be struck in another's place, so its own hits are no accidents."""
    is_pier: bool = False
    bridge: str | None = None
    strength_mn: float | None = None


class DepthGrid(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def cell_m(self) -> float: ...

    def cells(self, lat: Floats, lon: Floats) -> Points:
        """Complex: column and row, with their fractions."""

    def depth_m(self, cells: Points) -> Floats:
        """NaN where it is not known, and minus infinity on land."""


class Seabed:
    """Obstacles are numbered in order, and the grids after them."""

    def __init__(self, obstacles: Sequence[Obstacle], grids: Sequence[DepthGrid] = ()) -> None:
        self.grids, self.names = grids, [one.name for one in obstacles] + [one.name for one in grids]
        self.shapes = np.array([one.shape for one in obstacles], object)
        broken = ~shapely.is_valid(self.shapes)
        self.shapes[broken] = shapely.make_valid(self.shapes[broken], method="structure")
        self.width_m = np.array([one.width_m for one in obstacles])
        self.depth_m = np.array([one.depth_m or LAND for one in obstacles], float)
        self.is_structure = np.array([one.depth_m is None for one in obstacles] + [False] * len(grids), bool)
        self.clearance_m = np.array([one.clearance_m or 0 for one in obstacles] + [0] * len(grids), float)
        self.reduction = np.array([one.reduction_factor for one in obstacles] + [1] * len(grids), float)
        self.obstacles = obstacles
        self.protects = np.array([one.protects for one in obstacles] + [False] * len(grids), bool)
        self.tree = shapely.STRtree(self.shapes)

    def depth_at(self, lat: Floats, lon: Floats) -> Floats:
        """The shallowest that any source gives, or NaN."""
        depth_m = np.full(len(lat), np.nan)
        for shift in (-360, 0, 360) if len(lat) else ():
            near = self.tree.query(shapely.box(lon.min() + shift, lat.min(), lon.max() + shift, lat.max()))
            if len(near := near[~self.is_structure[near]]):
                shapely.prepare(self.shapes[near])
                shape, point = shapely.STRtree(shapely.points(lon + shift, lat)).query(self.shapes[near], "intersects")
                np.fmin.at(depth_m, point, self.depth_m[near[shape]])
        for grid in self.grids:
            depth_m = np.fmin(depth_m, grid.depth_m(grid.cells(lat, lon)))
        return depth_m

    def around(self, leg: Leg, corners: Points, deepest_m: float) -> "Outlines":
        """On the leg's plane, the shapes near some points that are shallower than a depth."""
        lat, lon = leg.off_plane(corners)
        lon = wrapped_deg(lon, lon[0])
        margin_m = 50 + 0.02 * np.abs(corners - corners.mean()).max() + self.width_m.max(initial=0)
        east, north = margin_m / np.array(metres_per_degree(np.abs(lat).max()))
        shapes, numbers = [], []
        for shift in (-360, 0, 360):
            box = lon.min() + shift - east, lat.min() - north, lon.max() + shift + east, lat.max() + north
            near = np.sort(self.tree.query(shapely.box(*box)))
            numbers.append(near[self.depth_m[near] < deepest_m])
            shapes.append(shapely.clip_by_rect(self.shapes[numbers[-1]], *box))
        parts, owner = shapely.get_parts(np.concatenate(shapes), return_index=True)
        owner = np.concatenate(numbers)[owner]
        parts = shapely.transform(
            shapely.segmentize(parts, _STRAIGHT_DEG), lambda xy: leg.on_plane(xy[:, 1], xy[:, 0])[:, None].view(float)
        )
        is_thin = shapely.get_dimensions(parts) < 2
        parts[is_thin] = shapely.buffer(parts[is_thin], self.width_m[owner[is_thin]] / 2)
        return Outlines(parts, owner)


@dataclass(frozen=True)
class Outlines:
    """Polygons on a plane, each a part of one obstacle."""

    polygons: np.ndarray
    obstacle: np.ndarray

    @cached_property
    def edges(self) -> tuple[Points, Points, np.ndarray]:
        """The start, the end and the polygon of each edge."""
        rings, polygon = shapely.get_rings(self.polygons, return_index=True)
        xy, ring = shapely.get_coordinates(rings, return_index=True)
        points, first = xy[:, 0] + 1j * xy[:, 1], np.flatnonzero(np.diff(ring) == 0)
        return points[first], points[first + 1], polygon[ring[first]]

    def widened(self, which: np.ndarray, across: complex, by_m: float) -> "Outlines":
        """With some polygons reaching further to both sides along one direction."""

        def scaled(polygons: np.ndarray, turn: complex, factor: float, back: complex) -> np.ndarray:
            def move(xy: Floats) -> Floats:
                points = (xy[:, 0] + 1j * xy[:, 1]) * turn
                return np.asarray(((points.real + 1j * factor * points.imag) * back)[:, None].view(float))

            return np.asarray(shapely.transform(polygons, move))

        polygons = self.polygons.copy()
        polygons[which] = scaled(shapely.buffer(scaled(polygons[which], 1 / across, 100, 1), by_m), 1, 0.01, across)
        return Outlines(polygons, self.obstacle)
