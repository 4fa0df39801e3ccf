"""A count of recorded accidents against the count that a model expects."""

import numpy as np
from scipy.special import betaincinv, gammaincinv

from searisk.models.geodesy import Floats

_LOW, _HIGH = 0.025, 0.975


def ratio_interval(observed: int, expected: float) -> tuple[float, float]:
    """Garwood's exact 95 % interval of observed / expected."""
    low = gammaincinv(observed, _LOW) if observed else 0.0
    return float(low / expected), float(gammaincinv(observed + 1, _HIGH) / expected)


def supported_scale(observed: int, expected: float, prior_weight: float) -> tuple[float, float, float]:
    """The mean and 95 % interval of a scale on the model, after a Gamma prior with a mean of 1."""
    shape, rate = prior_weight + observed, prior_weight + expected
    return shape / rate, float(gammaincinv(shape, _LOW) / rate), float(gammaincinv(shape, _HIGH) / rate)


def caught(scores: Floats, accidents: Floats, water_share: float) -> float:
    """The accidents in the share of cells with the highest scores. Cells that tie share the room that is left."""
    _, level = np.unique(-scores, return_inverse=True)
    cells = np.bincount(level)
    taken = np.clip((water_share * len(scores) - (np.cumsum(cells) - cells)) / cells, 0, 1)
    return float((taken * np.bincount(level, accidents)).sum())


def share_interval(some: float, whole: int) -> tuple[float, float]:
    """Clopper and Pearson's 95 % interval."""
    low = betaincinv(some, whole - some + 1, _LOW) if some > 0 else 0
    return float(low), float(betaincinv(some + 1, whole - some, _HIGH) if some < whole else 1)
