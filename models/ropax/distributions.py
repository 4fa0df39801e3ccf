"""Quantile functions, so that every variant of the model uses the same random numbers."""

import numpy as np
from numpy.typing import ArrayLike

from searisk.models.geodesy import Floats


def triangular(share: Floats, corners: ArrayLike) -> Floats:
    """`corners` ends in the least, the likeliest and the greatest value."""
    low, mode, high = np.moveaxis(np.asarray(corners, float), -1, 0)
    rising = low + np.sqrt(share * (high - low) * (mode - low))
    falling = high - np.sqrt((1 - share) * (high - low) * (high - mode))
    return np.asarray(np.where(share * (high - low) < mode - low, rising, falling))


def uniform(share: Floats, ends: ArrayLike) -> Floats:
    low, high = np.asarray(ends, float)
    return np.asarray(low + share * (high - low))
