"""A day's tracks as few straight moves as keep their shape, and the pairs of moves that come near each other."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from searisk.models.geodesy import (
    METRES_PER_DEGREE,
    Floats,
    Plane,
    from_plane,
    metres_per_degree,
    on_plane_m,
    wrapped_deg,
)
from searisk.traffic.curves import FIX_ERROR_M, Sailings, along_curves
from searisk.traffic.steps import Indices, Mask, run_starts
from searisk.traffic.travel import DayTravel

DAY_S = 86_400
# Fixes are first tried as one move in each of these spans, then in the next. Only a ship at rest gets the first.
_SPANS_S = (3600, 480, 120, 30)
_AT_REST_M, _AT_REST_DEG = 15.0, 10.0
_PAIRED_AT_ONCE = 5000


@dataclass(frozen=True)
class Moves:
    """In order of ship and time. Times are seconds since midnight, and vectors east + north j."""

    ship: Indices
    start_s: Floats
    end_s: Floats
    lat: Floats
    lon: Floats
    """Of the start."""
    way_m: Plane
    """On the plane of the start."""
    heading_deg: Floats
    """As reported, or NaN."""
    under_way: Mask
    error_m: Floats
    """How far from the move the ship may have been, if curves were followed."""

    @classmethod
    def joined(cls, *parts: "Moves") -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __getitem__(self, which: Any) -> "Moves":
        return Moves(*(getattr(self, field.name)[which] for field in fields(self)))

    def __len__(self) -> int:
        return len(self.ship)

    @property
    def velocity_ms(self) -> Plane:
        return self.way_m / (self.end_s - self.start_s)

    def offset_m(self, at: Indices, others: Indices) -> tuple[Plane, Plane]:
        """From the starts of some moves to those of others, and what turns the others' directions onto that plane."""
        return on_plane_m(self.lat[at], self.lon[at], self.lat[others], self.lon[others])

    def lat_lon(self, at: Any, from_start_m: Plane) -> tuple[Floats, Floats]:
        return from_plane(self.lat[at], self.lon[at], from_start_m)

    def spells(self) -> Indices:
        """A number for each unbroken run of one ship's moves."""
        is_first = run_starts(self.ship)
        is_first[1:] |= np.abs(self.start_s[1:] - self.end_s[:-1]) > 1e-3
        return np.cumsum(is_first) - 1


def day_moves(travel: DayTravel, longest_step_s: float, tolerance_m: float, *, curved: bool = False) -> Moves:
    """With the steps over both midnights. No move passes over a longer silence, or further from a fix under way."""
    parts = []
    for ship, fixes, (heading_deg, course_deg) in travel.chains("heading_deg", "cog_deg"):
        is_first = run_starts(ship) | (np.diff(fixes.time_us, prepend=0) > 1e6 * longest_step_s)
        # The fix before the day has no heading, and takes the next one's.
        before = np.flatnonzero(fixes.time_us[:-1] < travel.midnight_us)
        heading_deg[before] = heading_deg[before + 1]
        chain = Sailings(ship, fixes, heading_deg, is_first, np.full(len(ship), FIX_ERROR_M))
        chain = along_curves(chain, course_deg, tolerance_m) if curved else chain
        parts.append(_moves(chain, travel.midnight_us, tolerance_m))
    return Moves.joined(*parts)


