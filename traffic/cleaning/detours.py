"""Stretches that a track leaps into or out of: spoofing, jamming, a spike.

1. Find the leaps: steps that are too fast for the ship's pace before or after them.
2. Try straight bridges over the fixes before each leap, and over those after it.
3. Drop the stretch under the best bridge on which the ship runs on as before.
"""

import numpy as np

from searisk.models.geodesy import METRES_PER_NM, Floats
from searisk.traffic.cleaning.chain import KNOT_MS, Chain, dot, norm
from searisk.traffic.steps import MICROSECONDS_PER_HOUR, Indices, Mask, reach_nm
from searisk.warehouse.settings.tracks import AisSettings

_LEAP_M, _SPEED_SLACK = 0.3 * METRES_PER_NM, 1.25
# Over a longer step, the speeds at its ends say little.
_LONGEST_LEAP_S = 900
# From rest, a ferry may cross between two reports. Only a faster step is then a leap.
_UNDER_WAY_MS, _SPRINT_MS = 1 * KNOT_MS, 25 * KNOT_MS
_PACE_OVER_S, _LONGEST_SPIKE = 180, 5
_SAME_VELOCITY_SHARE, _NOISE_M = 0.15, 40.0


def out_of_reach(chain: Chain, settings: AisSettings) -> Mask:
    is_far = chain.length_m > settings.position_tolerance_nm * METRES_PER_NM
    at = np.flatnonzero(is_far)
    speed_kn = np.minimum(chain.speed_ms[at - 1], chain.speed_ms[at]) / KNOT_MS
    reach_m = reach_nm(chain.duration_s[at] / 3600, speed_kn, settings) * METRES_PER_NM
    is_far[at] = chain.length_m[at] > reach_m + 1.5 * chain.grid_m[at]
    return np.asarray(is_far)


def false_stretches(chain: Chain, settings: AisSettings) -> Mask:
    is_false = np.zeros(len(chain), bool)
    leaps, is_sure = _leaps(chain, settings)
    reach_s = settings.max_gap_h * 3600
    for leap, sure in zip(leaps.tolist(), is_sure.tolist(), strict=True):
        if is_false[leap - 1 : leap + 1].any():
            continue
        after = np.arange(leap + 1, int(chain.later(leap, reach_s)) + 1)
        before = np.arange(leap - 2, int(chain.earlier(leap, reach_s)) - 1, -1)
        before = before[np.cumsum(is_false[before]) == 0]
        start = np.append(np.full(len(after), leap - 1), before)
        end = np.append(after, np.full(len(before), leap))
        other = np.append(after, before + 1)
        fits, misfit = _bridges(chain, start, end, leap, np.isin(other, _beside(leaps[is_sure], leap)) & sure)
        if fits.any() and not sure:
            fits &= chain.length_m[leap] / chain.duration_s[leap] > _SPEED_SLACK * _top_speed_ms(chain, start, end)
        if fits.any():
            # Each hour that is dropped weighs as much as a fit that only just holds.
            best = np.flatnonzero(fits)[
                np.argmin((misfit + (chain.time_us[end] - chain.time_us[start]) / MICROSECONDS_PER_HOUR)[fits])
            ]
            is_false[start[best] + 1 : end[best]] = True
    return is_false


def _beside(leaps: Indices, leap: int) -> Indices:
    at = int(np.searchsorted(leaps, leap))
    return leaps[max(at - 1, 0) : at + 2]


def _leaps(chain: Chain, settings: AisSettings) -> tuple[Indices, Mask]:
    """The steps that are too fast for the ship before or after them, and which of them are too fast for any doubt."""
    is_impossible = out_of_reach(chain, settings)
    at = np.flatnonzero(chain.length_m > _LEAP_M)
    # A step that closes over dropped fixes stands for several.
    at = at[
        (chain.duration_s[at] <= _LONGEST_LEAP_S * np.clip(chain.row[at] - chain.row[at - 1], 1, 4)) | is_impossible[at]
    ]
    inward_ms = chain.velocity_ms(chain.earlier(at - 1, _PACE_OVER_S), at - 1)
    onward_ms = chain.velocity_ms(at, chain.later(at, _PACE_OVER_S))
    pace_ms = np.fmin(np.fmax(chain.speed_ms[at - 1], norm(inward_ms)), np.fmax(chain.speed_ms[at], norm(onward_ms)))
    duration_s, length_m = chain.duration_s[at], chain.length_m[at] - _LEAP_M - 2 * chain.grid_m[at]
    is_sure = is_impossible[at] | (length_m > np.maximum(_SPRINT_MS, 3 * pace_ms) * duration_s)
    is_fast = (pace_ms >= _UNDER_WAY_MS) & (length_m > _SPEED_SLACK * pace_ms * duration_s)
    is_leap = is_impossible[at] | ((is_sure | is_fast) & _breaks(chain, at, inward_ms) & _breaks(chain, at, onward_ms))
    return at[is_leap], is_sure[is_leap]


