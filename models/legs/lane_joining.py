"""Joining lanes into a network: each end moves to where its lane meets a neighbour, if that is near."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from searisk.models.legs.lane_finding import SHORTEST_M, Lane

_REACH_M = 3000
_LEAST_ANGLE = np.radians(7)
_LARGEST_SWING = np.radians(10)


def join_lanes(lanes: Sequence[Lane], fixed: Sequence[Lane] = ()) -> list[Lane]:
    """`fixed` lanes are joined to, and stay as they are."""
    every = [*lanes, *fixed]
    ends = [[lane.start, lane.end] for lane in every]
    settled = {(number, end) for number in range(len(lanes), len(every)) for end in (0, 1)}
    meetings = [
        (abs(point - ends[own][end]) + _beyond_m(every[other], point), own, end, other, point)
        for own, other in permutations(range(len(every)), 2)
        for end in (0, 1)
        if own < len(lanes) and (point := _meeting(every[own], end, every[other])) is not None
    ]

    def order(meeting: tuple[float, int, int, int, complex]) -> tuple[float, ...]:
        """Busy lanes meet each other before a quiet one can draw them aside."""
        miss_m, own, end, other, _ = meeting
        return -min(every[own].ships_per_week, every[other].ships_per_week or np.inf), miss_m, own, end, other

    for _, own, end, other, point in sorted(meetings, key=order):
        if (own, end) in settled:
            continue
        as_moved = Lane(ends[other][0], ends[other][1], 0)
        near = int(abs(ends[other][1] - point) < abs(ends[other][0] - point))
        at_its_end = abs(ends[other][near] - point) <= _reach_m(every[own], every[other])
        # A leg too short to count ships on would cut a junction in two.
        junctions = [
            (abs(one - point), a, b)
            for a, b in settled
            if a != own
            and abs((one := ends[a][b]) - point) <= SHORTEST_M
            and _swing(every[own], end, one) <= _LARGEST_SWING
        ]
        if junctions:
            point = ends[min(junctions)[1]][min(junctions)[2]]
        elif at_its_end and (other, near) not in settled:
            ends[other][near] = point
            settled.add((other, near))
        elif (on_it := _crossing(every[own], as_moved)) is None or _beyond_m(as_moved, on_it):
            continue
        else:
            point = on_it
        ends[own][end] = point
        settled.add((own, end))
    joined = [replace(lane, start=start, end=end) for lane, (start, end) in zip(lanes, ends, strict=False)]
    return [
        new for old, new in zip(lanes, joined, strict=True) if ((new.end - new.start) / old.heading).real > _REACH_M / 2
    ]


def _meeting(lane: Lane, end: int, other: Lane) -> complex | None:
    tip, reach_m = (lane.start, lane.end)[end], _reach_m(lane, other)
    point = _crossing(lane, other)
    if point is not None and abs(point - tip) <= min(reach_m, abs(point - (lane.end, lane.start)[end])):
        return point if _beyond_m(other, point) <= reach_m else None
    # Lanes that go on nearly straight meet halfway.
    other_tip = min((other.start, other.end), key=lambda one: abs(one - tip))
    outward = [(own - (one.start + one.end) / 2) for own, one in ((tip, lane), (other_tip, other))]
    in_line = abs(((other_tip - tip) / lane.heading).imag) <= max(lane.width_m, other.width_m) / 2
    faces_it = abs(np.angle(-outward[0] / outward[1])) <= 3 * _LEAST_ANGLE
    return (tip + other_tip) / 2 if in_line and faces_it and abs(other_tip - tip) <= reach_m else None


def _crossing(lane: Lane, other: Lane) -> complex | None:
    turn = lane.heading / other.heading
    if abs(turn.imag) < np.sin(_LEAST_ANGLE):
        return None
    return lane.start - lane.heading * ((lane.start - other.start) / other.heading).imag / turn.imag


def _reach_m(lane: Lane, other: Lane) -> float:
    return _REACH_M + max(lane.width_m, other.width_m) / 2


def _beyond_m(lane: Lane, point: complex) -> float:
    ahead_m = ((point - lane.start) / lane.heading).real
    return max(-ahead_m, ahead_m - lane.length_m, 0)


def _swing(lane: Lane, end: int, point: complex) -> float:
    """How far the lane turns if that end moves to the point."""
    tip, tail = (lane.start, lane.end)[end], (lane.end, lane.start)[end]
    return float(abs(np.angle((point - tail) / (tip - tail))))
