"""Where ships make no headway: those that linger, and those that shuttle to one berth and so keep to one timetable.

1. A ship calls wherever she makes no headway for some minutes: she stops, or turns and goes back.
2. A trip leads from one call to the next that is elsewhere.
3. Her regular berths are the ends of a trip that she makes three times, either way. For a ferry, any berth that she
   returns to is regular.
4. Ships with a regular berth in common are sisters.
"""

import numpy as np
import polars as pl
from scipy.spatial import KDTree

from searisk.models.geodesy import KNOT_MS, Floats, earth_centred_m
from searisk.traffic.moves import Moves
from searisk.traffic.steps import Indices, Mask, repeated, run_starts

_EVERY_S, _AROUND_TICKS = 30, 3
_STOPPED_MS, _TURNED_BACK_SHARE = 1.5 * KNOT_MS, 0.5
_SAME_BERTH_M, _LEAST_TRIP_M, _LEAST_TRIPS = 400.0, 500.0, 3
_LINGERING_S, _SLOW_MS = 600, 3 * KNOT_MS


def lingers(moves: Moves) -> Mask:
    """For moves under way: whether the ship goes slowly and gets nowhere, as one that waits, drifts or rams ice."""
    if not len(moves):
        return np.zeros(0, bool)
    # Only time under way counts, so a ferry that waits between short trips does not linger on them.
    duration_s, length_m = moves.end_s - moves.start_s, np.abs(moves.way_m)
    clock_s, sailed_m = np.cumsum(duration_s), np.cumsum(length_m)
    first, beyond = (np.searchsorted(moves.ship, moves.ship, side) for side in ("left", "right"))
    before, after = (
        np.clip(np.searchsorted(clock_s, clock_s - duration_s / 2 + side * _LINGERING_S), first, beyond - 1)
        for side in (-1, 1)
    )
    span_s = clock_s[after] - clock_s[before] + duration_s[before]
    place_m, turn = moves.offset_m(before, after)
    is_slow = sailed_m[after] - sailed_m[before] + length_m[before] < _SLOW_MS * span_s
    return np.asarray(is_slow & (np.abs(place_m + moves.way_m[after] * turn) < _STOPPED_MS * span_s))


def calls_of(moves: Moves) -> pl.DataFrame:
    """`ship`, `time_s`, `lat` and `lon`. A ship that goes out of reach and comes back has called there too."""
    moves = moves[moves.under_way]
    ship, time_s = np.repeat(moves.ship, 2), np.column_stack([moves.start_s, moves.end_s]).ravel()
    lat, lon = np.stack([(moves.lat, moves.lon), moves.lat_lon(slice(None), moves.way_m)], axis=-1).reshape(2, -1)
    at = _without_headway(ship, time_s, earth_centred_m(lat, lon)) if len(ship) else ship
    return pl.DataFrame({"ship": ship[at], "time_s": time_s[at], "lat": lat[at], "lon": lon[at]})


def _without_headway(ship: Indices, time_s: Floats, place_m: Floats) -> Indices:
    """One of the points for each spell without headway."""
    # One clock runs through all ships. A long pause is cut short, at a pace that still shows whether she went on.
    pause_s, way_m = np.diff(time_s, prepend=0), np.linalg.norm(np.diff(place_m, prepend=place_m[:, :1]), axis=0)
    rest_s = 4 * _AROUND_TICKS * _EVERY_S
    clock_s = np.cumsum(np.where(run_starts(ship), 1, np.minimum(pause_s, rest_s + 2 * way_m / _STOPPED_MS)))
    first = np.flatnonzero(run_starts(ship))
    last = np.append(first[1:], len(ship)) - 1
    ticks = ((clock_s[last] - clock_s[first]) // _EVERY_S).astype(np.int64) + 1
    own, tick = repeated(ticks)
    at_s = clock_s[first][own] + tick * _EVERY_S
    ticked_m = np.stack([np.interp(at_s, clock_s, axis) for axis in place_m], axis=1)
    sailed_m = np.append(0, np.cumsum(np.linalg.norm(np.diff(ticked_m, axis=0), axis=1)))

    before = np.arange(len(own)) - np.minimum(tick, _AROUND_TICKS)
    after = np.arange(len(own)) + np.minimum(ticks[own] - 1 - tick, _AROUND_TICKS)
    made_good_m = np.linalg.norm(ticked_m[after] - ticked_m[before], axis=1)
    is_call = made_good_m <= _STOPPED_MS * _EVERY_S * (after - before)
    is_call |= made_good_m <= _TURNED_BACK_SHARE * (sailed_m[after] - sailed_m[before])
    spell = np.cumsum(run_starts(own, is_call))[is_call]
    order = np.lexsort((made_good_m[is_call], spell))
    stillest_s = at_s[is_call][order][run_starts(spell[order])]
    return np.asarray(np.rint(np.interp(stillest_s, clock_s, np.arange(len(ship)))), np.int64)


def sisters(ship: Indices, lat: Floats, lon: Floats, is_ferry: Mask) -> tuple[Indices, Indices]:
    """The pairs of sisters, from calls in order of ship and time. `is_ferry` is by ship."""
    place_m = earth_centred_m(lat, lon).T
    is_new = run_starts(ship)
    is_new[1:] |= np.linalg.norm(np.diff(place_m, axis=0), axis=1) >= _LEAST_TRIP_M
    ship, place_m = ship[is_new], place_m[is_new]

    def own_alike(points_m: Floats, of_ship: Indices) -> Indices:
        """For each point, how many of its ship's lie at the same berths."""
        points_m = np.column_stack([points_m, 10 * _SAME_BERTH_M * of_ship])
        return np.asarray(KDTree(points_m).query_ball_point(points_m, _SAME_BERTH_M, p=np.inf, return_length=True))

    is_regular = is_ferry[ship] & (own_alike(place_m, ship) > 1)
    trip = np.flatnonzero(ship[1:] == ship[:-1])
    start, end = np.append(trip, trip + 1), np.append(trip + 1, trip)
    is_regular[start[own_alike(np.hstack([place_m[start], place_m[end]]), ship[start]) >= _LEAST_TRIPS]] = True

    berths = np.unique(np.column_stack([ship, place_m.round(-1)])[is_regular], axis=0)
    near = KDTree(berths[:, 1:]).query_pairs(_SAME_BERTH_M, output_type="ndarray")
    first, second = np.unique(berths[near, 0].astype(np.int64).reshape(-1, 2), axis=0).T
    return first[first != second], second[first != second]
