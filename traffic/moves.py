"""A day's tracks as few straight moves as keep their shape, and the pairs of moves that come near each other."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import NDArray

from searisk.models.geodesy import METRES_PER_DEGREE, Floats, metres_per_degree, wrapped_deg
from searisk.traffic.steps import Fixes, Indices, Mask, run_starts
from searisk.traffic.travel import DayTravel

Plane = NDArray[np.complex128]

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
    degree_m: Plane
    """The lengths of a degree east and north."""
    heading_deg: Floats
    """As reported, or NaN."""
    under_way: Mask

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

    def offset_m(self, at: Indices, others: "Moves", others_at: Indices) -> Plane:
        """From the starts of some moves to those of others."""
        east_deg = wrapped_deg(others.lon[others_at] - self.lon[at])
        degree_m = (self.degree_m[at] + others.degree_m[others_at]) / 2
        return np.asarray(east_deg * degree_m.real + 1j * ((others.lat[others_at] - self.lat[at]) * degree_m.imag))

    def lat_lon(self, at: Any, from_start_m: Plane | complex) -> tuple[Floats, Floats]:
        lon = self.lon[at] + np.real(from_start_m) / self.degree_m[at].real
        return np.clip(self.lat[at] + np.imag(from_start_m) / self.degree_m[at].imag, -90, 90), wrapped_deg(lon)


def day_moves(travel: DayTravel, longest_step_s: float, tolerance_m: float) -> Moves:
    """With the steps over both midnights. No move passes over a longer silence, or further from a fix under way."""
    midnight = travel.midnight_batch()
    ends = np.column_stack([np.arange(len(midnight.ship))] * 2) + np.array([0, len(midnight.ship)])
    over_midnight = Fixes.joined(midnight.steps.start, midnight.steps.end)[ends.ravel()]
    unknown_deg = np.full(len(over_midnight), np.nan)
    parts = [
        _moves(
            np.arange(len(over_midnight)) // 2,
            over_midnight,
            unknown_deg,
            travel.midnight_us,
            longest_step_s,
            tolerance_m,
        )
    ]
    parts[0].ship[:] = midnight.ship[parts[0].ship]
    for block in travel.blocks("heading_deg"):
        track, heading_deg = block["track"].to_numpy().astype(np.int64), block["heading_deg"].to_numpy()
        parts.append(
            _moves(track, Fixes.from_arrow(block), heading_deg, travel.midnight_us, longest_step_s, tolerance_m)
        )
    moves = Moves.joined(*parts)
    moves = moves[np.argsort(moves.ship * (4.0 * DAY_S) + moves.start_s, kind="stable")]
    for own, beside in ((moves.start_s < 0, 1), (moves.end_s >= DAY_S, -1)):
        at = np.flatnonzero(own)
        other = np.clip(at + beside, 0, len(moves) - 1)
        moves.heading_deg[at] = np.where(moves.ship[other] == moves.ship[at], moves.heading_deg[other], np.nan)
    return moves


def _moves(
    track: Indices, fixes: Fixes, heading_deg: Floats, midnight_us: int, longest_step_s: float, tolerance_m: float
) -> Moves:
    time_s = (fixes.time_us - midnight_us) / 1e6
    is_first = run_starts(track) | (np.diff(time_s, prepend=0) > longest_step_s)
    is_kept = is_first | np.roll(is_first | run_starts(fixes.travelled), -1)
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
    start, end = kept[:-1][~is_first[kept[1:]]], kept[1:][~is_first[kept[1:]]]
    north_deg, east_deg = fixes.lat[end] - fixes.lat[start], wrapped_deg(fixes.lon[end] - fixes.lon[start])
    east_m, north_m = metres_per_degree(fixes.lat[start] + north_deg / 2)
    way_m = east_deg * east_m + 1j * (north_deg * north_m)
    turn_deg = np.nan_to_num(wrapped_deg(heading_deg[end] - heading_deg[start]))
    return Moves(
        track[start], time_s[start], time_s[end], fixes.lat[start], fixes.lon[start], way_m, east_m + 1j * north_m,
        heading_deg[start] + turn_deg / 2, fixes.travelled[end] & (way_m != 0),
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
    (first_boxes, first_at), (second_boxes, second_at) = _boxes(first, reaches_m[0]), _boxes(second, reaches_m[1])
    second_start_s, second_end_s = second.start_s[second_at], second.end_s[second_at]
    block = first.start_s[first_at] // block_s
    order = np.argsort(block, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(block[order])) + 1):
        begin_s, end_s = first.start_s[first_at[own]].min() + lag_s[0], first.end_s[first_at[own]].max() + lag_s[1]
        others = np.flatnonzero((second_end_s > begin_s) & (second_start_s < end_s))
        tree = shapely.STRtree(second_boxes[others])
        for some in np.split(own, np.arange(_PAIRED_AT_ONCE, len(own), _PAIRED_AT_ONCE)):
            one, other = tree.query(first_boxes[some])
            is_twice = (some[one] >= len(first)) & (others[other] >= len(second))
            a, b = first_at[some[one]], second_at[others[other]]
            is_timely = (second.end_s[b] > first.start_s[a] + lag_s[0]) & (
                second.start_s[b] < first.end_s[a] + lag_s[1]
            )
            found = is_timely & (first.ship[a] != second.ship[b]) & ~is_twice
            yield a[found], b[found]


def _boxes(moves: Moves, reach_m: Plane | complex) -> tuple[Any, Indices]:
    """Each as its diagonal, and the move that it is of. One that crosses 180° comes again on the other side."""
    middle, half_m = moves.way_m / 2, np.abs(moves.way_m.real) / 2 + 1j * np.abs(moves.way_m.imag) / 2 + reach_m
    lat, lon = moves.lat_lon(slice(None), middle)
    east_deg, north_deg = np.minimum(1.001 * half_m.real / moves.degree_m.real, 180), half_m.imag / moves.degree_m.imag
    at = np.append(np.arange(len(moves)), np.flatnonzero(np.abs(lon) + east_deg > 180))
    lon = lon[at]
    lon[len(moves) :] -= np.copysign(360, lon[len(moves) :])
    ends = [np.column_stack([lon + side * east_deg[at], lat[at] + side * north_deg[at]]) for side in (-1, 1)]
    return shapely.linestrings(np.stack(ends, axis=1)), at
