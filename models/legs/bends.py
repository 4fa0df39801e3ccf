"""The turns that the traffic makes along a network, wherever its vertices happen to be.

1. Join the legs into chains that run from junction to junction.
2. Take the ships' median course every 100 m along a chain, and smooth it.
3. Cut that course into swings to port and to starboard. A swing within the sampling error is none.
4. What a swing turns within 2.5 NM is one bend.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d

from searisk.models.geodesy import METRES_PER_NM, Floats, wrapped_deg
from searisk.models.legs.network import Lane, Network, Waypoint
from searisk.models.legs.spread import Profiles

_GRID_M, _SMOOTHED_M = 100.0, 200.0
# A smaller swing of the course, less its sampling error, is no turn.
_LEAST_SWING_DEG = 2.0
# Turns to one side this close together are one bend. At twice the distance they are two.
_ONE_BEND_M = 2.5 * METRES_PER_NM
# This near a junction, ships turn each for their own route.
_JUNCTION_M = 2500.0
_MOST_GRID_POINTS = 20_000


@dataclass(frozen=True)
class Bend:
    """A bend, or the part of it that lies on one leg."""

    location: str
    leg: int
    share: float
    turn_deg: float
    """The angle of the whole bend."""
    to_starboard: bool
    """For a ship that follows the leg as it is drawn."""
    station: float
    """Where on the leg that part has its middle, in stations from the first."""


@dataclass(frozen=True)
class TurnDue:
    """Where the ships of a lane are due to turn, and their course until then."""

    lane: Lane
    along_m: float
    """From the start of the lane to a place where they still hold that course."""
    course_deg: float
    """To starboard of the lane's."""
    lead_m: float
    """From there to the turn."""
    turn_deg: float


@dataclass(frozen=True)
class Turns:
    bends: Sequence[Bend]
    due: Sequence[TurnDue]
    arrival_deg: Mapping[int, float]
    """By the lane into a junction: how far to starboard of it the traffic arrives."""


def find_turns(network: Network, profiles: Sequence[Profiles], going_on: Mapping[tuple[int, int], float]) -> Turns:
    """`going_on` is the share of a lane's ships that were seen to take each route through its waypoint."""
    bends: list[Bend] = []
    due: list[TurnDue] = []
    arrival_deg: dict[int, float] = {}
    ends = {arm.in_lane: waypoint for waypoint in network.waypoints for arm in waypoint.arms}
    for lanes in _chains(network, ends):
        chain = _Chain(network, lanes, ends, profiles, going_on)
        bends += chain.bends()
        due += chain.turns_due()
        arrival_deg |= chain.arrival_deg
    return Turns(bends, due, arrival_deg)


def _chains(network: Network, ends: Mapping[Lane, Waypoint]) -> Iterator[list[Lane]]:
    """The lanes from each junction or end to the next, in one direction only. A ring comes last."""
    seen: set[int] = set()
    for start in sorted(network.lanes, key=lambda lane: len(ends[lane.opposite].arms) == 2):
        lanes, lane = [], start
        while lane.leg not in seen:
            seen.add(lane.leg)
            lanes.append(lane)
            if len(arms := ends[lane].arms) == 2:
                lane = next(arm.out_lane for arm in arms if arm.in_lane != lane)
        if lanes:
            yield lanes


