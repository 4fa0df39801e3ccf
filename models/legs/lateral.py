"""Where ships lie across a lane, and the chance that two of them overlap (Mazurek et al. 2022, Eq. 3 and 4).

An offset is in metres to starboard of the ship's own heading.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from searisk.models.geodesy import Floats


@dataclass(frozen=True)
class Mixture:
    """Components along the last axis. Any axes before it hold variants of the one mixture."""

    weight: Floats
    centre_m: Floats
    spread_m: Floats
    """A normal's standard deviation, or half a uniform's range."""
    is_uniform: tuple[bool, ...]

    @classmethod
    def normal(cls, mean_m: float, sd_m: float) -> "Mixture":
        return cls(np.ones(1), np.array([mean_m], float), np.array([sd_m], float), (False,))

    @classmethod
    def uniform(cls, lower_m: float, upper_m: float) -> "Mixture":
        return cls(np.ones(1), np.array([(lower_m + upper_m) / 2]), np.array([(upper_m - lower_m) / 2]), (True,))

    def shifted(self, to_starboard_m: float) -> "Mixture":
        return replace(self, centre_m=self.centre_m + to_starboard_m)

    def scaled(self, factor: float, about_m: float) -> "Mixture":
        return replace(self, centre_m=about_m + factor * (self.centre_m - about_m), spread_m=factor * self.spread_m)

    @property
    def mean_m(self) -> float:
        return float(self.weight @ self.centre_m)

    @property
    def sd_m(self) -> float:
        within_m2 = self.spread_m**2 / np.where(self.is_uniform, 3, 1)
        return float(np.sqrt(self.weight @ (within_m2 + (self.centre_m - self.mean_m) ** 2)))

    def cdf(self, offset_m: Floats) -> Floats:
        z = (offset_m[:, None] - self.centre_m) / self.spread_m
        return np.asarray(np.where(self.is_uniform, np.clip((z + 1) / 2, 0, 1), ndtr(z)) @ self.weight)


def weighted_densities(mixture: Mixture, offset_m: Floats) -> Floats:
    """Each component's part of the density, with the offsets along a new last axis."""
    z = (offset_m - mixture.centre_m[..., None]) / mixture.spread_m[..., None]
    shape = np.where(np.array(mixture.is_uniform)[:, None], (np.abs(z) <= 1 + 1e-9) / 2, _normal_density(z))
    return np.asarray(shape * (mixture.weight / mixture.spread_m)[..., None])


def overlap_probability(first: Mixture, second: Mixture, mean_breadth_m: ArrayLike, *, head_on: bool) -> Floats:
    """That two ships lie within their mean breadth of each other. Head-on, their offsets add."""
    reach_m = np.asarray(mean_breadth_m, float)
    total = np.zeros(())
    for i, first_is_uniform in enumerate(first.is_uniform):
        for j, second_is_uniform in enumerate(second.is_uniform):
            # The components are symmetric, so the lower tail serves for both, and it keeps its precision.
            apart_m = np.abs(first.centre_m[..., i] + (1 if head_on else -1) * second.centre_m[..., j])
            parts = (first.spread_m[..., i], first_is_uniform), (second.spread_m[..., j], second_is_uniform)
            within = _cdf_of_sum(reach_m - apart_m, *parts) - _cdf_of_sum(-reach_m - apart_m, *parts)
            total = total + first.weight[..., i] * second.weight[..., j] * np.maximum(within, 0)
    return total


def component_overlaps(first: Mixture, second: Mixture, mean_breadth_m: Floats | float, *, head_on: bool) -> Floats:
    """`overlap_probability` for each pair of components, along two last axes. A breadth goes with each variant."""
    from searisk.models.legs.kernels import chances_within

    variants = np.broadcast_shapes(first.centre_m.shape[:-1], second.centre_m.shape[:-1], np.shape(mean_breadth_m))

    def flat(mixture: Mixture, side: int) -> Floats:
        found = np.empty((2, *variants, len(mixture.is_uniform)))
        found[0], found[1] = side * mixture.centre_m, mixture.spread_m
        return found.reshape(2, -1, len(mixture.is_uniform))

    within = chances_within(
        np.full(variants, mean_breadth_m, float).ravel(),
        flat(first, 1),
        flat(second, 1 if head_on else -1),
        (np.array(first.is_uniform), np.array(second.is_uniform)),
        first is second and not head_on,
    )
    return within.reshape(*variants, *within.shape[1:])


def component_gaps(first: Mixture, second: Mixture, edges_m: Floats) -> Floats:
    """For each pair of components head-on, the chance that the offsets add to a gap in each bin. Bins come first."""
    mean_m = first.centre_m[:, None] + second.centre_m
    within = np.zeros((len(edges_m) - 1, *mean_m.shape))
    for at, parts in _component_pairs(first, second):
        # Each bin is taken from the nearer tail, which keeps its precision.
        beyond_m = edges_m[:, None, None] - mean_m[at]
        tail = _cdf_of_sum(-np.abs(beyond_m), *parts)
        is_above = beyond_m > 0
        within[at] = np.diff(is_above.astype(float), axis=0) + np.diff(np.where(is_above, -tail, tail), axis=0)
    return np.maximum(within, 0)


def _component_pairs(first: Mixture, second: Mixture) -> Iterator[tuple[Any, tuple[tuple[Floats, bool], ...]]]:
    """For each pair of shapes: an index to those components along the last two axes, and their spreads."""
    for first_is_uniform, second_is_uniform in product(set(first.is_uniform), set(second.is_uniform)):
        i = np.flatnonzero(np.equal(first.is_uniform, first_is_uniform))[:, None]
        j = np.flatnonzero(np.equal(second.is_uniform, second_is_uniform))[None]
        yield (..., i, j), ((first.spread_m[..., i], first_is_uniform), (second.spread_m[..., j], second_is_uniform))


def _cdf_of_sum(x: Floats, first: tuple[Floats, bool], second: tuple[Floats, bool]) -> Floats:
    """Of two centred components, each as its spread and whether it is uniform."""
    (a, a_is_uniform), (b, b_is_uniform) = (second, first) if first[1] else (first, second)
    if not b_is_uniform:
        return np.asarray(ndtr(x / np.hypot(a, b)))
    if not a_is_uniform:
        return a / (2 * b) * (_normal_cdf_integral((x + b) / a) - _normal_cdf_integral((x - b) / a))
    ramps = [np.maximum(x + edge, 0) ** 2 for edge in (a + b, a - b, b - a, -a - b)]
    return np.asarray((ramps[0] - ramps[1] - ramps[2] + ramps[3]) / (8 * a * b))


def _normal_density(z: Floats) -> Floats:
    return np.asarray(np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi))


def _normal_cdf_integral(z: Floats) -> Floats:
    return np.asarray(z * ndtr(z) + _normal_density(z))
