"""Ships as soundings: where enough of them sailed over a shoal and stayed afloat, the shoal is not there.

1. Take each shoal, grid and shore alone, and find where ships that need more water sailed over it.
2. Keep each patch of such tracks in which three different ships come together. One whose draught is a guess counts
   half, except on land. The shipped coastline is so coarse that one ship will do.
3. There the water is as deep as the deepest of them needs. That holds a margin beyond their tracks, since ships keep
   some way off a bank: at the outermost track, one ship in every few would hit it.

So a shoal is never moved by ships that only sailed over another one, and a structure never is.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from rasterio import Affine
from rasterio.features import shapes as shapes_of
from scipy.ndimage import label, maximum_filter, minimum_filter

from searisk.models.geodesy import Floats, wrapped_deg
from searisk.models.grounding.precedence import RaisedGrid
from searisk.models.grounding.seabed import COASTLINE, DepthGrid, Obstacle, Seabed
from searisk.models.legs.chart import Points
from searisk.models.legs.network import Leg

ENOUGH_SHIPS = 3
_CELLS_A_MARGIN, _LEVEL_M, _SAME_DEPTH_M = 3, 0.5, 1.0


@dataclass(frozen=True)
class Soundings:
    """Points along the tracks near one leg, on its plane."""

    points: Points
    ship: np.ndarray
    needed_m: Floats
    """The least charted depth in which the ship surely floated."""
    modelled_m: Floats
    """The same by the draught that the model gives it, which may be a guess."""
    weight: Floats

    def __getitem__(self, which: np.ndarray) -> "Soundings":
        return Soundings(*(getattr(self, one.name)[which] for one in fields(self)))


class Overruled(NamedTuple):
    """One source's fault near one leg."""

    source: int
    """Its number in the seabed."""
    lat: Floats
    lon: Floats
    stated_m: Floats
    soundings: Soundings
    floors: dict[float, Any]
    """By depth, the area in degrees that is at least so deep."""


def overruled_near(leg: Leg, soundings: Soundings, margin_m: float, seabed: Seabed) -> Iterator[Overruled]:
    for source, own, stated_m in _too_shallow(leg, soundings, seabed):
        own = replace(own, weight=np.where(np.isinf(stated_m), 1, own.weight))
        is_sure = _is_borne_out(own, margin_m, 1 if seabed.names[source] == COASTLINE else ENOUGH_SHIPS)
        if is_sure.any():
            own, stated_m = own[is_sure], stated_m[is_sure]
            grid = seabed.grids[source - len(seabed.shapes)] if source >= len(seabed.shapes) else None
            floors = _floors(leg, own, stated_m, margin_m, grid)
            yield Overruled(source, *leg.off_plane(own.points), stated_m, own, floors)