def _bridges(chain: Chain, start: Indices, end: Indices, leap: int, between_sure_leaps: Mask) -> tuple[Mask, Floats]:
    """Whether the straight way from each start to its end is where the ship went, and how ill it fits the rest."""
    if not len(start):
        return np.zeros(0, bool), np.zeros(0)
    bridge_ms, bridge_m = chain.velocity_ms(start, end), norm(chain.between_m(start, end))
    speed_ms = norm(bridge_ms)
    slack_ms = _SAME_VELOCITY_SHARE * speed_ms + (_NOISE_M + chain.grid_m[leap]) / _PACE_OVER_S
    misfits = []
    # The long view is proof against clocks that differ, the short one against a turn nearby.
    for seconds in (4 * _PACE_OVER_S, _PACE_OVER_S):
        inward_ms = chain.velocity_ms(chain.earlier(start, seconds), start)
        onward_ms = chain.velocity_ms(end, chain.later(end, seconds))
        misfits.append(np.fmax(norm(inward_ms - bridge_ms), norm(onward_ms - bridge_ms)) / slack_ms)
    runs_on = np.fmin(*misfits) <= 1
    is_within_pace = speed_ms <= _SPEED_SLACK * np.fmax(norm(inward_ms), norm(onward_ms)) + _UNDER_WAY_MS

    low = int(start.min())
    milepost_m = np.cumsum(chain.length_m[low : end.max() + 1], dtype=float)
    way_m, inside_m = (milepost_m[end - low - inset] - milepost_m[start - low + inset] for inset in (0, 1))
    is_detour = (way_m - bridge_m > _LEAP_M) & _breaks(chain, start + 1, bridge_ms) & _breaks(chain, end, bridge_ms)
    is_frozen = (inside_m == 0) & (end - start > 2)
    # A receiver whose clock is minutes off shifts the track along itself, and those fixes are true.
    is_shifted = _is_along(chain.step_m[:, start + 1], inward_ms) & _is_along(chain.step_m[:, end], onward_ms)
    is_shifted &= (
        (np.abs(inside_m - bridge_m) < _SAME_VELOCITY_SHARE * bridge_m)
        & between_sure_leaps
        & (end - start > _LONGEST_SPIKE)
    )
    out_m, back_m = chain.step_m[:, start + 1], chain.step_m[:, end]
    is_out_and_back = between_sure_leaps & (norm(out_m + back_m) < np.maximum(norm(out_m), norm(back_m)) / 2)
    fits = (runs_on & (speed_ms >= _UNDER_WAY_MS)) | (is_out_and_back & is_within_pace)
    return fits & (is_detour | is_frozen) & ~is_shifted, np.fmin(np.mean(misfits, axis=0), 2)


def _breaks(chain: Chain, at: Indices, velocity_ms: Floats) -> Mask:
    """Whether the steps to some fixes end far from where those velocities lead, if they are known."""
    return np.asarray(~(norm(chain.step_m[:, at] - velocity_ms * chain.duration_s[at]) <= _LEAP_M))


def _top_speed_ms(chain: Chain, start: Indices, end: Indices) -> Floats:
    """The highest speed that the ship keeps up in the hours around each stretch, but not in it."""
    low, high = int(start.min()), int(end.max())
    kept_up_ms = np.minimum(*chain.paces_ms(np.arange(low, high + 1), _PACE_OVER_S))
    before_ms, after_ms = np.fmax.accumulate(kept_up_ms), np.fmax.accumulate(kept_up_ms[::-1])[::-1]
    return np.nan_to_num(np.fmax(before_ms[start - low], after_ms[end - low]))


def _is_along(step_m: Floats, velocity_ms: Floats) -> Mask:
    return np.asarray(
        dot(step_m, np.stack([velocity_ms[1], -velocity_ms[0]])) ** 2 < (_LEAP_M * norm(velocity_ms)) ** 2
    )
