import numpy as np
import pytest
from scipy.interpolate import make_smoothing_spline

from searisk.traffic.cleaning.spline import moves_to_spline_m


def test_two_tracks_at_once_get_what_scipy_gives_each():
    rng = np.random.default_rng(1)
    duration_s, place_m, bandwidth_s = rng.uniform(1, 20, 60), rng.normal(0, 10, (2, 60)), rng.uniform(10, 40, 60)
    moves_m = moves_to_spline_m(np.diff(place_m, prepend=0), duration_s, np.arange(60) % 30 == 0, bandwidth_s)
    for own in (slice(0, 30), slice(30, 60)):
        time_s = duration_s[own].cumsum()
        gaps_s = np.diff(time_s, prepend=-np.inf, append=np.inf)
        weights = np.minimum(gaps_s[1:], gaps_s[:-1]) / bandwidth_s[own] ** 4
        for axis in (0, 1):
            spline = make_smoothing_spline(time_s, place_m[axis, own], weights, lam=1)
            assert (place_m + moves_m)[axis, own] == pytest.approx(spline(time_s), abs=1e-6)
