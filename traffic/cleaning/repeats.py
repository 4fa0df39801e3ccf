"""Reports that come again under a later time: from a second receiver, a satellite or a frozen GPS.

1. Find the fixes of a ship under way that repeat an earlier position, speed and course.
2. A repeat is a copy if the ship has hardly moved since, or if it does not fit the path around it.
3. Where many do not fit, the sender has a second feed, and its other repeats with such delays are copies too.
"""

import numpy as np

from searisk.models.geodesy import METRES_PER_NM, Floats, wrapped_deg
from searisk.traffic.cleaning.chain import KNOT_MS, Chain
from searisk.traffic.steps import Indices, Mask, run_starts
from searisk.warehouse.settings.tracks import AisSettings

_UNDER_WAY_MS = 0.5 * KNOT_MS
_PACE_OVER_S = 120
# Feeds round speeds and courses differently; type 27 to whole knots and degrees.
_SAME_SPEED_MS, _SAME_COURSE_DEG = 0.15 * KNOT_MS, 1.5
_SPEED_SLACK, _NOISE_M = 1.3, 20.0
_ELSEWHERE_M = 0.3 * METRES_PER_NM
_SILENCE_S = 1800
# A ferry passes through the same coarse cell on every round.
_COARSE_WINDOW_S = 3600
# With this share out of place, a sender has a second feed, and its other repeats are from that too.
_SHARE_OF_A_FEED = 0.25


def late_copies(chain: Chain, course_deg: Floats, settings: AisSettings) -> tuple[Indices, Floats]:
    """Which fixes are copies, and how late they are in seconds. The courses are by row."""
    copy, original = _repeats(chain, course_deg, settings.echo_window_min * 60)
    if not len(copy):
        return copy, np.zeros(0)
    speed_ms = chain.speed_ms[original]
    unstated = ~(speed_ms >= _UNDER_WAY_MS)
    speed_ms[unstated] = _pace_without(chain, copy, original[unstated])
    under_way = speed_ms >= np.where(unstated, 2, 1) * _UNDER_WAY_MS
    copy, original, speed_ms = copy[under_way], original[under_way], speed_ms[under_way]

    delay_s = (chain.time_us[copy] - chain.time_us[original]) * 1e-6
    # Nothing is lost with a repeat from which the ship has hardly been away.
    is_frozen = (chain.length_m[copy] == 0) | (delay_s * speed_ms <= 2 * _NOISE_M + 6 * chain.grid_m[copy])
    is_misplaced = ~is_frozen & (_is_a_detour(chain, copy, speed_ms) | _was_carried_back(chain, copy, original))
    track, tracks = chain.track[copy], chain.track[-1] + 1
    has_feed = np.bincount(track, is_misplaced, tracks) >= _SHARE_OF_A_FEED * np.bincount(track, ~is_frozen, tracks)
    longest_s = np.zeros(tracks)
    np.maximum.at(longest_s, track[is_misplaced], delay_s[is_misplaced])
    is_copy = is_frozen | is_misplaced | (has_feed[track] & (delay_s <= 1.5 * longest_s[track]))
    return copy[is_copy], np.where(is_frozen, 0, delay_s)[is_copy]


def _repeats(chain: Chain, course_deg: Floats, window_s: float) -> tuple[Indices, Indices]:
    """Each fix that repeats the one before at its place, in order; and the first of those that are alike."""
    says_moving = chain.speed_ms >= _UNDER_WAY_MS
    spread_deg = sum(
        np.maximum.reduceat(axis, chain.firsts) - np.minimum.reduceat(axis, chain.firsts)
        for axis in (chain.lat, chain.lon)
    )
    # A speed that never rises may be stuck.
    is_doubted = ~np.logical_or.reduceat(says_moving, chain.firsts) & (spread_deg > 0.01)
    rows = np.flatnonzero(says_moving | np.isnan(chain.speed_ms) | chain.each(is_doubted))
    rows = rows[_not_unique(chain.lat[rows] + np.pi * chain.lon[rows])]  # One number is far quicker to sort than three.
    rows = rows[np.lexsort((chain.lon[rows], chain.lat[rows], chain.track[rows]))]
    same = chain[rows]
    is_new = run_starts(same.track, same.lat, same.lon)
    is_new[1:] |= np.diff(same.time_us) >= 1e6 * np.where(same.grid_m[1:], min(window_s, _COARSE_WINDOW_S), window_s)
    is_new[1:] |= np.abs(np.diff(same.speed_ms)) > _SAME_SPEED_MS
    is_new[1:] |= np.abs(wrapped_deg(np.diff(course_deg[same.source]))) > _SAME_COURSE_DEG
    copy, original = rows[~is_new], rows[is_new][np.cumsum(is_new) - 1][~is_new]
    order = np.argsort(copy)
    return copy[order], original[order]


def _not_unique(values: Floats) -> Indices:
    ordered = np.sort(values)
    twice = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(twice):
        return np.zeros(0, np.int64)
    return np.flatnonzero(twice[np.searchsorted(twice[:-1], values)] == values)


def _pace_without(chain: Chain, copy: Indices, at: Indices) -> Floats:
    """The lower of the speeds made good before and after some fixes: a ship that arrives or leaves is not under way."""
    if not len(at):
        return np.zeros(0)
    fresh, at = chain[np.delete(np.arange(len(chain)), copy)], at - np.searchsorted(copy, at)
    return np.asarray(np.nan_to_num(np.fmin(*fresh.paces_ms(at, _PACE_OVER_S))))


def _is_a_detour(chain: Chain, at: Indices, speed_ms: Floats) -> Mask:
    """Whether the way through a fix is longer than the ship's speed allows."""
    steps = np.stack([at, (at + 1) % len(chain)])
    length_m, duration_s = chain.length_m[steps].sum(0), (chain.duration_s[steps] * ~chain.is_first[steps]).sum(0)
    return np.asarray(length_m > _SPEED_SLACK * speed_ms * duration_s + _NOISE_M + 2 * chain.grid_m[at])


def _was_carried_back(chain: Chain, copy: Indices, original: Indices) -> Mask:
    """Whether the ship has turned up elsewhere since the original, after a silence or a leap, and stayed there."""
    far = np.flatnonzero(chain.length_m > _ELSEWHERE_M)
    beside = far - 1, (far + 1) % len(chain)
    is_silence = chain.duration_s[far] > np.maximum(
        _SILENCE_S, 5 * np.minimum(*(chain.duration_s[at] for at in beside))
    )
    own_ms, *beside_ms = (chain.length_m[at] / np.maximum(chain.duration_s[at], 1) for at in (far, *beside))
    is_leap = own_ms > 3 * np.maximum(*beside_ms)
    breaks = far[is_silence | is_leap]
    return np.asarray(np.searchsorted(breaks, copy, "right") > np.searchsorted(breaks, original, "right"))
