"""One day's approaches: a pair of ships for as long as it stays close.

1. Follow each track's curves in straight moves, and pair those that are near in place and time.
2. Measure each pair in closed form: closest point, gap between the hulls, domains, time alongside.
3. Join the pieces of two ships into one approach, unless ten minutes lie between them.
4. Mark manoeuvres in harbour, and boats that call at a ship.
5. Note where each ship calls, from which the replay tells sisters.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from searisk.assets.encounters.crowds import MOST_IN_A_CELL, in_a_crowd, pairs_outside_crowds
from searisk.assets.encounters.ships import Fleet, Harbours
from searisk.assets.machinery import Given, Output, warning
from searisk.assets.tracks.travel import travel_of
from searisk.models.encounters.hulls import Hulls, closest_share, domain_scale, dot, hull_distance_m, shares_within
from searisk.models.geodesy import KNOT_MS, Floats, Plane
from searisk.traffic.headway import calls_of
from searisk.traffic.moves import DAY_S, Moves
from searisk.traffic.steps import Indices, Mask
from searisk.warehouse.settings.encounters import EncounterSettings
from searisk.warehouse.store.manifest import Note

RETURN_WITHIN_S = 600
ALONGSIDE_M, _STEADY_MS, _SERVICE_MS = 100.0, 1 * KNOT_MS, 5 * KNOT_MS
_CALLING_M, _CALLS_A_DAY = 60.0, 3
_TOLERANCE_M = 2.0
# COLREG Rule 13: an overtaking ship comes up from over 22.5° abaft the beam.
_ABAFT_COSINE = np.cos(np.radians(112.5))
_PAIRS_AT_ONCE = 50_000
_AT_CLOSEST = (
    "time", "lat", "lon", "distance_m", "speed_a_kn", "speed_b_kn", "relative_speed_kn", "heading_a_deg",
    "heading_b_deg", "one_still", "in_harbour",
)  # fmt: skip


def find_approaches(given: Given) -> Output:
    fleet, travel, settings = Fleet.around(given), travel_of(given), given.settings.encounters
    moves = fleet.moves(travel, settings.max_step_min, _TOLERANCE_M, curved=True)
    is_member = in_a_crowd(moves, fleet.ships["may_be_boat"].to_numpy())
    day = _Day(moves, is_member, fleet.as_headed(moves), travel.midnight_us, settings)
    pieces = [joined(day.measured(a, b)) for a, b in _in_batches(day.pairs())]
    rows = joined(pl.concat(pieces))
    a, b = (fleet.ships[rows[name]] for name in ("ship_id_a", "ship_id_b"))
    speeds_kn, limit_kn = pl.col("speed_a_kn", "speed_b_kn"), settings.harbour_speed_kn
    manoeuvres = (pl.max_horizontal(speeds_kn) < limit_kn) | (pl.min_horizontal(speeds_kn) < limit_kn / 2)
    near_berths = pl.Series(Harbours(moves).hold(rows["lat"].to_numpy(), rows["lon"].to_numpy()) & (limit_kn > 0))
    rows = rows.with_columns(
        in_harbour=(manoeuvres | (a["service"] & b["service"])) & near_berths,
        tended=_is_tended(rows, a, b),
        ship_id_a=a["ship_id"],
        ship_id_b=b["ship_id"],
        service=a["service"] | b["service"],
        both_towing=a["towing"] & b["towing"],
        both_fishing=(a["ship_type"] == "fishing_ship") & (b["ship_type"] == "fishing_ship"),
        length_a_m=a["length_m"],
        length_b_m=b["length_m"],
        sizes_known=~(a["default_size"] | b["default_size"]),
    )
    calls = calls_of(moves)
    calls = calls.with_columns(ship_id=fleet.ships["ship_id"][calls["ship"]], time=day.time(calls["time_s"].to_numpy()))
    return Output(
        {"daily_approaches": rows, "daily_calls": calls}, notes=list(_about_crowds(given.key, moves, is_member))
    )


def _about_crowds(day: str, moves: Moves, is_member: Mask) -> Iterator[Note]:
    if is_member.any():
        yield warning(
            "crowd",
            f"On {day}, {len(np.unique(moves.ship[is_member])):,} vessels sailed in a crowd, as in a regatta: over "
            f"{MOST_IN_A_CELL} within about a mile. Their meetings with each other are in no encounter and no "
            "collision frequency from tracks. Those with other vessels are.",
        )


def _is_tended(rows: pl.DataFrame, a: pl.DataFrame, b: pl.DataFrame) -> pl.Series:
    """Whether a pilot boat or a launch calls at a ship. Many send another type, but call at one ship after another."""
    is_tended = np.zeros(len(rows), bool)
    sides = [
        rows.with_row_index()
        .select("index", boat=boat["ship_id"], ship=ship["ship_id"], service=boat["service"])
        .filter(rows["distance_m"] <= _CALLING_M, boat["may_be_boat"], ~ship["may_be_boat"] | boat["pilot"])
        for boat, ship in ((a, b), (b, a))
    ]
    calls = pl.concat(sides).filter(pl.col("service") | (pl.col("ship").n_unique().over("boat") >= _CALLS_A_DAY))
    is_tended[calls["index"].to_numpy()] = True
    return pl.Series(is_tended)


def joined(pieces: pl.DataFrame) -> pl.DataFrame:
    """Join the pieces of each approach, whether they are pairs of moves or parts of days."""
    pair = "ship_id_a", "ship_id_b"
    pause = pl.col("start_time") - pl.col("end_time").cum_max().over(pair).shift()
    is_new = (
        pl.any_horizontal(pl.col(pair) != pl.col(pair).shift()) | (pause > pl.duration(seconds=RETURN_WITHIN_S))
    ).fill_null(True)
    rules = [
        pl.col("start_time", "least_m", "hull_distance_m", "domain_scale", "creeping_kn").min(),
        pl.col("end_time", "served", "tended").max(),
        pl.col("alongside_s", "steady_s", "steady_m_s", "steady_m2_s").sum(),
        pl.col("course_difference_deg", "from_abaft", "closing_kn").drop_nulls().first(),
        pl.col(_AT_CLOSEST).get(pl.col("distance_m").arg_min()),
    ]
    ordered = pieces.sort(*pair, "start_time", "end_time").with_columns(approach=is_new.cum_sum())
    ruled = pieces.clear().group_by(pl.lit(0)).agg(rules).columns[1:]
    return ordered.group_by("approach", maintain_order=True).agg(*rules, pl.exclude(ruled).first()).drop("approach")


@dataclass(frozen=True)
class _Day:
    moves: Moves
    is_in_crowd: Mask
    hulls: Hulls
    midnight_us: int
    settings: EncounterSettings

    def pairs(self) -> Iterator[tuple[Indices, Indices]]:
        """Ships at rest are never paired with each other, so a port costs no more than its traffic."""
        moving, still = np.flatnonzero(self.moves.under_way), np.flatnonzero(~self.moves.under_way)
        for others, radius_m, block_s in (
            (moving, self.settings.distance_m, 240),
            (still, self.settings.still_distance_m, 1200),
        ):
            reach_m = radius_m * (0.5 + 0.5j)
            for a, b in pairs_outside_crowds(self.moves, self.is_in_crowd, (moving, others), reach_m, (0, 0), block_s):
                is_ordered = self.moves.ship[a] < self.moves.ship[b]
                if others is moving:
                    yield a[is_ordered], b[is_ordered]
                else:
                    yield np.where(is_ordered, a, b), np.where(is_ordered, b, a)

    def measured(self, a: Indices, b: Indices) -> pl.DataFrame:
        """A row for each pair of moves that comes close on the day."""
        moves, settings = self.moves, self.settings
        start_s = np.maximum(np.maximum(moves.start_s[a], moves.start_s[b]), 0)
        span_s = np.minimum(np.minimum(moves.end_s[a], moves.end_s[b]), DAY_S) - start_s
        (apart_m, turn), velocity_ms = moves.offset_m(a, b), self._velocity_ms
        a_ms, b_ms = velocity_ms[a], velocity_ms[b] * turn
        a_m = a_ms * (start_s - moves.start_s[a])
        place_m, way_m = apart_m + b_ms * (start_s - moves.start_s[b]) - a_m, (b_ms - a_ms) * span_s
        share, both_move = closest_share(place_m, way_m), moves.under_way[a] & moves.under_way[b]
        radius_m = np.where(both_move, settings.distance_m, settings.still_distance_m)
        close = np.flatnonzero((span_s > 0) & (np.abs(place_m + share * way_m) <= radius_m))
        a, b, both_move = a[close], b[close], both_move[close]
        start_s, span_s, share, radius_m = (one[close] for one in (start_s, span_s, share, radius_m))
        a_ms, b_ms, a_m, place_m, way_m, turn = (one[close] for one in (a_ms, b_ms, a_m, place_m, way_m, turn))

        nearest_m, relative_ms = place_m + share * way_m, np.abs(b_ms - a_ms)
        distance_m, (enters, leaves) = np.abs(nearest_m), shares_within(place_m, way_m, radius_m)
        lat, lon = moves.lat_lon(a, a_m + a_ms * share * span_s + nearest_m / 2)
        first, second = self.hulls[a], self.hulls[b].turned(turn)
        scales = [
            np.where(moves.under_way[at], domain_scale(hulls, side * place_m, side * way_m), np.inf)
            for at, hulls, side in ((a, first, 1), (b, second, -1))
        ]
        slow_ms, fast_ms = np.where(np.abs(a_ms) <= np.abs(b_ms), [a_ms, b_ms], [b_ms, a_ms])
        # Whole numbers, whose sums do not depend on how the pieces were batched.
        steady_s = np.rint(span_s * (leaves - enters) * (both_move & (relative_ms < _STEADY_MS))).astype(np.int64)
        middle_m = np.rint(np.abs(place_m + way_m * (enters + leaves) / 2)).astype(np.int64)
        return pl.DataFrame(
            {
                "ship_id_a": moves.ship[a],
                "ship_id_b": moves.ship[b],
                "start_time": self.time(start_s + enters * span_s),
                "end_time": self.time(start_s + leaves * span_s),
                "time": self.time(start_s + share * span_s),
                "lat": lat.round(6),
                "lon": lon.round(6),
                "distance_m": distance_m.round(3),
                "least_m": (distance_m - np.hypot(moves.error_m[a], moves.error_m[b])).round(1),
                "hull_distance_m": hull_distance_m(first, second, place_m, way_m).round(1),
                "domain_scale": np.minimum(*scales).round(3),
                "speed_a_kn": (np.abs(a_ms) / KNOT_MS).round(1),
                "speed_b_kn": (np.abs(b_ms) / KNOT_MS).round(1),
                "relative_speed_kn": (relative_ms / KNOT_MS).round(1),
                "heading_a_deg": np.angle(1j * first.ahead.conj(), deg=True).round(1) % 360,
                "heading_b_deg": np.angle(1j * self.hulls.ahead[b].conj(), deg=True).round(1) % 360,
                "one_still": ~both_move,
                "tended": np.zeros(len(a), bool),
                "in_harbour": np.zeros(len(a), bool),
                "course_difference_deg": np.where(
                    both_move, np.abs(np.angle(b_ms * a_ms.conj(), deg=True)).round(1), np.nan
                ),
                "from_abaft": np.where(
                    both_move, dot(slow_ms - fast_ms, slow_ms) < _ABAFT_COSINE * relative_ms * np.abs(slow_ms), np.nan
                ),
                "served": (distance_m <= settings.service_distance_m) & (relative_ms < _SERVICE_MS),
                "alongside_s": np.rint(span_s * np.diff(shares_within(place_m, way_m, ALONGSIDE_M), axis=0)[0]).astype(
                    np.int64
                ),
                "closing_kn": np.where(distance_m <= ALONGSIDE_M, (relative_ms / KNOT_MS).round(1), np.nan),
                "creeping_kn": np.where(
                    ~both_move & (distance_m <= ALONGSIDE_M), (relative_ms / KNOT_MS).round(1), np.nan
                ),
                "steady_s": steady_s,
                "steady_m_s": steady_s * middle_m,
                "steady_m2_s": steady_s * middle_m**2,
            },
            nan_to_null=True,
        ).cast({"from_abaft": pl.Boolean})

    @cached_property
    def _velocity_ms(self) -> Plane:
        return self.moves.velocity_ms

    def time(self, seconds: Floats) -> np.ndarray:
        return (self.midnight_us + np.rint(seconds).astype(np.int64) * 1_000_000).astype("datetime64[us]")


def _in_batches(pairs: Iterator[tuple[Indices, Indices]]) -> Iterator[Indices]:
    """Yields at least one batch, which may be empty."""
    held, count = [np.zeros((2, 0), np.int64)], 0
    for pair in pairs:
        held.append(np.stack(pair))
        count += len(pair[0])
        if count > _PAIRS_AT_ONCE:
            yield np.hstack(held)
            held, count = held[:1], 0
    yield np.hstack(held)