def corrected(
    obstacles: Sequence[Obstacle], grids: Sequence[DepthGrid], faults: Iterable[tuple[int, dict[float, Any]]]
) -> tuple[list[Obstacle], list[DepthGrid]]:
    """Each fault is its `source` and `floors`. Where the coastline was wrong, the depth becomes unknown."""
    parts: dict[int, dict[float, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for source, areas in faults:
        for floor_m, area in areas.items():
            parts[source][floor_m].append(area)

    def floors(source: int) -> list[tuple[float, Any]]:
        return [(floor_m, shapely.union_all(own)) for floor_m, own in sorted(parts[source].items(), reverse=True)]

    mended = []
    for source, one in enumerate(obstacles):
        left = shapely.make_valid(one.shape, method="structure") if source in parts else one.shape
        for floor_m, area in floors(source) if source in parts else ():
            raised, left = left & area, left - area
            mended += [replace(one, shape=raised, depth_m=floor_m)] * (one.name != COASTLINE)
        mended.append(one if left is one.shape else replace(one, shape=left))
    numbered = enumerate(grids, start=len(obstacles))
    return [one for one in mended if not one.shape.is_empty], [
        RaisedGrid(grid, floors(source)) if source in parts else grid for source, grid in numbered
    ]


def _too_shallow(leg: Leg, soundings: Soundings, seabed: Seabed) -> Iterator[tuple[int, Soundings, Floats]]:
    soundings = soundings[np.argsort(soundings.points.real, kind="stable")]
    x, y = soundings.points.real, soundings.points.imag
    corners = np.add.outer(np.linspace(x[0], x[-1], 9), 1j * np.array([y.min(), y.max()])).ravel()
    outlines = seabed.around(leg, corners, soundings.needed_m.max())
    for polygon, source in zip(outlines.polygons, outlines.obstacle.tolist(), strict=True):
        if seabed.is_structure[source] or polygon.is_empty:
            continue
        west, south, east, north = polygon.bounds
        at = np.arange(*np.searchsorted(x, [west, east]))
        at = at[(y[at] >= south) & (y[at] <= north) & (soundings.needed_m[at] > seabed.depth_m[source])]
        shapely.prepare(polygon)
        if len(at := at[shapely.contains_xy(polygon, x[at], y[at])]):
            yield source, soundings[at], np.full(len(at), seabed.depth_m[source])
    for source, grid in enumerate(seabed.grids, start=len(seabed.shapes)):
        depth_m = grid.depth_m(grid.cells(*leg.off_plane(soundings.points)))
        if len(at := np.flatnonzero(depth_m < soundings.needed_m)):
            yield source, soundings[at], depth_m[at]


def _is_borne_out(own: Soundings, block_m: float, enough: int) -> np.ndarray:
    """The points that hang together with a place where enough ships lie within three blocks by three."""
    column, row = ((axis // block_m - axis.min() // block_m).astype(np.int64) + 1 for axis in _axes(own.points))
    height, ship = row.max() + 2, np.unique(own.ship, return_inverse=True)[1]
    block, ships = column * height + row, ship.max() + 1
    weight = np.zeros(ships)
    np.maximum.at(weight, ship, own.weight)
    around = np.add.outer(np.array([-1, 0, 1]) * height, [-1, 0, 1]).ravel()
    near, which = np.divmod(np.unique(np.add.outer(np.unique(block * ships + ship), around * ships)), ships)
    is_sailed = np.zeros((column.max() + 1, row.max() + 1), bool)
    is_sailed[column, row] = True
    patch = label(is_sailed, np.ones((3, 3)))[0][column, row]
    return np.isin(patch, np.unique(patch[np.bincount(near, weight[which])[block] >= enough]))


def _floors(leg: Leg, own: Soundings, stated_m: Floats, margin_m: float, grid: DepthGrid | None) -> dict[float, Any]:
    cell_m, reach = margin_m / _CELLS_A_MARGIN, _CELLS_A_MARGIN
    first = [axis.min() // cell_m - reach for axis in _axes(own.points)]
    column, row = (
        (axis // cell_m - start).astype(np.int64) for axis, start in zip(_axes(own.points), first, strict=True)
    )
    disc = np.hypot(*np.mgrid[-reach : reach + 1, -reach : reach + 1]) <= reach + 0.2
    level = np.zeros((row.max() + reach + 1, column.max() + reach + 1), np.int16)
    np.maximum.at(level, (row, column), np.maximum(np.ceil(own.modelled_m / _LEVEL_M), 1).astype(np.int16))
    level = maximum_filter(level, footprint=disc, mode="constant")
    if grid:
        # Disproving a depth says nothing against a reef beside it.
        disproved_m = np.full(level.shape, np.inf)
        np.minimum.at(disproved_m, (row, column), stated_m)
        disproved_m = minimum_filter(disproved_m, footprint=disc, mode="constant", cval=np.inf)
        rows, columns = np.nonzero(level)
        centres = cell_m * (columns + first[0] + 0.5 + 1j * (rows + first[1] + 0.5))
        is_reef = grid.depth_m(grid.cells(*leg.off_plane(centres))) < disproved_m[rows, columns] - _SAME_DEPTH_M
        level[rows[is_reef], columns[is_reef]] = 0

    def in_degrees(xy: Floats) -> Floats:
        lat, lon = leg.off_plane(xy[:, 0] + 1j * xy[:, 1])
        return np.column_stack([wrapped_deg(lon, leg.start_lon), lat])

    place, found = Affine(cell_m, 0, first[0] * cell_m, 0, cell_m, first[1] * cell_m), defaultdict(list)
    for shape, value in shapes_of(level, level > 0, transform=place):
        found[value * _LEVEL_M].append(shapely.geometry.shape(shape))
    # The levels overlap a little, lest rounding leave slivers of the shoal between them.
    areas = {
        floor_m: shapely.transform(
            shapely.MultiPolygon(own).buffer(0.5, join_style="mitre").segmentize(500), in_degrees
        )
        for floor_m, own in found.items()
    }
    return {floor_m: _on_both_sides_of_180(area) for floor_m, area in areas.items()}


def _on_both_sides_of_180(area: Any) -> Any:
    area, (west, _, east, _) = shapely.make_valid(area, method="structure"), area.bounds
    shifts = [0] + [-360] * (east > 180) + [360] * (west < -180)
    return shapely.union_all([shapely.affinity.translate(area, shift) for shift in shifts])


def _axes(points: Points) -> tuple[Floats, Floats]:
    return points.real, points.imag
