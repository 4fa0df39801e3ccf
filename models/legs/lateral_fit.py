"""Fitting a mixture of normals and a uniform to a lane's offsets.

1. With few passages, take one normal, or a uniform over the leg's width.
2. Otherwise bin the offsets, and run expectation-maximisation from starts with up to four normals.
3. Keep the fit with the lowest BIC among those whose normals each rest on five passages or more.
"""

from dataclasses import dataclass

import numpy as np

from searisk.models.geodesy import Floats
from searisk.models.legs.lateral import Mixture, weighted_densities

MIN_FOR_MIXTURE = 30
MIN_FOR_NORMAL = 5
# About the error of a position. It also keeps a component from closing in on one offset.
MIN_SPREAD_M = 5.0
_MAX_NORMALS = 4
# A uniform alone says that no ship will ever pass outside those seen. That needs very strong evidence, in BIC.
_NO_TAILS_COST = 10.0
_BINS = 200


@dataclass(frozen=True)
class LateralFit:
    mixture: Mixture
    method: str
    """`mixture`; for few passages `one_normal` or `leg_width`."""
    ks_distance: float
    """The largest difference between the fitted and the observed cumulative distribution."""


def fit_lateral(offset_m: Floats, width_m: float, passages: int | None = None) -> LateralFit:
    """`passages` is their number, if each gave several of the offsets. Without it the paper's rules apply."""
    offset_m, count = np.sort(offset_m), len(offset_m)
    by_the_paper, passages = passages is None, count if passages is None else min(passages, count)
    if passages < MIN_FOR_NORMAL:
        mixture, method = Mixture.uniform(-width_m / 2, width_m / 2), "leg_width"
    elif passages < MIN_FOR_MIXTURE:
        sd_m = offset_m.std() * np.sqrt(passages / (passages - 1))
        mixture, method = Mixture.normal(offset_m.mean(), max(sd_m, MIN_SPREAD_M)), "one_normal"
    else:
        mixture, method = _best_mixture(offset_m, passages, 0 if by_the_paper else _NO_TAILS_COST), "mixture"
    excess = np.arange(1, count + 1) / max(count, 1) - mixture.cdf(offset_m)
    return LateralFit(mixture, method, float(np.maximum(excess, 1 / max(count, 1) - excess).max(initial=0)))


def moments_by_component(mixture: Mixture, offset_m: Floats) -> Floats:
    """Each component's share of an offset, times 1, the offset and its square. Shape: (3, components, offsets)."""
    density = weighted_densities(mixture, offset_m) + 1e-300
    return np.asarray(density / density.sum(axis=0) * offset_m ** np.arange(3)[:, None, None])


def refit(mixture: Mixture, moments: Floats) -> Mixture:
    """The maximisation step, from summed moments. A uniform keeps its range, and an empty component its place."""
    count, total, squares = moments
    moves = (count > 1e-6) & ~np.array(mixture.is_uniform)
    mean_m = total / np.maximum(count, 1e-6)
    sd_m = np.sqrt(np.maximum(squares / np.maximum(count, 1e-6) - mean_m**2, MIN_SPREAD_M**2))
    whole = count.sum(axis=-1, keepdims=True)
    return Mixture(
        np.where(whole > 0, count / np.maximum(whole, 1e-300), mixture.weight),
        np.where(moves, mean_m, mixture.centre_m),
        np.where(moves, sd_m, mixture.spread_m),
        mixture.is_uniform,
    )


def _best_mixture(offset_m: Floats, passages: int, no_tails_cost: float) -> Mixture:
    """Expectation-maximisation from several starts at once; the lowest BIC wins."""
    points_m, counts = _binned(offset_m)
    counts *= passages / len(offset_m)
    trials, likelihood = _improved(_starts(offset_m), points_m, counts)
    present = trials.weight > 0
    # A normal has a weight, a mean and a deviation; the uniform a weight and two bounds.
    criterion = 3 * present.sum(axis=1) * np.log(passages) - 2 * likelihood
    criterion[-1] += no_tails_cost
    rests_on_few = (present & (trials.weight * passages < MIN_FOR_NORMAL))[:, :-1].any(axis=1)
    best = np.argmin(np.where(rests_on_few, np.inf, criterion))
    kept = [one for one in np.lexsort((trials.centre_m[best], trials.is_uniform)) if present[best, one]]
    return Mixture(
        trials.weight[best, kept],
        trials.centre_m[best, kept],
        trials.spread_m[best, kept],
        tuple(trials.is_uniform[one] for one in kept),
    )


def _improved(starts: Mixture, points_m: Floats, counts: Floats) -> tuple[Mixture, Floats]:
    """`refit` until no start gains, and each one's log likelihood."""
    from searisk.models.legs.kernels import improve

    found = np.stack([starts.weight, starts.centre_m, starts.spread_m], axis=1)
    likelihood = improve(found, points_m, counts, MIN_SPREAD_M)
    return Mixture(found[:, 0], found[:, 1], found[:, 2], starts.is_uniform), likelihood


def _binned(offset_m: Floats) -> tuple[Floats, Floats]:
    """Bin means and counts. Equal widths keep the tails, and equal counts keep a narrow lane in a wide leg."""
    edges = np.union1d(np.linspace(offset_m[0], offset_m[-1], _BINS // 2), offset_m[:: 2 * len(offset_m) // _BINS + 1])
    _, first, counts = np.unique(np.searchsorted(edges, offset_m), return_index=True, return_counts=True)
    return np.add.reduceat(offset_m, first) / counts, counts.astype(float)


def _starts(offset_m: Floats) -> Mixture:
    """Normals spread by count and by distance, each set with and without the uniform, which comes last."""

    def quantiles_m(shares: Floats) -> Floats:
        return np.asarray(np.interp(shares * (len(offset_m) - 1), np.arange(len(offset_m)), offset_m))

    (low_m, high_m), sd_m = quantiles_m(np.array([0.02, 0.98])), offset_m.std()
    shares = [(np.arange(normals) + 0.5) / normals for normals in range(1, _MAX_NORMALS + 1)]
    layouts = [*map(quantiles_m, shares[:-1]), *(low_m + (high_m - low_m) * one for one in shares[1:])]
    starts = [(means, uniform) for means in layouts for uniform in (0.0, 0.1)] + [(np.zeros(0), 1.0)]
    weight = np.zeros((len(starts), _MAX_NORMALS + 1))
    centre_m = np.full_like(weight, (offset_m[0] + offset_m[-1]) / 2)
    spread_m = np.full_like(weight, max((offset_m[-1] - offset_m[0]) / 2, MIN_SPREAD_M))
    for row, (means, uniform) in enumerate(starts):
        normals = len(means)
        weight[row, :normals], weight[row, -1] = (1 - uniform) / max(normals, 1), uniform
        centre_m[row, :normals] = means
        spread_m[row, :normals] = max(sd_m / max(normals, 1), MIN_SPREAD_M)
    return Mixture(weight, centre_m, spread_m, (False,) * _MAX_NORMALS + (True,))
