"""The bootstrap of every frequency: days or ships are drawn anew, with the causation factors and guessed sizes."""

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from searisk.models.collision.rules import PARAMETERS
from searisk.models.geodesy import Floats
from searisk.models.ship_types import SORTS

# With fewer days, ships are resampled.
DAYS_TO_RESAMPLE = 14
ENDS = (0.025, 0.975)
END_NAMES = ("q025", "q975", "wide_q025", "wide_q975")


def day_weights(days: int, draws: int, seed: int) -> Floats:
    """How often each day is drawn into a study of the same length. Shape: (draws, days)."""
    return np.random.default_rng(seed).multinomial(days, np.full(days, 1 / days), draws).astype(float)


def ship_weights(ships: int, draws: int, seed: int) -> Floats:
    """How many ships came is a matter of chance too, so each is drawn a Poisson number of times."""
    return np.random.default_rng(seed).poisson(1, (draws, ships)).astype(float)


def causation_draws(draws: int, seed: int) -> Floats:
    """Factors on the causation factors: lognormal, with median 1."""
    spread = np.log(PARAMETERS["rules"]["causation_uncertainty"]) / ndtri(ENDS[1])
    return np.random.default_rng([seed, 1]).permutation(np.exp(spread * ndtri((np.arange(draws) + 0.5) / draws)))


def size_draws(draws: int) -> Floats:
    """Factors on each sort's guessed size, with median 1 and 95 % in its usual range. Shape: (SORTS, draws)."""
    ranges = np.log([np.divide(one["usual_length_m"], one["default_length_m"]) for one in SORTS.values()])
    scores = np.tile(ndtri((np.arange(draws) + 0.5) / draws) / ndtri(ENDS[1]), (len(SORTS), 1))
    scores = np.random.default_rng(2).permuted(scores, axis=1)
    return np.asarray(np.exp(scores * np.where(scores < 0, -ranges[:, :1], ranges[:, 1:])))


def widened(draws: Floats, estimate: Floats | float, units: int) -> Floats:
    """Resampling few days or ships gives too narrow a spread. This stretches it as Student's t would."""
    return np.asarray(estimate * (draws / np.maximum(estimate, 1e-300)) ** stretch_for(units))


def stretch_for(units: int) -> float:
    stretch = np.sqrt(units / (units - 1)) * stdtrit(units - 1, ENDS[1]) / ndtri(ENDS[1]) if units > 2 else 1
    return float(min(stretch, 1.5))


def ends_of(draws: Floats, estimate: Floats) -> Floats:
    """The two ends for each row of draws, by Efron's bias-corrected percentiles."""
    below = ((draws < estimate) + 0.5 * (draws == estimate)).mean(axis=1)
    levels = ndtr(2 * ndtri(np.clip(below, 0.3, 0.7))[:, None] + ndtri(ENDS))
    rank = np.clip(levels * (draws.shape[1] + 1) - 1, 0, draws.shape[1] - 1)
    low, high = (np.take_along_axis(np.sort(draws), side(rank).astype(int), 1) for side in (np.floor, np.ceil))
    return np.asarray(low + (high - low) * (rank % 1)).T


def both_intervals(draws: Floats, estimate: Floats, units: int, on_guesses: Floats | None = None) -> dict[str, Floats]:
    """For each row of draws: that of the sampling, and the wide one with the causation factors and sizes too.

    `on_guesses` is how much of each estimate is in proportion to each guessed size. Shape: (rows, SORTS).
    """
    draws = widened(draws, estimate[:, None], units)
    factors = causation_draws(draws.shape[1], 0)
    (low, high), wide = (ends_of(one, estimate[:, None]) for one in (draws, draws * factors))
    if on_guesses is not None and on_guesses.any():
        by_sizes = 1 + (on_guesses / np.maximum(estimate, 1e-300)[:, None]) @ (size_draws(draws.shape[1]) - 1)
        # The sizes are lopsided, which is no bias of the sampling, so they stretch the ends after its correction.
        with_sizes, without = (np.quantile(draws * factors * one, ENDS, axis=1) for one in (by_sizes, 1))
        stretch = np.where(without > 0, with_sizes / np.maximum(without, 1e-300), 1)
        wide = wide * np.stack([np.minimum(stretch[0], 1), np.maximum(stretch[1], 1)])
    return dict(zip(END_NAMES, (low, high, np.minimum(wide[0], low), np.maximum(wide[1], high)), strict=True))
