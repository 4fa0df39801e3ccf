"""How coarsely positions are rounded, and which of them give way to exact ones."""

import numpy as np

from searisk.models.geodesy import METRES_PER_DEGREE, Floats
from searisk.traffic.cleaning.chain import Chain
from searisk.traffic.steps import Mask, run_starts

# Tenths of a minute and thousandths of a degree are both whole numbers of these.
_UNITS_PER_DEGREE = 3000
_COARSEST_UNITS, _LONG_RANGE_UNITS = 50, 5
# A tenth of a minute, written with five decimals, is off by up to half of the last one.
_WRITING_ERROR_UNITS = 0.016
# Fewer may lie on a grid by chance.
_MIN_PLACES, _MIN_SHARE = 5, 0.02
_GIVES_WAY_WITHIN_US = 600 * 10**6


def grid_m(chain: Chain, is_long_range: Mask) -> Floats:
    """The values themselves tell, since few files state the message type. Type 27 has tenths of a minute."""
    units = is_long_range * float(_LONG_RANGE_UNITS)
    at = np.flatnonzero(_is_whole(chain.lat) & ~is_long_range)
    at = at[_is_whole(chain.lon[at])]
    if len(at):
        some, is_new_place = chain[at], (chain.length_m > 0) | chain.is_first
        order = np.lexsort((some.lon, some.lat, some.track))
        places = some.in_track(np.add, run_starts(some.track, some.lat[order], some.lon[order]).astype(np.int64))
        needed = np.maximum(_MIN_PLACES, _MIN_SHARE * chain.in_track(np.add, is_new_place.astype(np.int64))[at])
        whole = np.gcd(*np.rint(np.stack([some.lat, some.lon]) * _UNITS_PER_DEGREE).astype(np.int64))
        # The usual divisor, which a fix that is on the finer grid by chance does not change.
        found = np.zeros(len(at))
        for size in (3, _LONG_RANGE_UNITS, 30, _COARSEST_UNITS):
            found[some.in_track(np.add, (whole % size == 0) * 1.0) >= 0.9 * some.each(some.sizes)] = size
        # A ship at rest has few places, but flips between them.
        is_all = (places > 1) & (some.each(some.sizes) == chain.each(chain.sizes)[at]) & (found > 0)
        units[at] = np.where(places >= needed, found, is_all * np.minimum(found, _LONG_RANGE_UNITS))
    return units * (METRES_PER_DEGREE / _UNITS_PER_DEGREE)


def _is_whole(degrees: Floats) -> Mask:
    units = degrees * _UNITS_PER_DEGREE
    return np.asarray(np.abs(units - np.rint(units)) < _WRITING_ERROR_UNITS)


def gives_way(chain: Chain) -> Mask:
    """The coarse fixes that have an exact one within minutes, unless they only confirm it."""
    is_needless = np.zeros(len(chain), bool)
    if len(coarse := np.flatnonzero(chain.grid_m)):
        exact_us, own_us = chain.clock_us[chain.grid_m == 0], chain.clock_us[coarse]
        low, high = np.searchsorted(exact_us, [own_us - _GIVES_WAY_WITHIN_US, own_us + _GIVES_WAY_WITHIN_US])
        is_needless[coarse] = (high > low) & (
            (chain.length_m[coarse] > 0) | chain.is_first[coarse] | (chain.grid_m[coarse - 1] > 0)
        )
    return is_needless
