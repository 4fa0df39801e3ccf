"""What a second track of one sender is.

1. Tracks that take turns are one transmitter: a clock is off, or one of the tracks is false.
2. Tracks that run side by side are two ships, unless the second is too sparse, or lies in the wake of the first.
"""

from enum import Enum, auto

import numpy as np
from scipy.spatial import KDTree

from searisk.models.geodesy import METRES_PER_NM, earth_centred_m
from searisk.traffic.cleaning.chain import KNOT_MS, Chain, dot, norm
from searisk.traffic.steps import Indices, Mask, run_starts
from searisk.warehouse.settings.tracks import AisSettings

# Jumps can line up by chance. A second ship reports nearly as often as the first, or at AIS's own pace:
# every three minutes at the least, and some messages are lost.
_MIN_SHARE_OF_FIXES, _REGULAR_INTERVAL_S = 0.2, 390
# After a longer silence, another receiver may be hearing another ship.
_HANDOVER_S, _MINGLING_S = 900, 120
_FURTHEST_SHIFT_M, _STAYS_WITHIN_M = 50 * METRES_PER_NM, 1000.0
_IN_THE_WAKE_M, _SHARE_IN_THE_WAKE = 100.0, 0.8
_DART_M, _DART_MS = 0.3 * METRES_PER_NM, 20 * KNOT_MS
_MIN_CIRCLE_FIXES, _ROUND_WITHIN = 8, 0.1


class Rival(Enum):
    FALSE = auto()
    COPY = auto()
    """The first ship's reports, from a receiver whose clock is far off."""
    SECOND_SHIP = auto()
    SAME_SHIP = auto()
    """The track goes on after a leap."""
    TRUE_SHIP = auto()
    """The first track is the false one."""


def judge(chain: Chain, rival: Indices, first: Indices, settings: AisSettings) -> Rival:
    both = np.union1d(rival, first)
    is_rival = np.isin(both, rival)
    turns = _handovers(chain.time_us[both] * 1e-6, is_rival, settings)
    if len(turns):
        is_near = norm(chain.between_m(both[turns - 1], both[turns])).max() <= _FURTHEST_SHIFT_M
        if is_near and _continues(chain, both, turns):
            return Rival.SAME_SHIP
        if is_rival[0] == is_rival[-1]:
            return Rival.TRUE_SHIP if is_rival[0] else Rival.FALSE
        # Neither encloses the other. A false position mostly stays in one place.
        rival_m, first_m = (
            norm(chain.between_m(np.full_like(track, track[0]), track)).max() for track in (rival, first)
        )
        if len(turns) > 1 and min(rival_m, first_m) < _STAYS_WITHIN_M < max(rival_m, first_m):
            return Rival.TRUE_SHIP if rival_m > first_m else Rival.FALSE
        return Rival.SAME_SHIP if is_near else Rival.SECOND_SHIP
    meanwhile = np.ptp(np.searchsorted(first, rival[[0, -1]]))
    usual_interval_s = np.median(np.diff(chain.time_us[rival])) * 1e-6
    if len(rival) - 1 < _MIN_SHARE_OF_FIXES * meanwhile and usual_interval_s > _REGULAR_INTERVAL_S:
        return Rival.FALSE
    return Rival.COPY if _lies_in_the_wake(chain[rival], chain[first]) else Rival.SECOND_SHIP


def _handovers(time_s: np.ndarray, is_rival: Mask, settings: AisSettings) -> Indices:
    """Where one track takes over from the other, or nowhere if they run side by side."""
    turns = np.flatnonzero(run_starts(is_rival))[1:]
    # Where clocks differ, the two mingle for a minute at a handover.
    is_apart = (np.diff(turns) >= settings.min_track_fixes - 1) & (np.diff(time_s[turns]) > _MINGLING_S / 2)
    first = np.flatnonzero(np.append(True, is_apart))
    last = np.append(first[1:], len(turns)) - 1
    changes = (last - first) % 2 == 0
    if changes.mean() < 0.5 or (time_s[turns[last]] - time_s[turns[first]]).max() > _MINGLING_S:
        return turns[:0]
    turns = turns[first[changes]]
    return np.asarray(turns if np.median(time_s[turns] - time_s[turns - 1]) <= _HANDOVER_S else turns[:0])


def is_spoofed(track: Chain) -> bool:
    """Whether the whole track runs round one circle, as spoofed ones do, or darts about, as jammed ones do."""
    velocity_ms = (track.step_m / np.maximum(track.duration_s, 1))[:, 1:]
    is_long = track.length_m[2:] > _DART_M
    return bool(np.mean(is_long & (norm(np.diff(velocity_ms)) > _DART_MS)) > 0.5 or _circles(track))


def _circles(track: Chain) -> bool:
    if len(track) < _MIN_CIRCLE_FIXES:
        return False
    place_m = track.between_m(np.zeros(len(track), np.int64), np.arange(len(track)))
    design = np.column_stack([*(2 * place_m), np.ones(len(track))])
    from_centre_m = place_m - np.linalg.lstsq(design, dot(place_m, place_m))[0][:2, None]
    radius_m, angle = norm(from_centre_m), np.unwrap(np.arctan2(*from_centre_m))
    is_round = radius_m.std() < _ROUND_WITHIN * radius_m.mean() and radius_m.mean() > _IN_THE_WAKE_M
    return bool(is_round and abs(angle[-1] - angle[0]) >= 2 * np.pi)


def _continues(chain: Chain, both: Indices, turns: Indices) -> bool:
    """Whether each leap runs along the ship's course, and it sails on alike: the mark of a clock that is off."""
    before_ms = chain.velocity_ms(both[np.maximum(turns - 5, 0)], both[turns - 1])
    after_ms = chain.velocity_ms(both[turns], both[np.minimum(turns + 4, len(both) - 1)])
    leap_m = chain.between_m(both[turns - 1], both[turns])
    is_along = np.abs(dot(leap_m, before_ms)) > 0.95 * norm(leap_m) * norm(before_ms)
    return bool((is_along & (norm(after_ms - before_ms) < 0.3 * norm(before_ms))).all())


def _lies_in_the_wake(rival: Chain, first: Chain) -> bool:
    own_m, path_m = (earth_centred_m(track.lat, track.lon).T for track in (rival, first))
    nearest = KDTree(path_m).query(own_m)[1]
    away_m = np.full(len(rival), np.inf)
    for side in (-1, 1):
        start_m = path_m[nearest]
        step_m = path_m[np.clip(nearest + side, 0, len(first) - 1)] - start_m
        share = np.clip(((own_m - start_m) * step_m).sum(1) / np.maximum((step_m**2).sum(1), 1), 0, 1)
        away_m = np.minimum(away_m, np.linalg.norm(start_m + share[:, None] * step_m - own_m, axis=1))
    return bool(np.mean(away_m <= _IN_THE_WAKE_M + rival.grid_m + first.grid_m.max()) >= _SHARE_IN_THE_WAKE)
