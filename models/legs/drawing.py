"""From drawn lines to a network.

1. Thin a line that was traced along a track, and snap points that lie close together into one node.
2. Add a node where two lines cross, and cut each line at every node that it touches.
3. Name the pieces, which are the legs, after their lines, and the waypoints after their legs.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from searisk.models.geodesy import MEAN_RADIUS_M, Floats, earth_centred_m, lat_lon, unit_vectors
from searisk.models.legs.network import Leg, Network

_LONGEST_LEG_M, MOST_LEGS = 1_000_000, 10_000
_MOST_DRAWN_POINTS, _LONGEST_THINNED_M = 1000, 50_000
_WIDTHS_M = (10, 200_000)


@dataclass(frozen=True)
class Line:
    name: str
    points: Sequence[tuple[float, float]]
    """Latitude and longitude."""
    width_m: float
    pilotage: bool = False
    sparse: bool = False


class LineError(ValueError):
    def __init__(self, line: str, message: str) -> None:
        super().__init__(message)
        self.line = line


def thinned(line: Line, snap_m: float) -> Line:
    """A line that was traced along a track, with only the points that shape it. A drawn line stays as it is."""
    _check_lines([line])
    vectors = unit_vectors(*np.array(line.points).T).T * MEAN_RADIUS_M
    if len(vectors) <= _MOST_DRAWN_POINTS:
        nodes, node_of = _merge_near(vectors, snap_m)
        if np.linalg.norm(vectors - nodes[node_of] * MEAN_RADIUS_M, axis=1).max() <= 2 * snap_m + 1e-3:
            return line
    tolerance_m = max(min(snap_m / 2, line.width_m / 10), 1)
    kept, spans = {0, len(vectors) - 1}, [(0, len(vectors) - 1)]
    while spans:  # Douglas and Peucker's, on the sphere.
        first, last = spans.pop()
        inner, way = vectors[first + 1 : last] - vectors[first], vectors[last] - vectors[first]
        nearest = vectors[first] + np.clip(inner @ way / max(way @ way, 1e-9), 0, 1)[:, None] * way
        off_m = np.linalg.norm(vectors[first + 1 : last] - _unit(nearest) * MEAN_RADIUS_M, axis=1)
        is_bent = off_m.max(initial=0) > tolerance_m
        if len(inner) and (is_bent or np.linalg.norm(way) > _LONGEST_THINNED_M):
            kept.add(corner := first + 1 + (int(off_m.argmax()) if is_bent else len(inner) // 2))
            spans += [(first, corner), (corner, last)]
            _require_few_legs(len(kept) - 1)
    # Snapping would pull corners that are close together into one.
    corners = [0]
    for corner in sorted(kept)[1:-1]:
        if np.linalg.norm(vectors[[corners[-1], -1]] - vectors[corner], axis=1).min() > snap_m:
            corners.append(corner)
    return replace(line, points=[line.points[corner] for corner in (*corners, -1)])


def drawable(lines: Sequence[Line], snap_m: float = 100.0, fixed: Sequence[Line] = ()) -> list[Line]:
    """Without the lines that run along an earlier or a fixed one, or that snapping leaves nothing of."""
    kept = list(lines)
    while kept:
        try:
            draw_network([*fixed, *kept], snap_m)
        except LineError as error:
            kept.remove(next((line for line in kept if line.name == error.line), kept[-1]))
        else:
            break
    return kept


def draw_network(lines: Sequence[Line], snap_m: float = 100.0) -> Network:
    """Raises ValueError, naming the line, if the lines make no sound network."""
    return _named(lines, *traced(lines, snap_m))


def traced(lines: Sequence[Line], snap_m: float) -> tuple[list[list[int]], Floats]:
    """Each line as the nodes that it passes, and the nodes as unit vectors."""
    _check_lines(lines)
    _require_few_legs(sum(len(line.points) - 1 for line in lines))
    snap = snap_m / MEAN_RADIUS_M
    vertices = unit_vectors(*np.concatenate([line.points for line in lines]).T).T
    nodes, node_of = _merge_near(vertices, snap)
    owner = np.repeat(np.arange(len(lines)), [len(line.points) for line in lines])
    if len(moved := np.flatnonzero(np.linalg.norm(vertices - nodes[node_of], axis=1) > 2 * snap)):
        name, place = lines[owner[moved[0]]].name, _place(vertices[moved[0]])
        raise LineError(name, f"leg `{name}` has many points within {snap_m:g} m near {place}; draw it with fewer")
    chains = [_chain(line, node_of[owner == number].tolist(), nodes, snap_m) for number, line in enumerate(lines)]
    crossings = _crossings(nodes, np.array([step for chain in chains for step in pairwise(chain)]), snap)
    nodes = np.concatenate([nodes, _merge_near(crossings, snap)[0]])
    tree = KDTree(nodes)
    chains = [
        [chain[0], *(node for step in pairwise(chain) for node in _nodes_along(step, tree, snap))] for chain in chains
    ]
    _require_few_legs(sum(len(chain) - 1 for chain in chains))
    return chains, nodes


def lines_of(network: Network) -> list[Line]:
    """The lines that a network was drawn from, as snapped and cut."""
    lines = []
    for name, own in groupby(network.legs, lambda leg: leg.line):
        legs = list(own)
        points = [*((leg.start_lat, leg.start_lon) for leg in legs), (legs[-1].end_lat, legs[-1].end_lon)]
        lines.append(Line(name, points, legs[0].width_m, legs[0].pilotage, legs[0].sparse))
    return lines


def loose_ends(network: Network) -> list[tuple[str, str, float]]:
    """Each leg that stops inside another without joining it: the two names, and the distance in metres."""
    ends = [waypoint for waypoint in network.waypoints if len(waypoint.arms) == 1]
    if not ends:
        return []
    points_m = earth_centred_m(*np.array([(end.lat, end.lon) for end in ends]).T)
    found = []
    for other in network.legs:
        ahead_m, aside_m, above_m = other.locate(points_m)
        distance_m = np.hypot(np.maximum(np.abs(ahead_m) - other.length_m / 2, 0), aside_m)
        for end in np.flatnonzero((distance_m < other.width_m / 2) & (above_m > -MEAN_RADIUS_M)):
            leg = network.leg_of(ends[end].arms[0].in_lane)
            if not {leg.start_waypoint, leg.end_waypoint} & {other.start_waypoint, other.end_waypoint}:
                found.append((leg.name, other.name, float(distance_m[end])))
    return found


def _check_lines(lines: Sequence[Line]) -> None:
    if not lines:
        raise ValueError("there are no legs")
    for line in lines:
        if not _WIDTHS_M[0] <= line.width_m <= _WIDTHS_M[1]:
            raise ValueError(f"leg `{line.name}` needs a width_m in metres, from {_WIDTHS_M[0]} to {_WIDTHS_M[1]:,}")
        if len(line.points) < 2 or not (np.abs(line.points) <= (90, 360)).all():
            raise ValueError(f"leg `{line.name}` needs two or more points on the globe")
    _refuse_repeats([line.name for line in lines])


def _require_few_legs(count: int) -> None:
    if count > MOST_LEGS:
        raise ValueError(f"its lines make over {MOST_LEGS:,} legs, which is the limit; draw them with fewer points")


def _refuse_repeats(names: Sequence[str]) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"the name `{repeated[0]}` is used twice")


def _merge_near(points: Floats, snap: float) -> tuple[Floats, np.ndarray]:
    """The centres of the clusters of points, and each point's cluster."""
    if not len(points):
        return points, np.zeros(0, int)
    near = KDTree(points).query_pairs(snap, output_type="ndarray")
    links = coo_matrix((np.ones(len(near)), tuple(near.T)), shape=(len(points), len(points)))
    count, cluster = connected_components(links, directed=False)
    centres = np.zeros((count, 3))
    np.add.at(centres, cluster, points)
    return _unit(centres), cluster


