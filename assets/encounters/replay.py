"""One day's tracks against those of the next hours. A delayed ship keeps its route and speed, but is blind.

1. Leave out manoeuvres in harbour, ships that are part of a longer unit, and pairs that work together
   or sail in one crowd.
2. For two moves whose paths overlap, solve for the range of delays at which the hulls touch.
3. Sum those ranges by pair, type of meeting and cell, counting each delay once.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl
import pyarrow as pa

from searisk.assets.encounters.approaches import RETURN_WITHIN_S, joined
from searisk.assets.encounters.crowds import in_a_crowd, pairs_outside_crowds
from searisk.assets.encounters.intent import OPPOSED_DEG, SAME_WAY_DEG, WORK_TOGETHER, unit_members
from searisk.assets.encounters.ships import KNOT_MS, Fleet, Harbours, course_of
from searisk.assets.machinery import Given, Output
from searisk.assets.tracks.travel import travel_of
from searisk.models.encounters.hulls import Hulls, closest_share, paths_overlap, touching_leads_s
from searisk.models.geodesy import CellGrid
from searisk.traffic.coverage.hearing import LONGEST_GUESS_S
from searisk.traffic.moves import DAY_S, Moves
from searisk.traffic.steps import Indices, Mask, run_starts
from searisk.warehouse.seasons import shifted

COLLISION_TYPES = ("head_on", "overtaking", "crossing")
CELLS = CellGrid(0.002, from_equator=True)
_TOLERANCE_M = 4.0


def replay_day(given: Given) -> Output:
    fleet, settings, travel = Fleet.around(given), given.settings, travel_of(given)
    shifts_s = 60 * settings.track_collisions.min_shift_min, 60 * settings.track_collisions.max_shift_min
    moves = fleet.moves(travel, LONGEST_GUESS_S / 60, _TOLERANCE_M)
    harbours = Harbours(moves)
    moves = moves[moves.start_s >= 0]
    if _is_linked(given, next_day := shifted(given.key, 1)):
        until_us = travel.midnight_us + (DAY_S + shifts_s[1] + 2 * LONGEST_GUESS_S) * 1e6
        morning = travel_of(given, next_day).filtered(partial(_is_before, until_us))
        later = fleet.moves(morning, LONGEST_GUESS_S / 60, _TOLERANCE_M)
        later = later[later.start_s >= 0]
        moves = Moves.joined(moves, replace(later, start_s=later.start_s + DAY_S, end_s=later.end_s + DAY_S))

    approaches = joined(given.frame("daily_approaches"))
    moves = moves[moves.under_way]
    is_in_crowd = in_a_crowd(moves, fleet.ships["may_be_boat"].to_numpy())
    is_left_out = np.abs(moves.velocity_ms) < settings.encounters.harbour_speed_kn * KNOT_MS
    is_left_out[is_left_out] = harbours.hold(moves.lat[is_left_out], moves.lon[is_left_out])
    is_left_out |= _in_a_unit(moves, fleet, unit_members(approaches), travel.midnight_us)
    moves, is_in_crowd = moves[~is_left_out], is_in_crowd[~is_left_out]
    related = approaches.filter(WORK_TOGETHER)
    apart = _pair(*(fleet.numbers(related[name]) for name in ("ship_id_a", "ship_id_b")))

    contacts = _contacts(moves, is_in_crowd, fleet.hulls(moves.ship, course_of(moves)), shifts_s, np.unique(apart))
    names = {name: fleet.ships["ship_id"][contacts[name]] for name in ("ship_id_a", "ship_id_b")}
    kind = pl.Series(COLLISION_TYPES)[contacts["collision_type"]]
    return Output({"daily_contacts": contacts.with_columns(**names, day=pl.lit(travel.day), collision_type=kind)})


def _is_linked(given: Given, day: str) -> bool:
    """False while the day's tracks wait to be cleaned or linked again, in a month that is not yet up to date."""
    segments, tracks, repairs = (
        given.parts(name).get(day) for name in ("track_segments", "day_tracks", "daily_repairs")
    )
    return bool(segments and tracks and repairs and segments.rows == tracks.rows)


def _is_before(until_us: float, fixes: pa.Table) -> Mask:
    return np.asarray(fixes["time"].cast(pa.int64()).to_numpy() < until_us)


