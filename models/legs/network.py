"""The route network: straight legs between waypoints. A lane is one direction of a leg."""

from collections import defaultdict
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np

from searisk.models.geodesy import (
    MEAN_RADIUS_M,
    METRES_PER_NM,
    Floats,
    earth_centred_m,
    great_circle_nm,
    lat_lon,
    surface_lat_lon,
    unit_vectors,
    wrapped_deg,
)

DIRECTIONS = ("forward", "reverse")
_STATION_EVERY_M, _STATIONS = 300, (4, 32)


class Lane(int):
    """One direction of a leg. As a number it is twice the leg's, plus 1 in reverse, and so indexes arrays of lanes."""

    @classmethod
    def of(cls, leg: int, direction: str = "forward") -> "Lane":
        return cls(2 * leg + DIRECTIONS.index(direction))

    @classmethod
    def both(cls, leg: int) -> tuple["Lane", "Lane"]:
        return cls.of(leg), cls.of(leg, "reverse")

    @property
    def leg(self) -> int:
        return self // 2

    @property
    def is_reverse(self) -> bool:
        return bool(self % 2)

    @property
    def direction(self) -> str:
        return DIRECTIONS[self.is_reverse]

    @property
    def opposite(self) -> "Lane":
        return Lane(self ^ 1)


def leg_numbers_of(lanes: Any) -> Any:
    """`Lane.leg` for a whole array or column."""
    return lanes // 2


@dataclass(frozen=True)
class Leg:
    name: str
    line: str
    """The drawn line that it is all or part of."""
    start_waypoint: str
    end_waypoint: str
    start_lat: float
    start_lon: float
    end_lat: float
    end_lon: float
    width_m: float
    pilotage: bool = False
    sparse: bool = False

    @cached_property
    def length_m(self) -> float:
        return float(great_circle_nm(self._lat[0], self._lon[0], self._lat[1], self._lon[1])) * METRES_PER_NM

    @property
    def length_nm(self) -> float:
        return self.length_m / METRES_PER_NM

    @property
    def stations(self) -> int:
        """Into how many equal parts it is cut to follow its traffic, with a gate in the middle of each."""
        return int(np.clip(np.ceil(self.length_m / _STATION_EVERY_M), *_STATIONS))

    @cached_property
    def middle_m(self) -> Floats:
        """Earth-centred."""
        return np.asarray(earth_centred_m(self._lat, self._lon).mean(axis=1))

    @cached_property
    def axes(self) -> Floats:
        """Unit vectors ahead, to starboard and up, in rows: the leg's own metric plane."""
        start, end = earth_centred_m(self._lat, self._lon).T
        ahead = (end - start) / np.linalg.norm(end - start)
        starboard = np.cross(ahead, unit_vectors(self._lat, self._lon).sum(axis=1))
        starboard /= np.linalg.norm(starboard)
        return np.stack([ahead, starboard, np.cross(starboard, ahead)])

    def locate(self, points_m: Floats) -> Floats:
        """Earth-centred points as metres ahead of the leg's middle, to starboard of it, and above it."""
        return self.axes @ (points_m - self.middle_m[:, None])

    def on_plane(self, lat: Floats, lon: Floats) -> np.ndarray:
        """Complex: metres ahead of the leg's middle, and to starboard of it."""
        ahead, starboard, _ = self.locate(earth_centred_m(lat, lon))
        return np.asarray(ahead + 1j * starboard)

    def off_plane(self, points: np.ndarray) -> tuple[Floats, Floats]:
        """The inverse of `on_plane`."""
        up_m = ((self.length_m / 2) ** 2 - np.abs(points) ** 2) / (2 * MEAN_RADIUS_M)
        away_m = np.stack([points.real, points.imag, up_m], axis=-1) @ self.axes
        return surface_lat_lon(np.moveaxis(self.middle_m + away_m, -1, 0))

    def point_at(self, share: Floats) -> tuple[Floats, Floats]:
        """Latitudes and longitudes at shares of the way along."""
        return lat_lon(unit_vectors(self._lat, self._lon) @ np.array([1 - share, share]))

    def bearing_from_deg(self, waypoint: str) -> float:
        """The course along the leg away from one of its ends."""
        end = int(waypoint != self.start_waypoint)
        up = unit_vectors(self._lat[end], self._lon[end])
        east = np.array([-np.sin(np.radians(self._lon[end])), np.cos(np.radians(self._lon[end])), 0])
        away = self.axes[0] * (1 - 2 * end)
        return float(np.degrees(np.arctan2(away @ east, away @ np.cross(up, east))) % 360)

    @property
    def _lat(self) -> Floats:
        return np.array([self.start_lat, self.end_lat])

    @property
    def _lon(self) -> Floats:
        return np.array([self.start_lon, self.end_lon])


@dataclass(frozen=True)
class Arm:
    """A leg as seen from one of its waypoints."""

    in_lane: Lane
    bearing_deg: float
    """Away from the waypoint."""

    @property
    def out_lane(self) -> Lane:
        return self.in_lane.opposite


@dataclass(frozen=True)
class Waypoint:
    name: str
    lat: float
    lon: float
    arms: tuple[Arm, ...]
    """Clockwise."""


@dataclass(frozen=True)
class Network:
    legs: tuple[Leg, ...]

    @cached_property
    def lanes(self) -> tuple[Lane, ...]:
        return tuple(lane for leg in range(len(self.legs)) for lane in Lane.both(leg))

    def leg_of(self, lane: int) -> Leg:
        return self.legs[Lane(lane).leg]

    def arrival_of(self, lane: Lane) -> str:
        """The waypoint at which a lane ends."""
        return self.leg_of(lane).start_waypoint if lane.is_reverse else self.leg_of(lane).end_waypoint

    @cached_property
    def waypoints(self) -> tuple[Waypoint, ...]:
        arms: dict[str, list[Arm]] = defaultdict(list)
        places = {}
        for number, leg in enumerate(self.legs):
            places[leg.start_waypoint] = leg.start_lat, leg.start_lon
            places[leg.end_waypoint] = leg.end_lat, leg.end_lon
            arms[leg.start_waypoint].append(Arm(Lane.of(number, "reverse"), leg.bearing_from_deg(leg.start_waypoint)))
            arms[leg.end_waypoint].append(Arm(Lane.of(number), leg.bearing_from_deg(leg.end_waypoint)))
        return tuple(
            Waypoint(name, *places[name], tuple(sorted(arms[name], key=lambda arm: arm.bearing_deg)))
            for name in sorted(places)
        )

    @cached_property
    def leg_numbers(self) -> dict[str, int]:
        return {leg.name: number for number, leg in enumerate(self.legs)}

    @cached_property
    def routes(self) -> list[tuple[Lane, Lane]]:
        """Every way through a waypoint, as the lane in and the lane out."""
        return [(arm.in_lane, other.out_lane) for one in self.waypoints for arm, other in permutations(one.arms, 2)]

    def legs_named(self, name: str) -> list[int]:
        """One leg, or all the legs of a line, or else of the lines that fit a pattern."""
        own = [number for number, leg in enumerate(self.legs) if name in (leg.name, leg.line)]
        return own or [number for number, leg in enumerate(self.legs) if fnmatchcase(leg.line, name)]


def angle_between_deg(first_deg: float, second_deg: float) -> float:
    """From 0 to 180."""
    return float(abs(wrapped_deg(first_deg - second_deg)))
