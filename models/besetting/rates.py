"""The besetting rate and probability (Vanhatalo et al. 2021, Section 2.3)."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

CONCENTRATION_CLASSES = 10


@cache
def parameters() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("parameters.toml").read_text("utf-8"))


def rate_per_nm(
    baseline: ArrayLike, slope: ArrayLike, concentration_class: ArrayLike, area_effect: ArrayLike = 0.0
) -> NDArray[np.float64]:
    log_rate = np.add(baseline, area_effect) + np.multiply(slope, concentration_class)
    # Draws from a vague prior can overflow; the probability is 1 long before that.
    return np.asarray(np.exp(np.minimum(log_rate, 100.0)))


def besetting_probability(expected_events: ArrayLike) -> NDArray[np.float64]:
    """Of at least one event, given the rate times the distance."""
    return np.asarray(-np.expm1(np.negative(expected_events)))


def reconstructed_rate_per_nm(category: str, concentration_class: ArrayLike) -> NDArray[np.float64]:
    """The rate derived from the paper's rounded probabilities. It has no interval."""
    rates = parameters()["reconstructed_rates"][category]
    return rate_per_nm(rates["baseline"], rates["slope"], concentration_class)