def _contacts(
    moves: Moves, is_in_crowd: Mask, hulls: Hulls, shifts_s: tuple[float, float], apart: Indices
) -> pl.DataFrame:
    """The range of delays at which two hulls touch, summed by pair, type and cell."""
    own, velocity_ms, duration_s = np.flatnonzero(moves.start_s < DAY_S), moves.velocity_ms, moves.end_s - moves.start_s
    reach_m = (
        hulls.reach_m(np.array(1 + 0j))
        + np.abs(hulls.offset_m.real)
        + 1j * (hulls.reach_m(np.array(1j)) + np.abs(hulls.offset_m.imag))
    )
    found: list[tuple[np.ndarray, ...]] = [(own[:0], own[:0], np.zeros(0), np.zeros(0))]
    for a, b in pairs_outside_crowds(moves, is_in_crowd, (own, np.arange(len(moves))), reach_m, shifts_s, 3600):
        place_m = moves.offset_m(a, moves, b)
        may_touch = np.flatnonzero(paths_overlap(hulls[a], hulls[b], place_m, moves.way_m[a], moves.way_m[b]))
        may_touch = may_touch[~np.isin(_pair(moves.ship[a[may_touch]], moves.ship[b[may_touch]]), apart)]
        a, b, place_m = a[may_touch], b[may_touch], place_m[may_touch]
        leads_s = touching_leads_s(
            (hulls[a], hulls[b]), place_m, (velocity_ms[a], velocity_ms[b]), (duration_s[a], duration_s[b])
        )
        low_s, high_s = (np.clip(moves.start_s[b] - moves.start_s[a] + lead_s, *shifts_s) for lead_s in leads_s)
        found.append(tuple(one[high_s > low_s] for one in (a, b, low_s, high_s)))
    a, b, low_s, high_s = map(np.concatenate, zip(*found, strict=True))

    order = np.lexsort((b, a, moves.ship[b], moves.ship[a]))
    a, b, low_s, high_s = a[order], b[order], low_s[order], high_s[order]
    is_new = run_starts(moves.ship[a], moves.ship[b])
    is_new[1:] |= moves.start_s[a[1:]] - moves.end_s[a[:-1]] > RETURN_WITHIN_S
    order, shift_s = _each_shift_once(np.cumsum(is_new), low_s, high_s)
    counts = shift_s > 0
    a, b, shift_s, middle_s = a[order][counts], b[order][counts], shift_s[counts], (high_s[order] - shift_s / 2)[counts]

    # Where the two are nearest under the middle one of those shifts.
    lead_s = middle_s - (moves.start_s[b] - moves.start_s[a])
    place_m, relative_ms = moves.offset_m(a, moves, b) + velocity_ms[b] * lead_s, velocity_ms[b] - velocity_ms[a]
    lat, lon = moves.lat_lon(a, moves.way_m[a] * closest_share(place_m, relative_ms * duration_s[a]))
    angle_deg = np.abs(np.angle(velocity_ms[b] * velocity_ms[a].conj(), deg=True))
    row, column = CELLS.at(lat, lon)
    rows = pl.DataFrame(
        {
            "ship_id_a": np.minimum(moves.ship[a], moves.ship[b]),
            "ship_id_b": np.maximum(moves.ship[a], moves.ship[b]),
            "collision_type": np.select([angle_deg >= OPPOSED_DEG, angle_deg <= SAME_WAY_DEG], [0, 1], 2),
            "row": row,
            "column": column,
            "hours": 1 << _hour(moves, a) | 1 << _hour(moves, b),
            "lat": lat.round(5),
            "lon": lon.round(5),
            "shift_ms": np.rint(1000 * shift_s).astype(np.int64),
        }
    )
    keys = rows.columns[:6]
    return (
        rows.group_by(keys)
        .agg(pl.col("lat", "lon").get(pl.col("shift_ms").arg_max()), pl.col("shift_ms").sum())
        .sort(keys)
    )


def _hour(moves: Moves, at: Indices) -> Indices:
    return np.asarray((moves.start_s[at] + moves.end_s[at]) // 7200).astype(np.int64)


def _each_shift_once(approach: Indices, low_s: np.ndarray, high_s: np.ndarray) -> tuple[Indices, np.ndarray]:
    """Ranges in order of their start, and what each adds to those before it: one contact can span several moves."""
    order = np.lexsort((low_s, approach))
    low_us, high_us = (
        np.rint(one[order] * 1e6).astype(np.int64) + approach[order] * (DAY_S * 10**6) for one in (low_s, high_s)
    )
    covered_us = np.maximum.accumulate(np.append(0, high_us))[:-1]
    return order, np.maximum(high_us - np.maximum(low_us, covered_us), 0) / 1e6


def _pair(first: Indices, second: Indices) -> Indices:
    return np.asarray(np.minimum(first, second) << 32 | np.maximum(first, second))


def _in_a_unit(moves: Moves, fleet: Fleet, members: pl.DataFrame, midnight_us: int) -> Mask:
    """Whether a ship is part of a longer one, which stands for both."""
    middles = pl.DataFrame(
        {"ship": moves.ship, "us": midnight_us + (moves.start_s + moves.end_s) * 0.5e6}
    ).with_row_index()
    spans = members.select(pl.col("since", "until").dt.epoch("us"), ship=fleet.numbers(members["member"]))
    is_member = np.zeros(len(moves), bool)
    is_member[middles.join(spans, on="ship").filter(pl.col("us").is_between("since", "until"))["index"].to_numpy()] = (
        True
    )
    return is_member
