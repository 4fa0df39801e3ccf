"""Two ships on straight steps: how close they come, and when their hulls touch.

A place, a velocity or a direction is a complex number: east + north j, in metres and seconds.
"""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from searisk.models.geodesy import Floats, Plane

# Half-axes of a ship's domain in its own lengths (Fujii and Tanaka 1971).
DOMAIN_ALONG, DOMAIN_ACROSS = 4.0, 1.6


@dataclass(frozen=True)
class Hulls:
    """Rectangles."""

    length_m: Floats
    breadth_m: Floats
    centre_m: Plane
    """From the antenna: ahead + to port j."""
    ahead: Plane
    """The unit vector of the heading."""

    def __getitem__(self, which: Any) -> "Hulls":
        return Hulls(self.length_m[which], self.breadth_m[which], self.centre_m[which], self.ahead[which])

    def turned(self, turn: Plane) -> "Hulls":
        return replace(self, ahead=self.ahead * turn)

    @property
    def offset_m(self) -> Plane:
        """From the antenna to the centre."""
        return self.centre_m * self.ahead

    @property
    def half_sides_m(self) -> tuple[Plane, Plane]:
        return self.ahead * (self.length_m / 2), self.ahead * (0.5j * self.breadth_m)

    def corners_m(self) -> Plane:
        """From the antenna, along the last axis: the bow's two, then the stern's."""
        along, across = self.half_sides_m
        return np.stack(
            [self.offset_m + one for one in (along + across, along - across, -along - across, across - along)], -1
        )

    def reach_m(self, direction: Plane) -> Floats:
        """How far the hull extends from its centre in a direction."""
        turned = direction * self.ahead.conj()
        return (self.length_m * np.abs(turned.real) + self.breadth_m * np.abs(turned.imag)) / 2


def dot(first: Plane, second: Plane) -> Floats:
    return np.asarray(first.real * second.real + first.imag * second.imag)


def closest_share(place: Plane, way: Plane) -> Floats:
    """At which share of a straight way from a place the origin is nearest."""
    return np.asarray(np.clip(-dot(place, way) / np.maximum(dot(way, way), 1e-18), 0, 1))


def closest_distance(place: Plane, way: Plane) -> Floats:
    return np.asarray(np.abs(place + way * closest_share(place, way)))


def shares_within(place: Plane, way: Plane, radius: Floats | float) -> tuple[Floats, Floats]:
    """From which share of the way to which it is within a radius of the origin. They are equal if it never is."""
    squared = np.maximum(dot(way, way), 1e-18)
    middle = -dot(place, way) / squared
    half = np.sqrt(np.maximum(middle**2 + (radius**2 - dot(place, place)) / squared, 0))
    return np.clip(middle - half, 0, 1), np.clip(middle + half, 0, 1)


def hull_distance_m(first: Hulls, second: Hulls, place_m: Plane, way_m: Plane) -> Floats:
    """The least distance between the hulls while the second antenna goes a way from a place, seen from the first.

    All differences between their points form a polygon with five pairs of parallel sides. This is its distance from 0.
    """
    centre_m = place_m + way_m / 2 + second.offset_m - first.offset_m
    halves = np.stack([*first.half_sides_m, *second.half_sides_m, way_m / 2], axis=-1)
    halves *= np.where((halves.imag < 0) | ((halves.imag == 0) & (halves.real < 0)), -1, 1)
    halves = np.take_along_axis(halves, np.argsort(-halves.real / np.maximum(np.abs(halves), 1e-12), axis=-1), axis=-1)
    corners = 2 * (np.cumsum(halves, axis=-1) - halves) - halves.sum(axis=-1, keepdims=True)
    distance_m, is_inside = np.full(len(centre_m), np.inf), np.ones(len(centre_m), bool)
    for side in (1, -1):  # The polygon is symmetric, so one half serves for both.
        from_m = corners + side * centre_m[:, None]
        distance_m = np.minimum(distance_m, closest_distance(from_m, 2 * halves).min(axis=-1))
        is_inside &= (dot(from_m, 1j * halves) <= 0).all(axis=-1)
    return np.where(is_inside, 0, distance_m)


def domain_scale(own: Hulls, place_m: Plane, way_m: Plane) -> Floats:
    """The least scale at which a ship's domain holds another, which goes a way from a place. Under 1 it intrudes."""

    def in_domains(vector_m: Plane) -> Plane:
        turned = vector_m * own.ahead.conj() / own.length_m
        return np.asarray(turned.real / DOMAIN_ALONG + 1j * turned.imag / DOMAIN_ACROSS)

    return closest_distance(in_domains(place_m - own.offset_m), in_domains(way_m))


def paths_overlap(
    first: Hulls, second: Hulls, place_m: Plane, first_way_m: Plane, second_way_m: Plane
) -> NDArray[np.bool_]:
    """Whether the water that two hulls sweep overlaps. Each points along its way, and the second starts at a place."""
    swept = [
        Hulls(hull.length_m + np.abs(way_m), hull.breadth_m, hull.centre_m, hull.ahead)
        for hull, way_m in ((first, first_way_m), (second, second_way_m))
    ]
    apart_m = place_m + second.offset_m - first.offset_m + (second_way_m - first_way_m) / 2
    overlaps = np.ones(len(place_m), bool)
    for own, other in (swept, swept[::-1]):
        turned_m, heading = apart_m * own.ahead.conj(), other.ahead * own.ahead.conj()
        along, across = np.abs(heading.real), np.abs(heading.imag)
        overlaps &= 2 * np.abs(turned_m.real) <= own.length_m + other.length_m * along + other.breadth_m * across
        overlaps &= 2 * np.abs(turned_m.imag) <= own.breadth_m + other.length_m * across + other.breadth_m * along
    return overlaps


def touching_leads_s(
    hulls: tuple[Hulls, Hulls], place_m: Plane, velocities_ms: tuple[Plane, Plane], durations_s: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """The least and the most by which the second ship can be further into its step than the first, if they touch.

    With s the first ship's time and d that lead, each condition is a strip |c + a s + b d| <= r: one for each of the
    four hull axes, and one for each step. Some s meets them all if every two strips agree, which bounds d.
    """
    (first, second), (first_ms, second_ms) = hulls, velocities_ms
    apart_m, ones = place_m + second.offset_m - first.offset_m, np.ones(len(place_m))
    strips = [
        (
            dot(apart_m, axis),
            dot(second_ms - first_ms, axis),
            dot(second_ms, axis),
            first.reach_m(axis) + second.reach_m(axis),
        )
        for axis in (first.ahead, 1j * first.ahead, second.ahead, 1j * second.ahead)
    ]
    strips += [
        (-durations_s[0] / 2, ones, 0 * ones, durations_s[0] / 2),
        (-durations_s[1] / 2, ones, ones, durations_s[1] / 2),
    ]
    low_s, high_s = -durations_s[0], durations_s[1]
    for (c_1, a_1, b_1, r_1), (c_2, a_2, b_2, r_2) in combinations(strips, 2):
        middle, slope = a_2 * c_1 - a_1 * c_2, a_2 * b_1 - a_1 * b_2
        half = np.abs(a_2) * r_1 + np.abs(a_1) * r_2 + 1e-6
        slope[np.abs(slope) < 1e-12] = 1e-12
        middle_s, half_s = -middle / slope, half / np.abs(slope)
        low_s, high_s = np.maximum(low_s, middle_s - half_s), np.minimum(high_s, middle_s + half_s)
    return low_s, high_s
