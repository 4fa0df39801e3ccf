"""New courses for the legs of a network. Each leg becomes a line of points, and keeps its ships.

A waypoint moves with its legs. It takes along the other legs that meet there, if ships turn into them; a line that
merely crossed is left where it was.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.legs.chart import LocalChart, Points
from searisk.models.legs.network import Lane
from searisk.models.scenarios.detours import as_line, as_points, kept_off, shortest_way

Place = tuple[float, float]
"""Latitude and longitude."""
Shallows = Callable[[LocalChart, Any, Sequence[Lane]], Any]
"""On a chart and within a box, the water that is too shallow for the ships of some lanes."""
_TURNING_SHARE, _SHORTEST_LEG_M, _STRAIGHT_DEG = 0.02, 200.0, 10.0
# A plan that starts beside its line is joined at a slope of one in so many.
_JOINING_SLOPE = 3


class Courses:
    def __init__(self, model: TrafficModel, snap_m: float) -> None:
        self._model, self._network, self._snap_m = model, model.network, max(snap_m, 30)
        self.drawn = [[(leg.start_lat, leg.start_lon), (leg.end_lat, leg.end_lon)] for leg in model.network.legs]
        self.points: list[list[Place]] = [list(one) for one in self.drawn]
        self._arms = {arm.in_lane: one.arms for one in model.network.waypoints for arm in one.arms}
        self._traffic = np.array([model.ships_per_year[rows].sum() for rows in model.rows])

    def move(self, legs: Sequence[int], plan: Sequence[Place]) -> None:
        """A plan may cover only a part of the line. An end that is joined to other legs stays."""
        chain, chart = self._in_order(legs), LocalChart(*plan[len(plan) // 2])
        old, new = self._way(chain, chart), _charted(plan, chart)
        if abs(new[0] - old[-1]) + abs(new[-1] - old[0]) < abs(new[0] - old[0]) + abs(new[-1] - old[-1]):
            new = new[::-1]
        before = self._lead_in(old, new[0], chain[0].opposite)
        after = self._lead_in(old[::-1], new[-1], chain[-1])[::-1]
        self._lay(chain, np.concatenate([before, new, after]), chart)

    def avoid(self, areas: Mapping[str, tuple[Any, float]], shallows: Shallows) -> None:
        """Each area is its shape in degrees and its clearance. The busiest legs are led round first."""
        middle = next(iter(areas.values()))[0].representative_point()
        chart = LocalChart(middle.y, middle.x)
        shapes = [(on_chart(shape, chart), clearance_m) for shape, clearance_m in areas.values()]
        zone = shapely.union_all([kept_off(shape, clearance_m) for shape, clearance_m in shapes])
        inner = shapely.union_all([shape.buffer(0.99 * clearance_m) for shape, clearance_m in shapes])

        def is_inside(leg: int) -> bool:
            way = self._way([Lane.of(leg)], chart)
            return bool(np.isfinite(way).all() and as_line(way).intersects(inner))

        for _ in range(3 * len(self.points)):
            if not (legs := list(filter(is_inside, range(len(self.points))))):
                return
            busiest = max(legs, key=lambda leg: self._traffic[list(Lane.both(leg))].sum())
            chain = self._onward(Lane.of(busiest), set(legs), {busiest})
            back = self._onward(Lane.of(busiest).opposite, set(legs), {busiest, *(one.leg for one in chain)})
            chain = [*(one.opposite for one in back[::-1]), Lane.of(busiest), *chain]
            self._lay(chain, self._round(chain, zone, inner, chart, shallows), chart)
        raise ValueError(
            f"the lines near `{next(iter(areas))}` cannot all be led round it; give them plans with `move`"
        )

    def _round(self, chain: Sequence[Lane], zone: Any, inner: Any, chart: LocalChart, shallows: Shallows) -> Points:
        way, size_m = self._way(chain, chart), 2 * float(shapely.minimum_bounding_radius(zone))
        for end in (0, -1):
            if shapely.contains_xy(zone, way[end].real, way[end].imag):
                way[end] = as_points(shapely.shortest_line(zone.boundary, shapely.Point(way[end].real, way[end].imag)))[
                    0
                ]
        is_in = shapely.contains_xy(zone.buffer(-2), way.real, way.imag)
        crossing = np.flatnonzero([as_line(way[at : at + 2]).intersects(inner) for at in range(len(way) - 1)])
        if not len(crossing):
            return way
        # A point that lies close before the area on a straight course is only how the line was drawn.
        turn_deg = np.pad(np.abs(np.angle(np.diff(way)[1:] / np.diff(way)[:-1], deg=True)), 1, constant_values=180)
        is_idle = (turn_deg < _STRAIGHT_DEG) & (shapely.distance(zone, shapely.points(way.real, way.imag)) < size_m)
        kept = np.flatnonzero(~is_in & ~is_idle)
        first, last = kept[kept <= crossing[0]].max(), kept[kept > crossing[-1]].min()
        stretch = as_line(way[first : last + 1])
        near = shapely.union_all([one for one in shapely.get_parts(zone) if one.distance(stretch) < size_m])
        box = shapely.box(*(stretch | near).buffer(size_m / 2 + 5000).bounds)
        shallow = shallows(chart, box, chain)
        # Ships sail the old course, whatever the depths say. A channel may be narrower than their lane.
        for margin_m in (self._half_width_m(chain), 0):
            beside = shallow.buffer(margin_m, 1).simplify(margin_m / 4) - stretch.buffer(margin_m + 50, 1)
            if (found := shortest_way(way[first], way[last], zone | beside, box)) is not None:
                return np.concatenate([way[:first], found, way[last + 1 :]])
        raise ValueError(f"no way round is deep enough for the ships of `{self._network.leg_of(chain[0]).line}`")

    def _half_width_m(self, chain: Sequence[Lane]) -> float:
        lanes = [one for lane in chain for one in (lane, lane.opposite) if self._traffic[one]]
        reaches_m = [abs(self._model.lateral[one].mean_m) + 2 * self._model.lateral[one].sd_m for one in lanes]
        return float(np.average(reaches_m, weights=self._traffic[lanes])) if lanes else 0

    def _onward(self, lane: Lane, inside: set[int], taken: set[int]) -> list[Lane]:
        """The way that most of a lane's ships go on: through junctions only while it lies inside."""
        found: list[Lane] = []
        while others := [arm.out_lane for arm in self._joined(lane) if arm.in_lane.leg not in taken]:
            best = max(others, key=lambda one: (self._turning(lane, one), self._is_one_line(lane, one)))
            if len(self._arms[lane]) > 2 and (best.leg not in inside or lane.leg not in inside):
                break
            found.append(lane := best)
            taken.add(best.leg)
        return found

    def _joined(self, lane: Lane) -> list[Any]:
        """The other arms that still end where a lane does."""
        end = self._of(lane)[-1]
        return [arm for arm in self._arms[lane] if arm.in_lane != lane and self._of(arm.in_lane)[-1] == end]

    def _turning(self, lane: Lane, onward: Lane) -> float:
        """Ships a year between two legs, both ways."""
        routes = (lane, onward), (onward.opposite, lane.opposite)
        return float(sum(self._traffic[route[0]] * self._model.shares.get(route, 0) for route in routes))

    def _is_one_line(self, lane: Lane, other: Lane) -> bool:
        return self._network.leg_of(lane).line == self._network.leg_of(other).line

    def _in_order(self, legs: Sequence[int]) -> list[Lane]:
        def following(lane: Lane) -> list[Lane]:
            return [arm.out_lane for arm in self._arms[lane] if arm.in_lane != lane and arm.in_lane.leg in legs]

        chain = [lane for leg in legs for lane in Lane.both(leg) if not following(lane.opposite)][:1]
        while chain and len(onward := following(chain[-1])) == 1:
            chain += onward
        if len(chain) != len(legs):
            raise ValueError(f"the legs with `{self._network.legs[legs[0]].name}` do not form one line with two ends")
        return chain

    def _lead_in(self, old: Points, start: complex, outward: Lane) -> Points:
        """What stays of the old course before a plan's start."""
        line, point = as_line(old), shapely.Point(start.real, start.imag)
        off_m = line.distance(point)
        joins_m = line.project(point) - _JOINING_SLOPE * off_m * (off_m > self._snap_m)
        if joins_m > self._snap_m:
            return np.append(
                old[_mileposts_m(old) < joins_m], as_points(line.interpolate(joins_m))[: int(off_m > self._snap_m)]
            )
        return old[: int(bool(self._joined(outward)) and abs(start - old[0]) > self._snap_m)]

    def _lay(self, chain: Sequence[Lane], way: Points, chart: LocalChart) -> None:
        """Shares a new way out among the legs."""
        line, mileposts_m = as_line(way), _mileposts_m(way)
        old = [self._of(chain[0])[0], *(self._of(lane)[-1] for lane in chain)]
        dragged = [self._dragged(chain, at) for at in range(len(old))]
        at_m = np.array([self._milepost_m(one, lanes, line, chart) for one, lanes in zip(old, dragged, strict=True)])
        at_m[[0, -1]] = 0, line.length
        room_m = min(_SHORTEST_LEG_M, line.length / len(chain)) * np.arange(len(old))
        at_m = np.minimum(np.maximum.accumulate(at_m - room_m), line.length - room_m[-1]) + room_m
        nearest_m = mileposts_m[np.abs(np.subtract.outer(at_m, mileposts_m)).argmin(axis=1)]
        at_m = np.where(np.abs(nearest_m - at_m) < _SHORTEST_LEG_M / 3, nearest_m, at_m)
        moved = as_points(line.interpolate(at_m))
        stays = np.abs(moved - _charted(old, chart)) <= self._snap_m
        new = [was if stay else now for was, now, stay in zip(old, _places(moved, chart), stays, strict=True)]
        for lane, (start_m, end_m), ends in zip(chain, pairwise(at_m), pairwise(new), strict=True):
            between = way[(mileposts_m > start_m + self._snap_m) & (mileposts_m < end_m - self._snap_m)]
            first, last = _charted(ends, chart)
            between = as_points(as_line(np.array([first, *between, last])).simplify(self._snap_m / 3))[1:-1]
            if (
                shapely.distance(as_line(np.array([first, last])), shapely.points(between.real, between.imag)).max(
                    initial=0
                )
                <= self._snap_m
            ):
                between = between[:0]
            self._set(lane, [ends[0], *_places(between, chart), ends[1]])
        for place, lanes in zip(new, dragged, strict=True):
            for lane in lanes:
                self._set(lane, [*self._of(lane)[:-1], place])

    def _dragged(self, chain: Sequence[Lane], at: int) -> list[Lane]:
        """The other lanes into the chain's waypoint of that number, if they are to move with it."""
        own = [*chain[max(at - 1, 0) : at], *(one.opposite for one in chain[at : at + 1])]
        others = [arm for arm in self._joined(own[0]) if arm.in_lane.leg not in {one.leg for one in chain}]
        turning = sum(self._turning(lane, arm.out_lane) for lane in own for arm in others)
        least = _TURNING_SHARE * sum(self._traffic[[arm.in_lane, arm.out_lane]].sum() for arm in others)
        return [arm.in_lane for arm in others if len(others) == 1 or len(own) == 1 or turning > least]

    def _milepost_m(self, place: Place, dragged: Sequence[Lane], line: Any, chart: LocalChart) -> float:
        """Where the new way meets a leg that is to move with the waypoint, or else comes nearest to it."""
        here = _charted([place], chart)
        hits = np.concatenate([[], *(as_points(line & as_line(self._way([one], chart))) for one in dragged)])
        point = hits[np.abs(hits - here).argmin()] if len(hits) else here[0]
        return float(line.project(shapely.Point(point.real, point.imag)))

    def _of(self, lane: Lane) -> list[Place]:
        return self.points[lane.leg][:: -1 if lane.is_reverse else 1]

    def _set(self, lane: Lane, places: list[Place]) -> None:
        self.points[lane.leg] = places[:: -1 if lane.is_reverse else 1]

    def _way(self, chain: Sequence[Lane], chart: LocalChart) -> Points:
        return _charted([self._of(chain[0])[0], *(place for lane in chain for place in self._of(lane)[1:])], chart)


def on_chart(shape: Any, chart: LocalChart) -> Any:
    """From degrees. The two halves of a shape that was cut at 180° are joined again."""
    moved = shapely.transform(shape, lambda xy: chart.points(xy[:, 1], xy[:, 0])[:, None].view(float))
    return shapely.union_all(shapely.buffer(shapely.get_parts(moved), 1, join_style="mitre"))


def _charted(places: Sequence[Place], chart: LocalChart) -> Points:
    return chart.points(*np.array(places, float).T)


def _places(points: Points, chart: LocalChart) -> list[Place]:
    return list(zip(*(one.tolist() for one in chart.lat_lon(points)), strict=True))


def _mileposts_m(way: Points) -> np.ndarray:
    return np.append(0, np.cumsum(np.abs(np.diff(way))))
