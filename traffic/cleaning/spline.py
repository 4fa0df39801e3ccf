"""The cubic smoothing spline (Reinsch 1967) through many tracks at once."""

import numpy as np
from scipy.linalg import solveh_banded

from searisk.models.geodesy import Floats
from searisk.traffic.cleaning.chain import leaving
from searisk.traffic.steps import Mask

# Reports of one time stand this far apart, which keeps the equations solvable.
_SHORTEST_STEP_S = 0.5
# Rounding errors grow with the fourth power of the number of fixes that are averaged.
_WIDEST_FIXES = 200


def moves_to_spline_m(step_m: Floats, duration_s: Floats, is_first: Mask, bandwidth_s: Floats) -> Floats:
    """From each fix to the spline, which averages over about the bandwidth there and passes through a fix with none.

    The steps arrive at the fixes. A new spline begins where `is_first`.
    """
    duration_s = np.maximum(duration_s, _SHORTEST_STEP_S, dtype=float)
    before = np.where(is_first, 0, 1 / duration_s)
    after = leaving(before)
    is_inner = ~is_first & ~leaving(is_first)
    # Silverman (1984): the bandwidth is the fourth root of a point's variance times the density of points.
    density = np.maximum(before, after)
    variance = np.minimum(bandwidth_s, _WIDEST_FIXES / np.maximum(density, 1e-9)) ** 4 * density
    own, next_variance = -(before + after), leaving(variance)

    bands = np.empty((3, len(before)), order="F")
    roughness = (duration_s + leaving(duration_s)) / 3
    penalty = before**2 * np.roll(variance, 1) + own**2 * variance + after**2 * next_variance
    bands[0] = np.where(is_inner, roughness + penalty, 1)
    both_inner = is_inner & leaving(is_inner)
    bands[1] = both_inner * (leaving(duration_s) / 6 + after * (own * variance + leaving(own) * next_variance))
    bands[2] = (both_inner & leaving(both_inner)) * after * leaving(after) * next_variance
    velocity_ms = step_m * before
    turns = (leaving(velocity_ms) - velocity_ms) * is_inner
    curvature = solveh_banded(bands, turns.T, overwrite_ab=True, overwrite_b=True, lower=True, check_finite=False).T
    jerk = (curvature - np.roll(curvature, 1, axis=1)) * before
    return np.asarray(variance * (jerk - leaving(jerk)))
