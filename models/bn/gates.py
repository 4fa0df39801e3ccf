"""Tables from a few parameters. A gate is true in a node's first state."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from searisk.models.bn.network import NoisyMax
from searisk.models.geodesy import Floats


def noisy_or(strengths: Sequence[ArrayLike], leak: float = 0.0) -> NoisyMax:
    """By parent and its state, the chance that it alone brings the effect about, the leak aside (the net form)."""
    return NoisyMax(tuple(_true_false(strength) for strength in strengths), _true_false(leak))


def noisy_and(strengths: Sequence[ArrayLike]) -> NoisyMax:
    """By parent and its state, the chance that it lets the effect through. All must."""
    return NoisyMax(tuple(_true_false(strength) for strength in strengths), _true_false(1.0), takes_best=True)


def at_least(count: int, is_active: Sequence[ArrayLike]) -> Floats:
    """The voting gate of a fault tree."""
    return _true_false(_outer_sum(is_active) >= count)


def ordinal(weights: Sequence[ArrayLike], thresholds: ArrayLike) -> Floats:
    """A cumulative logit: a state or a worse one has the log odds of the parents' weights less its threshold.

    A higher weight therefore never makes a worse state less likely. The thresholds fall from the worst state on.
    """
    or_worse = 0.5 + 0.5 * np.tanh((_outer_sum(weights)[..., None] - np.asarray(thresholds)) / 2)
    return np.asarray(np.diff(or_worse, prepend=0, append=1))


def _outer_sum(values: Sequence[ArrayLike]) -> Floats:
    return reduce(np.add.outer, [np.asarray(one, float) for one in values], np.zeros(()))


def _true_false(probability: ArrayLike) -> Floats:
    true = np.asarray(probability, float)
    return np.stack([true, 1 - true], axis=-1)
