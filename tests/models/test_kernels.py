"""The compiled loops against the plain NumPy that they stand for."""

from itertools import product

import numpy as np
import pytest

from searisk.models.legs.kernels import improve
from searisk.models.legs.lateral import Mixture, component_overlaps, overlap_probability, weighted_densities
from searisk.models.legs.lateral_fit import MIN_SPREAD_M, moments_by_component, refit

SHAPES = (False, False, False, True)


def plainly_improved(mixtures, points_m, counts):
    likelihood = np.full(len(mixtures), -np.inf)
    for _ in range(150):
        before = likelihood
        likelihood = np.array([np.log(weighted_densities(one, points_m).sum(axis=0)) @ counts for one in mixtures])
        mixtures = [refit(one, moments_by_component(one, points_m) @ counts) for one in mixtures]
        if (likelihood - before).max() < 0.005:
            break
    return np.array([[one.weight, one.centre_m, one.spread_m] for one in mixtures]), likelihood


@pytest.mark.parametrize("seed", range(4))
def test_the_fit_of_a_lane_equals_plain_expectation_maximisation(seed):
    rng = np.random.default_rng(seed)
    points_m = np.concatenate([rng.normal(-200, 40, 80), rng.normal(150 * seed, 90, 60), rng.uniform(-900, 900, 20)])
    counts = rng.uniform(0.1, 10**seed, len(points_m))
    weights = [[0.9, 0, 0, 0.1], [0.5, 0.5, 0, 0], [0.3, 0.3, 0.3, 0.1], [0, 0, 0, 1]]
    starts = np.array([[weight, [-300, 0, 300, 0], [200, 200, 200, 1000]] for weight in weights], float)
    expected, expected_likelihood = plainly_improved([Mixture(*one, SHAPES) for one in starts], points_m, counts)

    likelihood = improve(starts, points_m, counts, MIN_SPREAD_M)

    assert starts == pytest.approx(expected, rel=1e-6, abs=1e-9)
    assert likelihood == pytest.approx(expected_likelihood, rel=1e-9)


@pytest.mark.parametrize(("head_on", "is_one_lane"), list(product((True, False), repeat=2)))
def test_the_overlaps_of_components_equal_the_plain_formula_far_into_the_tails(head_on, is_one_lane):
    rng = np.random.default_rng(0)
    first, second = (
        Mixture(np.ones((30, 4)), rng.normal(0, 600, (30, 4)), rng.uniform(30, 200, (30, 4)), SHAPES) for _ in "ab"
    )
    second, breadth_m = first if is_one_lane else second, rng.uniform(5, 60, 30)

    found = component_overlaps(first, second, breadth_m, head_on=head_on)

    for i, j in product(range(4), repeat=2):
        a, b = (
            Mixture(one.weight[:, [at]], one.centre_m[:, [at]], one.spread_m[:, [at]], (SHAPES[at],))
            for one, at in ((first, i), (second, j))
        )
        expected = overlap_probability(a, b, breadth_m, head_on=head_on)
        assert found[:, i, j] == pytest.approx(expected, rel=1e-6, abs=1e-13 if i == j == 3 else 1e-200)
    assert ((found > 1e-200) & (found < 1e-15)).any()
