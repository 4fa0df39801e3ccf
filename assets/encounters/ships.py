"""The ships of some days as hulls, and the harbours that they show."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy.spatial import KDTree

from searisk.assets.machinery import Given
from searisk.assets.tracks.vessels import join_vessels
from searisk.models.encounters.hulls import Hulls, dot
from searisk.models.geodesy import KNOT_MS, Floats, Plane, earth_centred_m
from searisk.models.ship_types import classify_ships
from searisk.traffic.moves import Moves, day_moves
from searisk.traffic.steps import Indices, Mask, run_starts
from searisk.traffic.travel import DayTravel

# ITU-R M.1371: towing, pilot, search and rescue, tug, port tender, law enforcement.
_PILOT, _TOWING, _SERVICE = 50, (31, 32, 52), (31, 32, 39, 50, 51, 52, 53, 55)
# At speed, a heading that is further from the course, or its reverse, is a faulty compass.
_STEERAGE_MS, _LEAST_COSINE = 3 * KNOT_MS, np.cos(np.radians(30))
_BOAT_M = 50.0
_LAIN_S, _HARBOUR_M, _HARBOUR_SHIPS = 3600, 500.0, 3


@dataclass(frozen=True)
class Fleet:
    ships: pl.DataFrame
    """In order of `ship_id`."""

    @classmethod
    def around(cls, given: Given) -> "Fleet":
        for name in ("track_statics", "track_segments"):
            given.sql().register(name, given.rows(name))
        vessels = pl.DataFrame(join_vessels(given.sql(), given.rows("vessel_register"), {}))
        code, typed = vessels["ais_ship_type"], classify_ships(vessels)
        is_support = (typed["ship_type"] == "support_ship") & vessels["ship_type"].is_not_null()
        ships = typed.with_columns(
            service=code.is_in(_SERVICE).fill_null(False) | is_support,
            # Where the size is unknown, only cargo ships and tankers are surely large.
            may_be_boat=pl.when("default_size")
            .then(~pl.col("ship_type").str.contains("tanker|cargo|container|bulk"))
            .otherwise(pl.col("length_m") <= _BOAT_M),
            icebreaker=vessels["icebreaker"].fill_null(False),
            pilot=code.eq_missing(_PILOT),
            towing=code.is_in(_TOWING).fill_null(False),
            ahead_m=(vessels["to_bow_m"] - typed["length_m"] / 2).fill_null(0),
            to_port_m=(vessels["to_port_m"] - typed["breadth_m"] / 2).fill_null(0),
        )
        return cls(ships.sort("ship_id"))

    def numbers(self, ship_ids: pl.Series) -> Indices:
        return self.ships["ship_id"].search_sorted(ship_ids).to_numpy().astype(np.int64)

    def moves(self, travel: DayTravel, longest_step_min: float, tolerance_m: float, *, curved: bool = False) -> Moves:
        """A move's ship is its row here."""
        moves = day_moves(travel, 60 * longest_step_min, tolerance_m, curved=curved)
        moves.ship[:] = self.numbers(pl.Series(travel.segments["ship_id"]))[moves.ship]
        return moves

    def hulls(self, ship: Indices, ahead: Plane) -> Hulls:
        length_m, breadth_m, ahead_m, to_port_m = (
            self.ships[name].to_numpy()[ship] for name in ("length_m", "breadth_m", "ahead_m", "to_port_m")
        )
        return Hulls(length_m, breadth_m, ahead_m + 1j * to_port_m, ahead)

    def as_headed(self, moves: Moves) -> Hulls:
        """Along the heading, else the course. Of a ship at rest with neither, only a square of its breadth is sure."""
        course, heading = course_of(moves), 1j * np.exp(-1j * np.radians(moves.heading_deg))
        is_fast = np.abs(moves.velocity_ms) > _STEERAGE_MS
        is_headed = ~np.isnan(moves.heading_deg) & ~(is_fast & (np.abs(dot(course, heading)) < _LEAST_COSINE))
        hulls = self.hulls(moves.ship, np.where(is_headed, heading, course))
        unknown = ~is_headed & ~moves.under_way
        hulls.length_m[unknown], hulls.centre_m[unknown] = hulls.breadth_m[unknown], 0
        return hulls


def course_of(moves: Moves) -> Plane:
    way_m = np.where(moves.way_m == 0, 1j, moves.way_m)
    return np.asarray(way_m / np.abs(way_m))


@dataclass(frozen=True)
class Harbours:
    """The water around berths, where several ships have lain close together for an hour."""

    moves: Moves

    def hold(self, lat: Floats, lon: Floats) -> Mask:
        return np.asarray(self._berths.query(earth_centred_m(lat, lon).T, distance_upper_bound=_HARBOUR_M)[0] < np.inf)

    @cached_property
    def _berths(self) -> KDTree:
        moves = self.moves
        first = np.flatnonzero(run_starts(moves.ship, moves.under_way))
        lain_s = np.add.reduceat(moves.end_s - moves.start_s, first) if len(first) else np.zeros(0)
        first = first[~moves.under_way[first] & (lain_s >= _LAIN_S)]
        places_m, ship = earth_centred_m(moves.lat[first], moves.lon[first]).T, moves.ship[first]
        distance_m, nearest = KDTree(places_m).query(places_m, 4 * _HARBOUR_SHIPS, distance_upper_bound=_HARBOUR_M)
        ships = np.sort(np.where(np.isfinite(distance_m), np.append(ship, -1)[nearest], ship[:, None]), axis=1)
        return KDTree(places_m[1 + (np.diff(ships, axis=1) > 0).sum(axis=1) >= _HARBOUR_SHIPS])
