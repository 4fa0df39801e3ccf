"""Finding the corridors that ships use, the busiest first.

1. Count, for each short piece of track, the ships that pass it on much the same line.
2. Start from the stretch of one track with the most such company.
3. Move that line to the middle of its traffic, and make it as wide as the traffic spreads on its side of any land.
4. Join its ends to the corridors found before, take its traffic out, and go back to 2.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, median_filter
from scipy.spatial import KDTree

from searisk.models.geodesy import Floats
from searisk.models.legs.chart import Points

_NEAR_M, _STATION_M, _FINEST_M, _ACROSS_BIN_M = 500.0, 200.0, 100.0, 50.0
_ALONG_SINE = np.sin(np.radians(20))
_SHORTEST_M, _NARROWEST_M, _WIDEST_M, _WIDEST_GAP_M = 800.0, 400.0, 10_000.0, 2000.0
_LEAST_JOIN_M, _LEAST_LEG_M = 2500.0, 400.0
_LEAST_SHARE, _FEWEST_TRACKS, _MOST_WITHIN_OTHERS = 0.005, 2.0, 0.75
_MOST_TRIES, _MOST_JUDGES, _MOST_DRY = 400, 30_000, 0.02


@dataclass(frozen=True)
class ChartedPieces:
    """Short pieces of tracks on a chart, in order along each track."""

    middle: Points
    heading: Points
    """Unit vectors."""
    length_m: Floats
    track: NDArray[np.int64]
    weekly: float
    """How many ships a week one track stands for."""
    is_dry: Callable[[Points], NDArray[np.bool_]] | None = None


@dataclass(frozen=True)
class Corridor:
    points: Points
    width_m: Floats
    """One for each leg."""

    @cached_property
    def shape(self) -> shapely.LineString:
        return shapely.linestrings(self.points.real, self.points.imag)

    def holds(self, middle: Points, heading: Points, reach: float = 1.0, slant: float = 1.3) -> NDArray[np.bool_]:
        """The pieces that lie in it and go along it, either way."""
        is_held = np.zeros(len(middle), bool)
        for start, way, width_m in zip(self.points, np.diff(self.points), self.width_m, strict=False):
            where = (middle - start) * abs(way) / way
            near = np.flatnonzero(
                (np.abs(where.imag) <= reach * width_m / 2)
                & (np.abs(where.real - abs(way) / 2) <= abs(way) / 2 + width_m / 8)
            )
            is_held[near] |= np.abs((heading[near] * abs(way) / way).imag) <= slant * _ALONG_SINE
        return is_held


def find_lanes(
    pieces: ChartedPieces, min_ships_per_week: float, known: Sequence[Corridor] = (), reach: float = 1.0
) -> list[Corridor]:
    """Lanes that are joined to each other, and to known ones, where they meet. Those keep the traffic within reach."""
    search, lanes = _Search(pieces), list(known)
    for lane in known:
        search.take_out(lane.holds(pieces.middle, pieces.heading, reach))
    for _ in range(_MOST_TRIES):
        seed = search.best_stretch(min_ships_per_week)
        if not len(seed):
            break
        lane = search.lane_along(seed)
        is_held = lane.holds(pieces.middle, pieces.heading, 1.15) & search.is_left
        weekly = pieces.weekly * pieces.length_m[is_held].sum() / lane.shape.length
        is_lane = weekly >= max(0.8 * min_ships_per_week, _FEWEST_TRACKS * pieces.weekly)
        is_lane &= lane.shape.length >= max(_SHORTEST_M, 2 * lane.width_m.mean())
        # What ships do beside a busier lane, or on their ways to an anchorage, is no lane.
        is_lane &= pieces.length_m[is_held].sum() >= _LEAST_SHARE * pieces.length_m.sum() * (not known)
        is_lane &= _share_within(lane, lanes) < _MOST_WITHIN_OTHERS
        if is_lane:
            lanes.append(_joined(_joined(lane, lanes, 0), lanes, -1))
        if not is_lane:
            is_held[is_held] = (
                KDTree(_columns(pieces.middle[seed])).query(
                    _columns(pieces.middle[is_held]), distance_upper_bound=_NEAR_M
                )[0]
                < np.inf
            )
        is_held[seed] = True
        search.take_out(is_held)
    return lanes[len(known) :]


def _share_within(lane: Corridor, others: Sequence[Corridor]) -> float:
    line = _evenly(lane.points)
    heading = np.gradient(line) / np.abs(np.gradient(line))
    return float(np.mean(sum((other.holds(line, heading, 1.5, 2.2) for other in others), np.zeros(len(line))) > 0))


class _Search:
    def __init__(self, pieces: ChartedPieces) -> None:
        self._pieces, self.is_left = pieces, np.ones(len(pieces.middle), bool)
        self._tree = KDTree(_columns(pieces.middle))
        # Doubling the angle makes the two directions one. The scale puts a piece at 20° as far off as one at 500 m.
        turned = pieces.heading**2 * (_NEAR_M / (2 * _ALONG_SINE))
        self._states = np.hstack([_columns(pieces.middle), _columns(turned)])
        self._stride = max(len(pieces.middle) // _MOST_JUDGES, 1)
        self._weekly = self._company(KDTree(self._states), np.flatnonzero(self.is_left))

    def take_out(self, is_taken: NDArray[np.bool_]) -> None:
        taken = np.flatnonzero(is_taken & self.is_left)
        self.is_left[taken] = False
        if len(taken):
            low, high = self._states[taken].min(axis=0) - _NEAR_M, self._states[taken].max(axis=0) + _NEAR_M
            near = np.flatnonzero(self.is_left & ((self._states >= low) & (self._states <= high)).all(axis=1))
            self._weekly[near] -= self._company(KDTree(self._states[near]), taken)

    def _company(self, tree: KDTree, others: NDArray[np.int64]) -> Floats:
        """For each piece of a tree, the ships a week among some others that pass it on much the same line."""
        others = others[others % self._stride == 0]
        if not len(others) or not tree.n:
            return np.zeros(tree.n)
        count = KDTree(self._states[others]).query_ball_point(tree.data, _NEAR_M, return_length=True)
        return np.asarray(
            count * self._pieces.length_m[others].mean() * self._stride * self._pieces.weekly / (2 * _NEAR_M)
        )

    def best_stretch(self, min_ships_per_week: float) -> NDArray[np.int64]:
        """Of one track. It ends where the ship turns back, or leaves most of its company."""
        pieces = self._pieces
        # A wide lane has only a part of its ships this near to any one.
        at = np.flatnonzero(
            self.is_left
            & (gaussian_filter1d(self._weekly * self.is_left, 2) >= max(0.4 * min_ships_per_week, 1.15 * pieces.weekly))
        )
        if not len(at):
            return at
        turn = pieces.heading[at] / np.roll(pieces.heading[at], 1)
        is_first = (np.diff(at, prepend=-9) > 3) | (np.diff(pieces.track[at], prepend=-1) != 0) | (turn.real < 0.3)
        stretch = np.cumsum(is_first) - 1
        length_m = np.bincount(stretch, pieces.length_m[at])
        score = np.bincount(stretch, pieces.length_m[at] * self._weekly[at]) * (length_m >= _SHORTEST_M)
        if not score.any():
            return at[:0]
        at = at[stretch == score.argmax()]
        # A ship that comes round to where it was would draw two lanes on top of each other.
        milepost_m = np.cumsum(pieces.length_m[at])
        pairs = KDTree(_columns(pieces.middle[at])).query_pairs(_NEAR_M, output_type="ndarray")
        returns = pairs[np.diff(milepost_m[pairs], axis=1)[:, 0] > 4 * _NEAR_M]
        return np.asarray(at[: returns[:, 1].min(initial=len(at))])

    def lane_along(self, seed: NDArray[np.int64]) -> Corridor:
        line, half_m = _evenly(self._pieces.middle[seed]), np.array([_NEAR_M])
        for _ in range(4):
            line = _evenly(_smoothed(line, half_m))
            ahead = np.gradient(line)
            ahead /= np.maximum(np.abs(ahead), 1e-9)
            middle_m, half_m = self._spread(line, ahead)
            line = line + 1j * ahead * middle_m
        line = _smoothed(line, half_m)
        corners = _corners(line, np.maximum(maximum_filter1d(half_m, 11) / 1.5, 120))
        widths_m = []
        for first, last in pairwise(corners):
            way = line[last] - line[first]
            off_m = np.abs(((line[first : last + 1] - line[first]) * abs(way) / way).imag)
            width_m = 2.2 * np.quantile(half_m[first : last + 1] + off_m, 0.8) + 150
            widths_m.append(self._off_the_land(line[first], way, width_m))
        return Corridor(line[corners], np.clip(widths_m, _NARROWEST_M, _WIDEST_M).round(-2))

    def _off_the_land(self, start: complex, way: complex, width_m: float) -> float:
        """The widest that a leg can be while next to none of it is dry."""
        if not self._pieces.is_dry:
            return width_m
        halves_m = np.arange(_ACROSS_BIN_M, width_m / 2 + _ACROSS_BIN_M, _ACROSS_BIN_M)
        aside = np.multiply.outer(halves_m, [-1j, 1j]) * way / abs(way)
        is_dry = self._pieces.is_dry(np.add.outer(aside, start + way * np.linspace(0, 1, 40)))
        fitting = np.flatnonzero(np.cumsum(is_dry.mean(axis=(1, 2))) <= _MOST_DRY * np.arange(1, len(halves_m) + 1))
        return min(width_m, 2 * float(halves_m[fitting.max(initial=0)]))

    def _spread(self, line: Points, ahead: Points) -> tuple[Floats, Floats]:
        """At each station, how far to port the middle of the traffic lies, and half of its width."""
        pieces, left = self._pieces, np.flatnonzero(self.is_left)
        away_m, station = KDTree(_columns(line)).query(self._tree.data[left], distance_upper_bound=_WIDEST_M / 2)
        left, station = left[np.isfinite(away_m)], station[np.isfinite(away_m)]
        where = (pieces.middle[left] - line[station]) / ahead[station]
        is_along = (np.abs((pieces.heading[left] / ahead[station]).imag) <= _ALONG_SINE) & (
            np.abs(where.real) <= _STATION_M
        )
        bins = int(_WIDEST_M / _ACROSS_BIN_M) + 1
        across = np.rint(where.imag[is_along] / _ACROSS_BIN_M).astype(np.int64) + bins // 2
        counts = np.bincount(station[is_along] * bins + across, pieces.length_m[left[is_along]], len(line) * bins)
        profiles = gaussian_filter1d(gaussian_filter1d(counts.reshape(-1, bins), 3, axis=0), 1, axis=1)
        if pieces.is_dry:
            is_dry = pieces.is_dry(line[:, None] + 1j * ahead[:, None] * (np.arange(bins) - bins // 2) * _ACROSS_BIN_M)
            for side in (slice(bins // 2 + 1, None), slice(bins // 2 - 1, None, -1)):
                profiles[:, side] *= ~np.logical_or.accumulate(is_dry[:, side], axis=1)
        edges_m = (np.array([_run_around(profile) for profile in profiles]) - bins // 2) * _ACROSS_BIN_M
        half_m = median_filter(np.diff(edges_m, axis=1)[:, 0] / 2, 11, mode="nearest")
        return median_filter(edges_m.mean(axis=1), 11, mode="nearest"), half_m


def _run_around(profile: Floats) -> tuple[float, float]:
    """The bins that hold nearly all traffic about the middle. The wider that is, the wider the gaps it may have."""
    middle = len(profile) // 2
    full = np.flatnonzero(profile > 0.03 * profile[middle - 10 : middle + 11].max())
    if not len(full):
        return middle, middle
    own, gap = full, 4.0
    for _ in range(3):
        run = np.cumsum(np.diff(full, prepend=full[0]) > gap)
        own = full[run == run[np.abs(full - middle).argmin()]]
        gap = min(1.5 * len(own), _WIDEST_GAP_M / _ACROSS_BIN_M)
    low, high = np.searchsorted(np.cumsum(profile[own]) / profile[own].sum(), [0.01, 0.99])
    return own[low], own[min(high, len(own) - 1)]


def _joined(lane: Corridor, others: Sequence[Corridor], end: int) -> Corridor:
    """One end goes on to the lane that its ships go on in: straight ahead if that is near, or else the nearest way."""
    tip, tail = lane.points[end], lane.points[1 if end == 0 else -2]
    heading, found = (tip - tail) / abs(tip - tail), []
    for other in others:
        width_m = max(
            other.width_m[np.abs(other.points[:-1] + np.diff(other.points) / 2 - tip).argmin()], lane.width_m[end]
        )
        ray = tip + heading * np.array([-min(width_m / 2, abs(tip - tail) / 2), max(_LEAST_JOIN_M, 2 * width_m)])
        hits = shapely.get_coordinates(shapely.intersection(other.shape, shapely.linestrings(ray.real, ray.imag))) @ [
            1,
            1j,
        ]
        nearest = (
            shapely.get_coordinates(shapely.shortest_line(other.shape, shapely.Point(tip.real, tip.imag))) @ [1, 1j]
        )[0]
        if abs(nearest - tip) > 0.75 * width_m + _STATION_M:
            continue
        point = hits[np.abs(hits - tip).argmin()] if len(hits) else nearest
        # A leg too short to follow ships on would cut a junction in two.
        corners = np.concatenate([other.points, *(one.points[[0, -1]] for one in others)])
        if np.abs(corners - point).min() <= max(_LEAST_LEG_M, width_m / 2):
            point = corners[np.abs(corners - point).argmin()]
        found.append((abs(point - tip), point.real, point.imag))
    if not found:
        return lane
    point = complex(*min(found)[1:])
    if abs(np.angle((point - tail) / heading)) > np.radians(25) or abs(point - tail) < _LEAST_LEG_M:
        return lane
    points = lane.points.copy()
    points[end] = point
    return Corridor(points, lane.width_m)


def _corners(line: Points, tolerance_m: Floats) -> list[int]:
    """Douglas and Peucker's, with a tolerance for each point."""
    corners, spans = {0, len(line) - 1}, [(0, len(line) - 1)]
    while spans:
        first, last = spans.pop()
        inner, way = np.arange(first + 2, last - 1), line[last] - line[first]
        excess = np.abs(((line[inner] - line[first]) * np.conj(way)).imag) / max(abs(way), 1) / tolerance_m[inner]
        if len(inner) and excess.max() > 1:
            corners.add(corner := int(inner[excess.argmax()]))
            spans += [(first, corner), (corner, last)]
    return sorted(corners)


def _evenly(line: Points) -> Points:
    milepost_m = np.append(0, np.cumsum(np.abs(np.diff(line))))
    return np.asarray(np.interp(np.linspace(0, milepost_m[-1], int(milepost_m[-1] / _STATION_M) + 2), milepost_m, line))


def _smoothed(line: Points, half_m: Floats) -> Points:
    """A lane bends no tighter than it is wide. The line goes straight on beyond its ends, lest it shrink."""
    stations = gaussian_filter1d(maximum_filter1d(np.maximum(half_m, 2 * _FINEST_M) / 2, 11), 5) / _STATION_M
    at = np.arange(len(line))
    reach = int(4 * stations.max()) + 1
    steps = np.arange(-reach, reach + 1)
    weights = np.exp(-0.5 * (steps / np.broadcast_to(stations, len(line))[:, None]) ** 2)
    padded = np.pad(line, reach, "reflect", reflect_type="odd")
    return np.asarray((weights * padded[at[:, None] + reach + steps]).sum(axis=1) / weights.sum(axis=1))


def _columns(points: Points) -> Floats:
    return np.column_stack([points.real, points.imag])