def _chain(line: Line, visited: list[int], nodes: Floats, snap_m: float) -> list[int]:
    chain = [visited[0], *(node for before, node in pairwise(visited) if node != before)]
    if len(chain) < 2:
        place = _place(nodes[chain[0]])
        raise LineError(
            line.name, f"leg `{line.name}` is no longer than the snapping distance of {snap_m:g} m, at {place}"
        )
    if np.linalg.norm(np.diff(nodes[chain], axis=0), axis=1).max() * MEAN_RADIUS_M > _LONGEST_LEG_M:
        raise ValueError(f"leg `{line.name}` runs over {_LONGEST_LEG_M // 1000:,} km without a point in between")
    return chain


def _crossings(nodes: Floats, steps: np.ndarray, snap: float) -> Floats:
    """Where steps cross, unless a node is there already."""
    start, end = nodes[steps[:, 0]], nodes[steps[:, 1]]
    pole = _unit(np.cross(start, end))
    middles, lengths = KDTree((start + end) / 2), np.linalg.norm(end - start, axis=1)
    pairs: set[tuple[int, int]] = set()
    for step, middle in enumerate(middles.data):
        # Of two steps that cross, the longer has the other's middle within its own length.
        near = np.array(middles.query_ball_point(middle, 1.01 * lengths[step]))
        crosses = _straddles(start[near] @ pole[step], end[near] @ pole[step])
        crosses &= _straddles(pole[near] @ start[step], pole[near] @ end[step])
        pairs |= {(min(step, other), max(step, other)) for other in near[crosses].tolist()}
        _require_few_legs(len(pairs))
    first, second = np.array(sorted(pairs), int).reshape(-1, 2).T
    points = _unit(np.cross(pole[first], pole[second]))
    points *= np.sign((points * start[first]).sum(axis=1, keepdims=True))
    return np.asarray(points[KDTree(nodes).query(points)[0] > snap])


