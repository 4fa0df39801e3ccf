"""At which delays two blind ships would touch, where, and at what angle.

1. For two moves whose paths overlap, solve for the range of delays at which the hulls touch.
2. Unite those ranges over each passing of two ships, so that a delay counts once.
3. Take away the delays at which the hulls touch already as either track begins. That contact began out of sight, or
   on the day before.
4. Measure the angle between the ships' ways through the place, in which a bend that both follow cancels.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from searisk.assets.encounters.approaches import RETURN_WITHIN_S
from searisk.assets.encounters.crowds import pairs_outside_crowds
from searisk.models.encounters.hulls import Hulls, closest_share, paths_overlap, touching_leads_s
from searisk.models.geodesy import METRES_PER_NM, Floats, Plane, on_plane_m
from searisk.traffic.moves import DAY_S, Moves
from searisk.traffic.steps import Indices, Mask, run_starts

TOLERANCE_M = 4.0
# A ship's way through a place leads from this far before it to this far after.
_WAY_M = METRES_PER_NM / 4


@dataclass(frozen=True)
class Contacts:
    a: Indices
    b: Indices
    """The two moves, of which the second was sailed later."""
    shift_s: Floats
    """The width of the range of delays."""
    lat: Floats
    lon: Floats
    angle_deg: Floats


@dataclass(frozen=True)
class BlindShips:
    moves: Moves
    """In order of ship and time."""
    hulls: Hulls
    is_in_crowd: Mask
    shifts_s: tuple[float, float]

    def contacts(self, apart: Indices) -> Contacts:
        """Of the day's own moves with later ones, but for the pairs of ships whose `pair_number` is in `apart`."""
        moves, (a, b, low_s, high_s) = self.moves, self._touching(apart)
        is_new = run_starts(self._spell[a], self._spell[b])
        is_new[1:] |= moves.start_s[a[1:]] - moves.end_s[a[:-1]] > RETURN_WITHIN_S
        # All passings lie along one axis of delays, each in a stretch of its own.
        origin_us = np.cumsum(is_new) * (DAY_S * 10**6)
        order, low_us, high_us = _united(origin_us, low_s, high_s)
        shift_us = high_us - low_us - self._already_touching_us(a, b, origin_us, low_us, high_us)
        counts = shift_us > 0
        a, b, delay_s = (
            one[counts] for one in (a[order], b[order], ((low_us + high_us) // 2 - origin_us[order]) / 1e6)
        )

        # Where the two are nearest under the middle one of those delays.
        lead_s, duration_s = delay_s - (moves.start_s[b] - moves.start_s[a]), moves.end_s - moves.start_s
        (place_m, turn), velocity_ms = moves.offset_m(a, b), self._velocity_ms
        b_ms = velocity_ms[b] * turn
        a_share = closest_share(place_m + b_ms * lead_s, np.asarray((b_ms - velocity_ms[a]) * duration_s[a], complex))
        b_share = np.clip((a_share * duration_s[a] + lead_s) / duration_s[b], 0, 1)
        lat, lon = moves.lat_lon(a, moves.way_m[a] * a_share)
        a_way_m, b_way_m = (self._way_through_m(at, share, lat, lon) for at, share in ((a, a_share), (b, b_share)))
        angle_deg = np.abs(np.angle(b_way_m * a_way_m.conj(), deg=True))
        return Contacts(a, b, shift_us[counts] / 1e6, lat, lon, angle_deg)

    def _touching(self, apart: Indices) -> tuple[Indices, Indices, Floats, Floats]:
        """Pairs of moves in order of their spells and times, each with its range of delays."""
        moves, hulls = self.moves, self.hulls
        own, duration_s = np.flatnonzero(moves.start_s < DAY_S), moves.end_s - moves.start_s
        east_m = hulls.reach_m(np.array(1 + 0j)) + np.abs(hulls.offset_m.real)
        reach_m = np.asarray(east_m + 1j * (hulls.reach_m(np.array(1j)) + np.abs(hulls.offset_m.imag)), complex)
        found: list[tuple[np.ndarray, ...]] = [(own[:0], own[:0], np.zeros(0), np.zeros(0))]
        chosen = own, np.arange(len(moves))
        for a, b in pairs_outside_crowds(moves, self.is_in_crowd, chosen, reach_m, self.shifts_s, 3600):
            place_m, turn = moves.offset_m(a, b)
            near = np.flatnonzero(
                paths_overlap(hulls[a], hulls[b].turned(turn), place_m, moves.way_m[a], moves.way_m[b] * turn)
            )
            near = near[~np.isin(pair_number(moves.ship[a[near]], moves.ship[b[near]]), apart)]
            a, b = a[near], b[near]
            low_s, high_s = self._delays_s(a, b, (hulls[a], hulls[b]), (duration_s[a], duration_s[b]))
            found.append(tuple(one[high_s > low_s] for one in (a, b, low_s, high_s)))
        a, b, low_s, high_s = map(np.concatenate, zip(*found, strict=True))
        order = np.lexsort((b, a, self._spell[b], self._spell[a]))
        return a[order], b[order], low_s[order], high_s[order]

    def _delays_s(
        self, a: Indices, b: Indices, hulls: tuple[Hulls, Hulls], durations_s: tuple[Floats, Floats]
    ) -> tuple[Floats, Floats]:
        moves, velocity_ms = self.moves, self._velocity_ms
        place_m, turn = moves.offset_m(a, b)
        leads_s = touching_leads_s(
            (hulls[0], hulls[1].turned(turn)), place_m, (velocity_ms[a], velocity_ms[b] * turn), durations_s
        )
        low_s, high_s = (np.clip(moves.start_s[b] - moves.start_s[a] + lead_s, *self.shifts_s) for lead_s in leads_s)
        return low_s, high_s

    def _already_touching_us(
        self, a: Indices, b: Indices, origin_us: Indices, low_us: Indices, high_us: Indices
    ) -> Indices:
        """How much of each range lies among the delays at which the hulls touch as a spell begins."""
        begins, duration_s = run_starts(self._spell), self.moves.end_s - self.moves.start_s
        rows = [np.flatnonzero(begins[at]) for at in (a, b)]
        row, is_a = np.concatenate(rows), np.arange(sum(map(len, rows))) < len(rows[0])
        if not len(row):
            return np.zeros(len(a), np.int64)
        a, b = a[row], b[row]
        # Moves are true to a tolerance, and so is a ship that keeps her distance.
        first, second = (
            replace(one, length_m=one.length_m + 2 * TOLERANCE_M) for one in (self.hulls[a], self.hulls[b])
        )
        low_s, high_s = self._delays_s(a, b, (first, second), (duration_s[a] * ~is_a, duration_s[b] * is_a))
        _, from_us, to_us = _united(origin_us[row], low_s, np.maximum(high_s, low_s))
        so_far_us = np.cumsum(to_us - from_us)

        def below_us(at_us: Indices) -> Indices:
            last = np.searchsorted(from_us, at_us, "right") - 1
            return np.where(last < 0, 0, so_far_us[last] - np.maximum(to_us[last] - at_us, 0))

        return below_us(high_us) - below_us(low_us)

    def _way_through_m(self, at: Indices, share: Floats, lat: Floats, lon: Floats) -> Plane:
        """On the plane of a place. It stops at the ends of the spell."""
        moves, length_m = self.moves, np.abs(self.moves.way_m)
        milepost_m = np.cumsum(length_m) - length_m
        first, last = (np.searchsorted(self._spell, self._spell[at], side) for side in ("left", "right"))
        here_m, last = milepost_m[at] + share * length_m[at], last - 1
        ends_m = []
        for side in (-1, 1):
            wanted_m = here_m + side * _WAY_M
            move = np.clip(np.searchsorted(milepost_m, wanted_m) - 1, first, last)
            along = np.clip((wanted_m - milepost_m[move]) / length_m[move], 0, 1)
            ends_m.append(on_plane_m(lat, lon, *moves.lat_lon(move, along * moves.way_m[move]))[0])
        return np.asarray(ends_m[1] - ends_m[0])

    @cached_property
    def _spell(self) -> Indices:
        return self.moves.spells()

    @cached_property
    def _velocity_ms(self) -> Plane:
        return self.moves.velocity_ms


def pair_number(first: Indices, second: Indices) -> Indices:
    return np.asarray(np.minimum(first, second) << 32 | np.maximum(first, second))


def _united(origin_us: Indices, low_s: Floats, high_s: Floats) -> tuple[Indices, Indices, Indices]:
    """Ranges in order of their start, each cut to what it adds to those before it."""
    low_us, high_us = (origin_us + np.rint(one * 1e6).astype(np.int64) for one in (low_s, high_s))
    order = np.argsort(low_us, kind="stable")
    covered_us = np.maximum.accumulate(np.append(0, high_us[order]))
    return order, np.maximum(low_us[order], covered_us[:-1]), covered_us[1:]
