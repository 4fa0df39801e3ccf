"""One day's tracks against those of the next hours. A delayed ship keeps its route and speed, but is blind.

1. Leave out manoeuvres in harbour, ships that are part of a longer unit, and pairs that work together
   or sail in one crowd.
2. Find the ranges of delays at which two hulls touch.
3. Mark the contacts that are no blind meetings: of sister ferries, of assistance in ice, and with a ship that lingers.
4. Sum the ranges by pair, type of meeting and cell.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl
import pyarrow as pa

from searisk.assets.encounters.approaches import joined
from searisk.assets.encounters.contacts import TOLERANCE_M, BlindShips, Contacts, pair_number
from searisk.assets.encounters.crowds import in_a_crowd
from searisk.assets.encounters.ice import IceWork
from searisk.assets.encounters.intent import WORK_TOGETHER, unit_members
from searisk.assets.encounters.rhythm import day_rhythm
from searisk.assets.encounters.ships import Fleet, Harbours, course_of
from searisk.assets.machinery import Given, Output
from searisk.assets.tracks.travel import travel_of
from searisk.models.collision.rules import meeting_types, parallel_shares
from searisk.models.geodesy import KNOT_MS, CellGrid
from searisk.traffic.coverage.hearing import LONGEST_GUESS_S
from searisk.traffic.headway import lingers, sisters
from searisk.traffic.moves import DAY_S, Moves
from searisk.traffic.steps import Indices, Mask
from searisk.warehouse.seasons import shifted

COLLISION_TYPES = ("head_on", "overtaking", "crossing")
LEFT_OUT = ("ice_assistance", "sisters", "lingering")
CELLS = CellGrid(0.002, from_equator=True)


def replay_day(given: Given) -> Output:
    fleet, settings, travel = Fleet.around(given), given.settings, travel_of(given)
    shifts_s = 60 * settings.track_collisions.min_shift_min, 60 * settings.track_collisions.max_shift_min
    moves = fleet.moves(travel, LONGEST_GUESS_S / 60, TOLERANCE_M)
    harbours = Harbours(moves)
    moves = moves[moves.start_s >= 0]
    if _is_linked(given, next_day := shifted(given.key, 1)):
        until_us = travel.midnight_us + (DAY_S + shifts_s[1] + 2 * LONGEST_GUESS_S) * 1e6
        morning = travel_of(given, next_day).filtered(partial(_is_before, until_us))
        later = fleet.moves(morning, LONGEST_GUESS_S / 60, TOLERANCE_M)
        later = later[(later.start_s >= 0) & (later.end_s < DAY_S)]
        moves = Moves.joined(moves, replace(later, start_s=later.start_s + DAY_S, end_s=later.end_s + DAY_S))
        moves = moves[np.argsort(moves.ship, kind="stable")]

    approaches = joined(given.frame("daily_approaches"))
    moves = moves[moves.under_way]
    is_in_crowd, is_lingering = in_a_crowd(moves, fleet.ships["may_be_boat"].to_numpy()), lingers(moves)
    is_left_out = np.abs(moves.velocity_ms) < settings.encounters.harbour_speed_kn * KNOT_MS
    is_left_out[is_left_out] = harbours.hold(moves.lat[is_left_out], moves.lon[is_left_out])
    is_left_out |= _in_a_unit(moves, fleet, unit_members(approaches), travel.midnight_us)
    moves, is_in_crowd, is_lingering = moves[~is_left_out], is_in_crowd[~is_left_out], is_lingering[~is_left_out]
    related = approaches.filter(WORK_TOGETHER)
    apart = np.unique(pair_number(*(fleet.numbers(related[name]) for name in ("ship_id_a", "ship_id_b"))))
    found = BlindShips(moves, fleet.hulls(moves.ship, course_of(moves)), is_in_crowd, shifts_s).contacts(apart)

    ice, sister_pairs = IceWork(given, fleet, moves, related), _sister_pairs(given, fleet)
    reasons = (
        ice.is_assistance[found.a] | ice.is_assistance[found.b],
        np.isin(pair_number(moves.ship[found.a], moves.ship[found.b]), sister_pairs),
        is_lingering[found.a] | is_lingering[found.b],
    )
    rows = _summed(moves, found, np.select(reasons, range(len(LEFT_OUT)), len(LEFT_OUT)))
    rows = rows.with_columns(
        **{name: fleet.ships["ship_id"][rows[name]] for name in ("ship_id_a", "ship_id_b")},
        day=pl.lit(travel.day),
        collision_type=pl.Series(COLLISION_TYPES)[rows["collision_type"]],
        left_out=pl.Series([*LEFT_OUT, None])[rows["left_out"]],
        in_ice=ice.holds(rows["lat"].to_numpy(), rows["lon"].to_numpy()),
    )
    counted = moves[~(ice.is_assistance | is_lingering | is_in_crowd)]
    rhythm = day_rhythm(counted, shifts_s, np.union1d(apart, sister_pairs))
    return Output({"daily_contacts": rows, "daily_rhythm": rhythm.with_columns(day=pl.lit(travel.day))})


def _sister_pairs(given: Given, fleet: Fleet) -> Indices:
    """Fishing and pleasure boats also come back to the same places, but by no timetable."""
    calls, types = given.frame("daily_calls").sort("ship_id", "time", maintain_order=True), fleet.ships["ship_type"]
    ship = fleet.numbers(calls["ship_id"])
    counts = ~types.is_in(["fishing_ship", "pleasure_boat"]).to_numpy()[ship]
    lat, lon = (calls[name].to_numpy()[counts] for name in ("lat", "lon"))
    return pair_number(*sisters(ship[counts], lat, lon, (fleet.ships["kind"] == "ferry").to_numpy()))


def _is_linked(given: Given, day: str) -> bool:
    """False while the day's tracks wait to be cleaned or linked again, in a month that is not yet up to date."""
    segments, tracks, repairs = (
        given.parts(name).get(day) for name in ("track_segments", "day_tracks", "daily_repairs")
    )
    return bool(segments and tracks and repairs and segments.rows == tracks.rows)


def _is_before(until_us: float, fixes: pa.Table) -> Mask:
    return np.asarray(fixes["time"].cast(pa.int64()).to_numpy() < until_us)


def _summed(moves: Moves, found: Contacts, left_out: Indices) -> pl.DataFrame:
    row, column = CELLS.at(found.lat, found.lon)
    head_on, overtaking = parallel_shares(found.angle_deg)
    shares = {"shift_ms": np.ones(len(row)), "head_on_ms": head_on, "overtaking_ms": overtaking}
    keys = {
        "ship_id_a": np.minimum(moves.ship[found.a], moves.ship[found.b]),
        "ship_id_b": np.maximum(moves.ship[found.a], moves.ship[found.b]),
        "collision_type": meeting_types(found.angle_deg),
        "left_out": left_out,
        "row": row,
        "column": column,
        "hours": 1 << _hour(moves, found.a) | 1 << _hour(moves, found.b),
    }
    amounts = {name: np.rint(1000 * found.shift_s * share).astype(np.int64) for name, share in shares.items()}
    rows = pl.DataFrame(keys | amounts | {"lat": found.lat.round(5), "lon": found.lon.round(5)})
    place = pl.col("lat", "lon").get(pl.col("shift_ms").arg_max())
    return rows.group_by(list(keys)).agg(place, pl.col(list(amounts)).sum()).sort(list(keys))


def _hour(moves: Moves, at: Indices) -> Indices:
    return np.asarray((moves.start_s[at] + moves.end_s[at]) // 7200).astype(np.int64)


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
