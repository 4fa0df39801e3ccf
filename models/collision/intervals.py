"""What both collision models share in their intervals."""

import numpy as np
from scipy.special import ndtri, stdtrit

from searisk.models.collision.frequency import PARAMETERS
from searisk.models.geodesy import Floats

# With fewer days, ships are resampled.
DAYS_TO_RESAMPLE = 14
ENDS = (0.025, 0.975)


def resampled(count: int, draws: int, seed: int) -> Floats:
    """How often each day or ship is drawn, in each of `draws` studies of the same size."""
    return np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), draws).astype(float)


def causation_draws(draws: int, seed: int) -> Floats:
    """Factors on the causation factors: lognormal, with median 1."""
    spread = np.log(PARAMETERS["rules"]["causation_uncertainty"]) / ndtri(ENDS[1])
    return np.random.default_rng([seed, 1]).permutation(np.exp(spread * ndtri((np.arange(draws) + 0.5) / draws)))


def widened(draws: Floats, estimate: Floats | float, units: int) -> Floats:
    """Resampling few days or ships gives too narrow a spread. This stretches it as Student's t would."""
    stretch = np.sqrt(units / (units - 1)) * stdtrit(units - 1, ENDS[1]) / ndtri(ENDS[1]) if units > 2 else 1
    return np.asarray(estimate * (draws / np.maximum(estimate, 1e-300)) ** min(stretch, 1.5))
