"""The shortest way round some areas, on a chart."""

from typing import Any

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra

from searisk.models.legs.chart import Points

_MOST_CORNERS, _TOUCHING_M = 500, 2.0
# A corner of the clearance's round edge turns by a sixteenth of a circle.
_QUARTER_SEGMENTS = 4


def as_points(shape: Any) -> Points:
    return np.asarray(shapely.get_coordinates(shape) @ [1, 1j])


def as_line(points: Points) -> Any:
    return shapely.linestrings(points.real, points.imag)


def kept_off(area: Any, clearance_m: float) -> Any:
    """The area with its clearance, which its straight edges keep in full."""
    return area.simplify(20).buffer(clearance_m / np.cos(np.pi / 4 / _QUARTER_SEGMENTS) + 25, _QUARTER_SEGMENTS)


def shortest_way(start: complex, end: complex, closed: Any, within: Any) -> Points | None:
    """It may run along the edge of what is `closed`. None if there is no way."""
    corners = np.unique(as_points(closed))
    corners = corners[shapely.contains_xy(within, corners.real, corners.imag)]
    by_detour = np.argsort(np.abs(corners - start) + np.abs(corners - end), kind="stable")
    nodes, inside = np.array([start, end, *corners[by_detour[:_MOST_CORNERS]]]), closed.buffer(-_TOUCHING_M)
    shapely.prepare(inside)
    first, second = np.triu_indices(len(nodes), 1)
    ends = np.stack([nodes[first], nodes[second]], axis=1)
    is_clear = ~shapely.intersects(inside, shapely.linestrings(ends.real, ends.imag))
    lengths_m = np.zeros((len(nodes), len(nodes)))
    # A metre for each step prefers the way with the fewest corners.
    lengths_m[first, second] = (np.abs(nodes[first] - nodes[second]) + 1) * is_clear
    way, (reach_m, before) = [1], dijkstra(lengths_m, directed=False, indices=0, return_predecessors=True)
    if np.isinf(reach_m[1]):
        return None
    while way[-1]:
        way.append(before[way[-1]])
    return np.asarray(nodes[way[::-1]])