def _straddles(side_of_start: Floats, side_of_end: Floats) -> np.ndarray:
    is_clear = np.minimum(np.abs(side_of_start), np.abs(side_of_end)) > 1e-10
    return np.asarray((side_of_start * side_of_end < 0) & is_clear)


def _nodes_along(step: tuple[int, int], nodes: KDTree, snap: float) -> list[int]:
    """The nodes that a step touches after its first, in order."""
    start, end = nodes.data[list(step)]
    near = np.sort(nodes.query_ball_point((start + end) / 2, np.linalg.norm(end - start) + snap))
    share = (nodes.data[near] - start) @ (end - start) / np.sum((end - start) ** 2)
    touches = (np.abs(nodes.data[near] @ _unit(np.cross(start, end))) <= snap) & (share > 0) & (share < 1)
    inner = near[touches][np.argsort(share[touches], kind="stable")].tolist()
    return [*(node for node in inner if node not in step), step[1]]


def _named(lines: Sequence[Line], chains: Sequence[Sequence[int]], nodes: Floats) -> Network:
    pieces = [
        (line.name if len(chain) == 2 else f"{line.name}.{number}", line, step)
        for line, chain in zip(lines, chains, strict=True)
        for number, step in enumerate(pairwise(chain), start=1)
    ]
    between: dict[frozenset[int], str] = {}
    meeting: dict[int, list[tuple[str, str]]] = defaultdict(list)
    for name, line, step in pieces:
        if frozenset(step) in between:
            ends = " and ".join(_place(nodes[node]) for node in step)
            if between[frozenset(step)] == line.name:
                raise LineError(
                    line.name, f"leg `{line.name}` doubles back on itself between {ends}; draw that stretch once"
                )
            raise LineError(
                line.name, f"legs `{between[frozenset(step)]}` and `{line.name}` run along each other between {ends}"
            )
        between[frozenset(step)] = line.name
        for node, end in zip(step, ("start", "end"), strict=True):
            meeting[node].append((name, end))
    waypoint = {
        node: " ".join(legs[0]) if len(legs) == 1 else " + ".join(sorted(name for name, _ in legs))
        for node, legs in meeting.items()
    }
    _refuse_repeats([*(name for name, _, _ in pieces), *waypoint.values()])
    # Rounding undoes the noise of the trip through vectors.
    lat, lon = (np.round(degrees, 9).tolist() for degrees in lat_lon(nodes.T))
    legs = [
        Leg(
            name,
            line.name,
            waypoint[a],
            waypoint[b],
            lat[a],
            lon[a],
            lat[b],
            lon[b],
            line.width_m,
            line.pilotage,
            line.sparse,
        )
        for name, line, (a, b) in pieces
    ]
    return Network(tuple(sorted(legs, key=lambda leg: leg.line)))


def _place(vector: Floats) -> str:
    lat, lon = lat_lon(vector)
    return f"{abs(lat):.4f}°{'NS'[int(lat < 0)]} {abs(lon):.4f}°{'EW'[int(lon < 0)]}"


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))
