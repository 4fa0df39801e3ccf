"""Which steps are travel. The positions decide, and a reported speed only where they agree with it.

1. A step is motion if it is fast enough, with a lower limit where the ship reports that it moves.
2. A spell of motion is travel if it gets further than a moored ship's position wanders.
"""

import numpy as np

from searisk.models.geodesy import METRES_PER_DEGREE, METRES_PER_NM
from searisk.traffic.cleaning.chain import KNOT_MS, Chain, leaving, norm
from searisk.traffic.steps import Mask, run_starts
from searisk.warehouse.settings.tracks import AisSettings

# Over a longer step, a ship may have gone somewhere and come back.
_SHORT_STEP_S = 600
# What smoothing leaves of the noise must not cut up a drift at the very limit.
_NEARLY = 0.85
# As far as the position of a ship wanders at a berth.
_WANDERING_M, _BRIEF_SPELL_STEPS = 60.0, 8


def lies_still(chain: Chain, settings: AisSettings) -> Mask:
    """The fixes of a ship that says so, and whose positions agree."""
    moving_ms = settings.moving_speed_kn * KNOT_MS
    is_still = chain.speed_ms < moving_ms
    first = np.flatnonzero(run_starts(chain.track, is_still))
    spread_deg = sum(
        np.maximum.reduceat(axis, first) - np.minimum.reduceat(axis, first) for axis in (chain.lat, chain.lon)
    )
    strays = np.repeat(spread_deg * METRES_PER_DEGREE > 2 * _WANDERING_M, np.diff(first, append=len(chain)))
    at = np.flatnonzero(is_still & strays)
    pace_ms = norm(chain.velocity_ms(chain.earlier(at, _SHORT_STEP_S / 2), chain.later(at, _SHORT_STEP_S / 2)))
    is_still[at] = ~(pace_ms >= moving_ms / 2)
    return np.asarray(is_still)


def travelled(chain: Chain, at_rest: Mask, settings: AisSettings) -> Mask:
    """Whether the ship was under way on the step to each fix."""
    moving_ms, tolerance_m = settings.moving_speed_kn * KNOT_MS, settings.position_tolerance_nm * METRES_PER_NM
    reported_ms = np.fmax(chain.speed_ms, np.roll(chain.speed_ms, 1))
    says_moving, is_short = reported_ms >= moving_ms, chain.duration_s <= _SHORT_STEP_S
    says_nearly = (reported_ms >= moving_ms / 2) & ~says_moving
    share = np.select([says_moving, is_short & ~says_nearly], [is_short * np.float32(0.5), np.float32(_NEARLY)], 1)
    is_moving = (chain.length_m >= share * moving_ms * chain.duration_s) & ~chain.is_first
    is_moving &= ~(at_rest & np.roll(at_rest, 1)) | (chain.length_m > tolerance_m)

    # A spell of motion must get somewhere, unless it is long and reported speeds bear it out.
    first = np.flatnonzero(run_starts(is_moving))
    sizes, is_borne_out = np.diff(first, append=len(chain)), np.logical_or.reduceat(says_moving, first)
    is_long = (sizes > _BRIEF_SPELL_STEPS) | ~np.logical_and.reduceat(is_short, first)
    at = np.flatnonzero(np.repeat(is_moving[first] & ~(is_borne_out & is_long), sizes))
    if len(at):
        starts = run_starts(at - np.arange(len(at)))
        first = np.flatnonzero(starts)
        place_m = chain.between_m((at[first] - 1)[np.cumsum(starts) - 1], at)
        needed_m = np.where(reported_ms[at] < moving_ms, tolerance_m, _WANDERING_M) + 2 * chain.grid_m[at]
        is_moving[at] = np.logical_or.reduceat(norm(place_m) > needed_m, first)[np.cumsum(starts) - 1]
    return np.asarray(is_moving)


def has_stuck_speed(chain: Chain, is_travel: Mask, settings: AisSettings) -> Mask:
    """The fixes that report lying still between two short steps at several times the speed that would be."""
    moving_ms = settings.moving_speed_kn * KNOT_MS
    is_stuck = chain.speed_ms < moving_ms / 2
    if is_stuck.any():
        is_brisk = is_travel & (chain.duration_s <= _SHORT_STEP_S) & (chain.length_m > 2 * moving_ms * chain.duration_s)
        is_stuck &= (is_brisk | chain.is_first) & leaving(is_brisk | chain.is_first) & (is_brisk | leaving(is_brisk))
    return np.asarray(is_stuck)
