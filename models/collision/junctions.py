"""Routes through a waypoint: which pairs of them can collide, and how the traffic divides between them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from searisk.models.geodesy import Floats
from searisk.models.legs.network import Arm, Network, Waypoint, angle_between_deg

Route = tuple[int, int]
"""The lane in and the lane out."""

MIN_TURNS_SEEN = 5
_SHARPEST_GUESSED_TURN_DEG = 135.0


@dataclass(frozen=True)
class Conflict:
    """The pairs of routes of one type between two arriving lanes."""

    collision_type: str
    lanes: tuple[int, int]
    angle_deg: float
    routes: tuple[tuple[Route, Route], ...]


def conflicts(waypoint: Waypoint, arrival_deg: Mapping[int, float] | None = None) -> Iterator[Conflict]:
    """Each unordered pair of routes once. Routes from the same leg never conflict here.

    `arrival_deg` turns the traffic of some lanes to starboard of their legs.
    """
    arms = waypoint.arms
    for a, b in combinations(range(len(arms)), 2):
        found: dict[str, list[tuple[Route, Route]]] = {}
        for a_out, b_out in product(range(len(arms)), repeat=2):
            if a_out != a and b_out != b and (kind := _pair_type(a, a_out, b, b_out)):
                pair = (arms[a].in_lane, arms[a_out].out_lane), (arms[b].in_lane, arms[b_out].out_lane)
                found.setdefault(kind, []).append(pair)
        angle_deg = angle_between_deg(
            *(arms[one].bearing_deg + (arrival_deg or {}).get(arms[one].in_lane, 0) for one in (a, b))
        )
        for kind, pairs in found.items():
            yield Conflict(kind, (arms[a].in_lane, arms[b].in_lane), angle_deg, tuple(pairs))


def junction_shares(
    network: Network, turns: Mapping[Route, float], lane_traffic: Floats
) -> tuple[dict[Route, float], set[int]]:
    """Each route's share of its arriving lane, and the lanes whose shares had to come from geometry."""
    shares: dict[Route, float] = {}
    guessed: set[int] = set()
    for waypoint in network.waypoints:
        for arm in waypoint.arms:
            onward = [other for other in waypoint.arms if other is not arm]
            weights = [turns.get((arm.in_lane, other.out_lane), 0.0) for other in onward]
            if onward and sum(weights) < MIN_TURNS_SEEN:
                guessed.add(arm.in_lane)
                weights = [_plausibility(arm, other, lane_traffic) for other in onward]
            for other, weight in zip(onward, weights, strict=True):
                shares[arm.in_lane, other.out_lane] = weight / (sum(weights) or 1)
    return shares, guessed


def _plausibility(arm: Arm, onward: Arm, lane_traffic: Floats) -> float:
    """The traffic that both lanes carry, less the sharper the turn."""
    turn_deg = 180 - angle_between_deg(arm.bearing_deg, onward.bearing_deg)
    straightness = max(0.0, np.cos(np.pi / 2 * turn_deg / _SHARPEST_GUESSED_TURN_DEG)) ** 4
    return float(min(lane_traffic[arm.in_lane], lane_traffic[onward.out_lane]) * straightness)


def _pair_type(a_in: int, a_out: int, b_in: int, b_out: int) -> str | None:
    """Arms are numbered clockwise."""
    if a_out == b_out:
        return "merging"
    if (a_out, b_out) == (b_in, a_in):
        return "bend"
    # Ships keep right, so going clockwise round the waypoint each arm's way in comes before its way out.
    low, high = sorted((2 * a_in, 2 * a_out + 1))
    return "crossing" if (low < 2 * b_in < high) != (low < 2 * b_out + 1 < high) else None