class _Chain:
    """The traffic's course along some lanes, on an even grid."""

    def __init__(
        self,
        network: Network,
        lanes: Sequence[Lane],
        ends: Mapping[Lane, Waypoint],
        profiles: Sequence[Profiles],
        going_on: Mapping[tuple[int, int], float],
    ) -> None:
        self._lanes, self._legs = lanes, [network.leg_of(lane) for lane in lanes]
        self._mileposts_m = np.cumsum([0, *(leg.length_m for leg in self._legs)])
        self._waypoints = [ends[lane] for lane in lanes[:-1]]
        drawn_deg = np.cumsum([0, *(_turn_deg(ends[lane], lane, onward) for lane, onward in pairwise(lanes))])
        at_m, course_deg, error_deg = map(
            np.concatenate, zip(*(self._stations(number, profiles) for number in range(len(lanes))), strict=True)
        )
        course_deg += np.repeat(drawn_deg, [leg.stations for leg in self._legs])
        # Where two legs' ships are not the same ones, nobody turns.
        for number, (lane, onward) in enumerate(pairwise(lanes), start=1):
            beyond = at_m > self._mileposts_m[number]
            shared = min(1, 2 * max(going_on.get((lane, onward), 0), going_on.get((onward.opposite, lane.opposite), 0)))
            course_deg[beyond] -= (1 - shared) * (course_deg[beyond][0] - course_deg[~beyond][-1])
            drawn_deg[number:] -= (1 - shared) * (drawn_deg[number] - drawn_deg[number - 1])

        self._drawn_deg = drawn_deg
        length_m, known = self._mileposts_m[-1], np.isfinite(error_deg)
        self._at_m = np.linspace(0, length_m, int(np.clip(length_m / _GRID_M, 8, _MOST_GRID_POINTS)))
        self._course_deg = self._error_deg = np.zeros(len(self._at_m))
        self.arrival_deg: dict[int, float] = {}
        if known.any():
            on_grid = (np.interp(self._at_m, at_m[known], one[known]) for one in (course_deg, error_deg))
            self._course_deg, self._error_deg = (
                gaussian_filter1d(one, _SMOOTHED_M / self._at_m[1], mode="nearest") for one in on_grid
            )
            inner = int(min(_JUNCTION_M, length_m / 2) / self._at_m[1])
            if len(ends[lanes[0].opposite].arms) > 2:
                self._course_deg[:inner] = self._course_deg[inner]
                self.arrival_deg[lanes[0].opposite] = self._course_deg[0]
            if len(ends[lanes[-1]].arms) > 2:
                self._course_deg[-inner - 1 :] = self._course_deg[-inner - 1]
                self.arrival_deg[lanes[-1]] = self._course_deg[-1] - drawn_deg[-1]

    def _stations(self, number: int, profiles: Sequence[Profiles]) -> tuple[Floats, Floats, Floats]:
        """A leg's stations in the chain's order: their distances, the traffic's course and its error."""
        lane, leg = self._lanes[number], self._legs[number]
        both = profiles[lane], profiles[lane.opposite]
        counts = np.array([one.is_present.sum(axis=0) for one in both])
        total = np.where(counts.any(axis=0), counts.sum(axis=0), np.nan)
        course_deg = (counts * [one.course_deg for one in both]).sum(axis=0) / total
        error_deg = 1.5 * sum(np.nansum(np.abs(one.turned_deg - one.course_deg), axis=0) for one in both) / total**1.5
        order = slice(None, None, -1 if lane.is_reverse else 1)
        at_m = self._mileposts_m[number] + (np.arange(leg.stations) + 0.5) * leg.length_m / leg.stations
        return at_m, np.nan_to_num(course_deg)[order], error_deg[order]

    def _swings(self) -> Iterator[tuple[int, float, Floats]]:
        """Each swing of the course to one side: where on the grid it starts, the side, and its steps."""
        for first, last in pairwise(_turning_points(self._course_deg, _LEAST_SWING_DEG + 2 * self._error_deg)):
            side = np.sign(self._course_deg[last] - self._course_deg[first])
            rising_deg = side * self._course_deg[first : last + 1]
            step_deg = np.diff(np.maximum.accumulate(rising_deg) + np.minimum.accumulate(rising_deg[::-1])[::-1]) / 2
            yield first, side, step_deg

    def turns_due(self) -> Iterator[TurnDue]:
        """A swing is cut into bends, the sharpest first."""
        span = max(int(_ONE_BEND_M / self._at_m[1]), 1)
        for first, _, step_deg in self._swings():
            while (turns_deg := np.convolve(step_deg, np.ones(span))).max() > _LEAST_SWING_DEG:
                end = int(turns_deg.argmax()) + 1
                bend = slice(max(end - span, 0), end)
                so_far = np.append(0, np.cumsum(step_deg[bend])) / turns_deg.max()
                early_m, middle_m, late_m = np.interp(
                    [0.1, 0.5, 0.9], so_far, self._at_m[first + bend.start :][: len(so_far)]
                )
                yield self._due(early_m, middle_m, 1, turns_deg.max())
                yield self._due(late_m, middle_m, -1, turns_deg.max())
                step_deg[bend] = 0

    def _due(self, begun_m: float, middle_m: float, way: int, turn_deg: float) -> TurnDue:
        """The stations blur a corner, so a turn shows somewhat before ships make it."""

        def leg_at(at_m: float) -> int:
            return int(np.clip(np.searchsorted(self._mileposts_m, at_m) - 1, 0, len(self._legs) - 1))

        leg = self._legs[leg_at(begun_m)]
        blur_m = _SMOOTHED_M + leg.length_m / leg.stations
        before_m = float(np.clip(begun_m - way * blur_m, 0, self._mileposts_m[-1]))
        number = leg_at(before_m)
        return TurnDue(
            self._lanes[number].opposite if way < 0 else self._lanes[number],
            abs(before_m - self._mileposts_m[number + (way < 0)]),
            float(np.interp(before_m, self._at_m, self._course_deg) - self._drawn_deg[number]),
            min(abs(middle_m - before_m), abs(begun_m - before_m) + blur_m),
            float(turn_deg),
        )

    def bends(self) -> Iterator[Bend]:
        for first, side, step_deg in self._swings():
            reach = np.arange(-int(2 * _ONE_BEND_M / self._at_m[1]), int(2 * _ONE_BEND_M / self._at_m[1]) + 1)
            window = np.clip(2 - np.abs(reach) * self._at_m[1] / _ONE_BEND_M, 0, 1)
            turn_deg = np.convolve(step_deg, window)[len(reach) // 2 :][: len(step_deg)]
            parts = defaultdict(list)
            for at in np.flatnonzero(step_deg > 1e-3):
                at_m = self._at_m[first + at] + self._at_m[1] / 2
                number = int(np.searchsorted(self._mileposts_m, at_m)) - 1
                key = number, self._location(number, at_m), round(4 * np.log(turn_deg[at]))
                parts[key].append((step_deg[at] / turn_deg[at], turn_deg[at], at_m - self._mileposts_m[number]))
            for (number, location, _), steps in parts.items():
                shares, turns_deg, along_m = np.array(steps).T
                leg, is_reverse = self._legs[number], self._lanes[number].is_reverse
                along = np.average(along_m, weights=shares) / leg.length_m
                station = (1 - along if is_reverse else along) * leg.stations - 0.5
                whole_deg = float(np.average(turns_deg, weights=shares))
                yield Bend(
                    location,
                    self._lanes[number].leg,
                    float(shares.sum()),
                    whole_deg,
                    (side > 0) != is_reverse,
                    station,
                )

    def _location(self, number: int, at_m: float) -> str:
        """The nearest waypoint, if it is near, or else the leg."""
        away_m = np.abs(self._mileposts_m[1:-1] - at_m)
        if len(away_m) and away_m.min() <= _ONE_BEND_M:
            return self._waypoints[int(away_m.argmin())].name
        return self._legs[number].name


def _turn_deg(waypoint: Waypoint, lane: Lane, onward: Lane) -> float:
    bearing_deg = {arm.in_lane: arm.bearing_deg for arm in waypoint.arms}
    return float(wrapped_deg(bearing_deg[onward.opposite] - bearing_deg[lane] - 180))


def _turning_points(course_deg: Floats, least_deg: Floats) -> list[int]:
    """The extremes between which the course swings by more than the least, to each side in turn."""
    points, side, low, high = [], 0, 0, 0
    for at, course in enumerate(course_deg.tolist()):
        low, high = (at if course < course_deg[low] else low), (at if course > course_deg[high] else high)
        if side <= 0 and course - course_deg[low] > (least_deg[at] + least_deg[low]) / 2:
            points.append(low)
            side, high = 1, at
        elif side >= 0 and course_deg[high] - course > (least_deg[at] + least_deg[high]) / 2:
            points.append(high)
            side, low = -1, at
    return [*points, high if side > 0 else low] if side else []
