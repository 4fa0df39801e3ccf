"""Probabilities from counts and from experts, and the experts' agreement."""

import tomllib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from statistics import median_high
from typing import Any

import numpy as np
from scipy.stats import rankdata


@cache
def scales() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("scales.toml").read_text("utf-8"))


def from_counts(failures: float, trials: float) -> float:
    """No failure so far does not make one impossible, so it counts as half a failure."""
    return failures / trials if failures else 0.5 / (trials + 1)


def from_levels(levels: Sequence[int]) -> float:
    """The median of the experts' frequency levels; of two in the middle, the higher."""
    return float(scales()["level_probabilities"][median_high(levels) - 1])


def updated(prior: float, failures: int, trials: int, prior_failures: float) -> float:
    """The mean of a beta posterior, whose prior weighs as much as the trials that give `prior_failures`."""
    return (prior_failures + failures) / (prior_failures / prior + trials) if prior else from_counts(failures, trials)


def kendalls_w(levels: Sequence[Sequence[float]]) -> float | None:
    """Concordance of levels by item and expert, on ranks and corrected for ties. None if there is nothing to rank."""
    ranks = rankdata(np.array(levels, float), axis=0)
    if ranks.ndim < 2 or ranks.shape[1] < 2 or not (spread := ranks.var(0).sum()):
        return None
    return float(ranks.sum(1).var() / (ranks.shape[1] * spread))


def agreement(w: float) -> str:
    limits = scales()["agreement"]
    return "good" if w > limits["good_above"] else "poor" if w < limits["poor_below"] else "medium"
