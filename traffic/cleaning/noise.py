"""Smoothing of positions, as much as their noise asks for and no more, so that real turns stay.

1. Measure the noise in blocks of fixes, from how much the track zigzags.
2. Choose the fixes whose noise would lengthen their steps.
3. Move them to a spline whose bandwidth suits that noise and the ship's speed.
"""

import numpy as np

from searisk.models.geodesy import Floats
from searisk.traffic.cleaning.chain import KNOT_MS, Chain, dot, leaving, norm
from searisk.traffic.cleaning.spline import moves_to_spline_m
from searisk.traffic.steps import Indices, Mask, repeated, run_starts

# Noise under this share of a step adds less than 0.2 % to its length.
_HARMLESS_SHARE = 0.04
# The spline leaves this share of the ship's speed as noise, which adds under 0.1 % to the distance.
_SPEED_ERROR = 0.04
_SLOWEST_MS = 0.5 * KNOT_MS
# The variance of a smoothing spline's slope is this times variance × interval / bandwidth³.
_SLOPE_VARIANCE = 0.088
_BLOCK_FIXES, _PACE_OVER_S = 24, 60
# A ship can zigzag by itself if it has the time. Then only what a poor GPS gives is taken for noise.
_TOO_BRIEF_TO_TURN_S, _WORST_NOISE_M = 20, 30.0
_FURTHEST_MOVE, _LONG_REST_FIXES = 6, 10


def smoothed(chain: Chain, is_break: Mask, at_rest: Mask) -> tuple[Chain, Indices]:
    """The chain with its noisy fixes moved, and their rows. No smoothing reaches across a step that `is_break`."""
    # Only a long rest is left alone: a few fixes that stay put would bend the spline around them.
    runs = np.diff(np.flatnonzero(run_starts(chain.track, at_rest)), append=len(chain))
    under_way = np.flatnonzero(~at_rest | np.repeat(runs < _LONG_REST_FIXES, runs))
    if not len(under_way):
        return chain, under_way
    is_cut = is_break[under_way] | (np.diff(under_way, prepend=-2) > 1)
    variance_m2 = _variance_m2(chain, under_way, is_cut)
    length_m = np.where(is_cut, np.nan, chain.length_m[under_way])
    is_noisy = variance_m2 > (_HARMLESS_SHARE * np.fmin(length_m, leaving(length_m))) ** 2
    at, noise_m = under_way[is_noisy], np.sqrt(variance_m2[is_noisy], dtype=float)
    beside_s = np.stack([chain.duration_s[at], chain.duration_s[(at + 1) % len(chain)]])
    interval_s = np.sqrt(beside_s.min(0) * np.minimum(beside_s.max(0), 10 * beside_s.min(0) + 10))
    through_ms = norm(chain.velocity_ms(chain.earlier(at, _PACE_OVER_S), chain.later(at, _PACE_OVER_S)))
    # A ship that turns back makes nothing good, but is fast on either side.
    beside_ms = np.fmax(*chain.paces_ms(at, _PACE_OVER_S)) - (4 * noise_m + chain.grid_m[at]) / _PACE_OVER_S
    speed_ms = np.fmax(np.fmax(through_ms, beside_ms), _SLOWEST_MS)
    matters = noise_m > _HARMLESS_SHARE * speed_ms * interval_s
    at, interval_s, speed_ms, noise_m = at[matters], interval_s[matters], speed_ms[matters], noise_m[matters]
    if not len(at):
        return chain, at

    bandwidth_s = np.zeros(len(chain))
    bandwidth_s[at] = np.maximum(
        np.cbrt(_SLOPE_VARIANCE * noise_m**2 * np.maximum(interval_s, 1) / (_SPEED_ERROR * speed_ms) ** 2),
        # Rounding errors do not average out within one cell.
        2 * np.minimum(chain.grid_m[at], 4 * noise_m) / speed_ms,
    )
    # The neighbours hold the spline's ends.
    is_used = bandwidth_s > 0
    for _ in range(2):
        is_used = is_used | np.roll(is_used, 1) | leaving(is_used)
    used = np.flatnonzero(is_used)
    is_first = is_break[used] | (np.diff(used, prepend=-2) > 1)
    move_m = moves_to_spline_m(chain.step_m[:, used], chain.duration_s[used], is_first, bandwidth_s[used])
    move_m = move_m[:, bandwidth_s[used] > 0]
    move_m *= np.minimum(1, _FURTHEST_MOVE * noise_m / np.maximum(norm(move_m), 1e-9))
    return chain.moved(at, move_m), chain.row[at]


def _variance_m2(chain: Chain, at: Indices, is_cut: Mask) -> Floats:
    """Of the noise along one axis, from the block of each of some fixes and the blocks either side.

    Noise makes consecutive changes of velocity oppose each other. A turn or a change of speed makes them agree.
    """
    duration_s, grid_m = chain.duration_s[at], chain.grid_m[at]
    rate = 1 / np.maximum(duration_s, 0.5)
    change_ms = np.diff(chain.step_m.take(at, axis=1) * rate, axis=1)
    sample_m2, counts = np.zeros(len(at), np.float32), np.zeros(len(at), bool)
    sample_m2[1:-1] = -dot(change_ms[:, :-1], change_ms[:, 1:]) / (
        2 * rate[1:-1] * (rate[:-2] + 2 * rate[1:-1] + rate[2:])
    )
    counts[1:-1] = ~(is_cut[:-2] | is_cut[1:-1] | is_cut[2:])
    counts &= (np.abs(sample_m2) < 9 * (_WORST_NOISE_M + grid_m) ** 2) | (duration_s <= _TOO_BRIEF_TO_TURN_S)
    sample_m2 *= counts

    firsts = np.flatnonzero(run_starts(chain.track[at]))
    track, number = repeated(-(-np.diff(firsts, append=len(at)) // _BLOCK_FIXES))
    starts = firsts[track] + number * _BLOCK_FIXES
    sizes = np.diff(starts, append=len(at))

    def mean_m2(samples_m2: np.ndarray) -> Floats:
        own = np.stack([np.add.reduceat(values, starts, dtype=float) for values in (samples_m2, counts)])
        total_m2, count = own + np.roll(own, 1, axis=1) * (number > 0) + leaving(own * (number > 0))
        return np.repeat((np.maximum(total_m2, 0) / np.maximum(count, _BLOCK_FIXES / 2)).astype(np.float32), sizes)

    if not grid_m.any():
        return mean_m2(sample_m2)
    # A track through round numbers that never zigzags is exact.
    rounding_m2 = grid_m**2 / 12
    zigzag_m2, expected_m2 = (
        np.add.reduceat(values, firsts, dtype=float) for values in (np.abs(sample_m2), rounding_m2)
    )
    is_rounded = np.repeat((zigzag_m2 > 0.02 * expected_m2)[track], sizes)
    return np.asarray(np.maximum(mean_m2(sample_m2), rounding_m2 * is_rounded))