def _moves(chain: Sailings, midnight_us: int, tolerance_m: float) -> Moves:
    fixes, heading_deg, is_first = chain.fixes, chain.heading_deg, chain.is_first
    time_s = (fixes.time_us - midnight_us) / 1e6
    is_kept = is_first | np.roll(is_first | run_starts(fixes.travelled) | (time_s >= DAY_S), -1)
    pending = np.flatnonzero(~is_kept)
    for span_s in _SPANS_S:
        is_kept[pending[time_s[pending] // span_s != time_s[pending - 1] // span_s]] = True
        pending = pending[~is_kept[pending]]
        kept, move = np.flatnonzero(is_kept), np.cumsum(is_kept)[pending] - 1
        start, end = kept[move], kept[move + 1]
        share = (time_s[pending] - time_s[start]) / (time_s[end] - time_s[start])
        north_deg, east_deg = (
            axis[pending] - axis[start] - share * (axis[end] - axis[start]) for axis in (fixes.lat, fixes.lon)
        )
        off_m = METRES_PER_DEGREE * np.hypot(
            north_deg, east_deg * np.cos(np.radians(fixes.lat[pending], dtype=np.float32))
        )
        swings = np.abs(wrapped_deg(heading_deg[pending] - heading_deg[start])) > _AT_REST_DEG
        limit_m = np.where(fixes.travelled[pending], tolerance_m if span_s < _SPANS_S[0] else -1, _AT_REST_M)
        is_bent = np.zeros(len(kept), bool)
        is_bent[move[(off_m > limit_m) | swings]] = True
        pending = pending[is_bent[move]]
    is_kept[pending] = True

    kept = np.flatnonzero(is_kept)
    is_move = ~is_first[kept[1:]]
    start, end = kept[:-1][is_move], kept[1:][is_move]
    way_m, _ = on_plane_m(fixes.lat[start], fixes.lon[start], fixes.lat[end], fixes.lon[end])
    turn_deg = np.nan_to_num(wrapped_deg(heading_deg[end] - heading_deg[start]))
    error_m = np.maximum.reduceat(np.append(chain.error_m[1:], 0), kept)[:-1][is_move]
    return Moves(
        chain.ship[start], time_s[start], time_s[end], fixes.lat[start], fixes.lon[start], way_m,
        heading_deg[start] + turn_deg / 2, fixes.travelled[end] & (way_m != 0), error_m,
    )  # fmt: skip


def near_pairs(
    first: Moves,
    second: Moves,
    reaches_m: tuple[Plane | complex, Plane | complex],
    lag_s: tuple[float, float],
    block_s: float,
) -> Iterator[tuple[Indices, Indices]]:
    """Moves of different ships whose boxes overlap, if the second is sailed within a range of times after the first.

    A box extends beyond its move by a reach east and north. Only moves that are near in time share a search tree.
    """
    if not len(first) or not len(second):
        return
    from searisk.traffic.box_tree import BoxTree

    first_box, second_box = _boxes(first, reaches_m[0]), _boxes(second, reaches_m[1])
    # A box that can meet one from beyond 180° comes again on that side.
    again = np.flatnonzero(np.abs(second_box[0].real) + second_box[1].real + first_box[1].real.max() > 180)
    second_at = np.append(np.arange(len(second)), again)
    second_box = second_box[:, second_at]
    second_box[0, len(second) :] -= np.copysign(360, second_box[0, len(second) :].real)
    second_start_s, second_end_s = second.start_s[second_at], second.end_s[second_at]
    block = first.start_s // block_s
    order = np.argsort(block, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(block[order])) + 1):
        begin_s, end_s = first.start_s[own].min() + lag_s[0], first.end_s[own].max() + lag_s[1]
        others = np.flatnonzero((second_end_s > begin_s) & (second_start_s < end_s))
        tree = BoxTree(_limits(second_box[:, others], second_start_s[others], second_end_s[others]))
        for some in np.split(own, np.arange(_PAIRED_AT_ONCE, len(own), _PAIRED_AT_ONCE)):
            times_s = first.start_s[some] + lag_s[0], first.end_s[some] + lag_s[1]
            one, other = tree.overlaps(_limits(first_box[:, some], *times_s))
            a, b = some[one], second_at[others[other]]
            is_timely = (second.end_s[b] > first.start_s[a] + lag_s[0]) & (
                second.start_s[b] < first.end_s[a] + lag_s[1]
            )
            found = is_timely & (first.ship[a] != second.ship[b])
            a, b = a[found], b[found]
            # Near a pole, two boxes can meet on both sides.
            yield np.divmod(np.unique(a * len(second) + b), len(second)) if len(again) else (a, b)


def _boxes(moves: Moves, reach_m: Plane | complex) -> Plane:
    """Their middles and half their diagonals, as longitude + latitude j. Shape: (2, moves)."""
    middle, half_m = moves.way_m / 2, np.abs(moves.way_m.real) / 2 + 1j * np.abs(moves.way_m.imag) / 2 + reach_m
    lat, lon = moves.lat_lon(slice(None), middle)
    # The meridians converge over the box, and near a pole so much that it takes in every longitude.
    (east_m, north_m), radius_m = metres_per_degree(lat), np.abs(half_m)
    convergence = radius_m / np.degrees(east_m)
    half_m = half_m + (2 + 2j) * radius_m * np.minimum(convergence, 1)
    east_deg, north_deg = np.where(convergence < 0.25, half_m.real / east_m, 180), half_m.imag / north_m
    return np.stack([lon + 1j * lat, east_deg + 1j * north_deg])


def _limits(boxes: Plane, start_s: Floats, end_s: Floats) -> Floats:
    lower, upper = boxes[0] - boxes[1], boxes[0] + boxes[1]
    return np.column_stack([lower.real, lower.imag, start_s, upper.real, upper.imag, end_s])
