"""Eq. 2 to 7 against a worked example, numerical integration and blind ships."""

import numpy as np
import pytest
from scipy import stats

from searisk.models.collision import candidates
from searisk.models.collision.bands import bands
from searisk.models.collision.candidates import Ships
from searisk.models.legs.lateral import Mixture, overlap_probability
from searisk.models.legs.lateral_fit import fit_lateral

YEAR_S, KNOT = 365.25 * 86_400, 1852 / 3600


def ships(*classes):
    return Ships(*np.array(classes, float).T)


def mixture(*parts):
    weight, centre, spread, uniform = zip(*parts, strict=True)
    return Mixture(np.array(weight, float), np.array(centre, float), np.array(spread, float), uniform)


BIG, SMALL = ships((14, 200, 32)), ships((10, 100, 16))
BIG_ACROSS, SMALL_ACROSS = Mixture.normal(300, 400), Mixture.normal(200, 300)


def test_the_worked_example():
    flows = 10_000 * 8_000
    assert flows * candidates.head_on(18_520, BIG, SMALL, BIG_ACROSS, SMALL_ACROSS).item() == pytest.approx(
        363.42, rel=1e-4
    )
    assert flows * candidates.overtaking(18_520, BIG, SMALL, BIG_ACROSS, SMALL_ACROSS).item() == pytest.approx(
        97.85, rel=1e-4
    )
    assert candidates.overtaking(18_520, SMALL, BIG, SMALL_ACROSS, BIG_ACROSS).item() == 0
    for angle, expected in ((30, 134.10), (90, 141.07), (150, 195.64)):
        assert flows * candidates.crossing(angle, BIG, SMALL).item() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("angle", [10, 35, 90, 170])
def test_crossing_is_equations_5_to_7_as_printed_with_the_relative_speed(angle):
    v1, v2, sine = 14 * KNOT, 10 * KNOT, np.sin(np.radians(angle))
    relative = np.sqrt(v1**2 + v2**2 - 2 * v1 * v2 * np.cos(np.radians(angle)))
    diameter = (200 * v2 + 100 * v1) / relative * sine
    diameter += 16 * np.sqrt(1 - (sine * v1 / relative) ** 2) + 32 * np.sqrt(1 - (sine * v2 / relative) ** 2)
    assert candidates.crossing(angle, BIG, SMALL).item() == pytest.approx(
        diameter * relative / (v1 * v2 * sine * YEAR_S)
    )


def blind_hits(angle_deg, across, half_length_m, hours, seed):
    """Two Poisson streams of rectangles, moved in steps of half a second. Returns the pairs whose hulls overlapped.

    On a leg, a pair counts if the two draw level within it.
    """
    rng, rate_per_s, step_s = np.random.default_rng(seed), 1 / 900, 0.5
    heading = [np.array([np.cos(a), np.sin(a)]) for a in (0, np.radians(angle_deg))]
    starboard = [np.array([y, -x]) for x, y in heading]
    speed, half = (14 * KNOT, 10 * KNOT), ((100, 16), (50, 8))
    margin_s = 3 * half_length_m / speed[1]
    spans = (0, hours * 3600), (-margin_s, hours * 3600 + margin_s)
    at_origin = [np.sort(rng.uniform(a, b, round(rate_per_s * (b - a)))) for a, b in spans]
    offset = [rng.normal(*across[flow], len(at_origin[flow])) for flow in (0, 1)]
    low, high = np.searchsorted(at_origin[1], [at_origin[0] - margin_s, at_origin[0] + margin_s])
    i = np.repeat(np.arange(len(low)), high - low)
    j = np.concatenate([np.arange(a, b) for a, b in zip(low, high, strict=True)])

    def gap(t):
        first = offset[0][i, None] * starboard[0] + (speed[0] * (t - at_origin[0][i]))[:, None] * heading[0]
        return offset[1][j, None] * starboard[1] + (speed[1] * (t - at_origin[1][j]))[:, None] * heading[1] - first

    closing = speed[1] * heading[1] - speed[0] * heading[0]
    nearest_s = -gap(0.0) @ closing / (closing @ closing)
    close = (np.linalg.norm(gap(nearest_s), axis=1) < 160) & (
        np.abs(nearest_s - at_origin[0][i]) * speed[0] < half_length_m
    )
    i, j, nearest_s = i[close], j[close], nearest_s[close]
    axes = np.array([*heading, *starboard])
    reach = sum(half[f][0] * np.abs(axes @ heading[f]) + half[f][1] * np.abs(axes @ starboard[f]) for f in (0, 1))
    hit = np.zeros(len(i), bool)
    for moment_s in np.arange(-80, 80, step_s):
        hit |= (np.abs(gap(nearest_s + moment_s) @ axes.T) < reach).all(axis=1)
    return hit.sum(), (rate_per_s * YEAR_S) ** 2 * hours * 3600 / YEAR_S


@pytest.mark.parametrize("angle", [0, 180, 30, 90, 150])
@pytest.mark.slow
def test_blind_ships_collide_as_often_as_the_formulas_say(angle):
    parallel = angle in (0, 180)
    hits, scale = blind_hits(angle, [(300, 400), (200, 300)], 9260 if parallel else 5000, 30_000, seed=angle)
    along = {0: candidates.overtaking, 180: candidates.head_on}
    formula = (
        along[angle](18_520, BIG, SMALL, BIG_ACROSS, SMALL_ACROSS)
        if parallel
        else candidates.crossing(angle, BIG, SMALL)
    )
    expected = scale * formula.item()
    print(f"{angle}°: {hits} hits, {expected:.0f} expected")
    assert expected > 3000
    assert abs(hits - expected) < 3.3 * np.sqrt(expected)


@pytest.mark.parametrize("head_on", [True, False])
def test_the_overlap_of_mixtures_matches_numerical_integration(head_on):
    first = mixture((0.5, 200, 80, False), (0.3, -350, 40, False), (0.2, 100, 900, True))
    second = mixture((0.7, 260, 120, False), (0.3, -200, 300, True))
    y = np.arange(-2000, 2000, 0.05) + 0.025
    density = (
        0.5 * stats.norm.pdf(y, 200, 80) + 0.3 * stats.norm.pdf(y, -350, 40) + 0.2 * stats.uniform.pdf(y, -800, 1800)
    )

    def cdf(x):
        return 0.7 * stats.norm.cdf(x, 260, 120) + 0.3 * stats.uniform.cdf(x, -500, 600)

    level = -y if head_on else y
    expected = (density * (cdf(level + 25) - cdf(level - 25))).sum() * 0.05
    assert overlap_probability(first, second, 25, head_on=head_on) == pytest.approx(expected, rel=1e-6)


def test_a_large_class_table_gives_what_its_pairs_give_one_by_one():
    rng = np.random.default_rng(1)
    many = Ships(rng.uniform(8, 20, 30), rng.uniform(20, 300, 30), rng.uniform(4, 60, 30))
    across = Mixture.normal(40, 15)
    singly = [
        [candidates.head_on(1e4, many[[i]], many[[j]], across, across).item() for j in range(30)] for i in range(30)
    ]
    assert candidates.head_on(1e4, many, many, across, across) == pytest.approx(np.array(singly), rel=1e-3)


@pytest.mark.parametrize("minor_share", [0.5, 0.1])
def test_two_lanes_are_not_collapsed_to_one_normal(minor_share):
    rng = np.random.default_rng(2)
    offsets = np.where(rng.random(4000) < minor_share, rng.normal(2200, 120, 4000), rng.normal(500, 80, 4000))
    fit = fit_lateral(offsets, 8000)
    pairs = np.abs(offsets[:2000, None] - offsets[2000:]) < 25
    assert fit.mixture.centre_m == pytest.approx([500, 2200], abs=20)
    assert overlap_probability(fit.mixture, fit.mixture, 25, head_on=False) == pytest.approx(pairs.mean(), rel=0.03)
    assert fit.ks_distance == pytest.approx(stats.kstest(offsets, fit.mixture.cdf).statistic)


def test_stray_ships_become_the_uniform_part_and_carry_the_head_on_risk():
    rng = np.random.default_rng(3)
    offsets = np.append(rng.normal(1000, 100, 4500), rng.uniform(-2500, 2500, 500))
    fitted = fit_lateral(offsets, 5000).mixture
    truth = mixture((0.9, 1000, 100, False), (0.1, 0, 2500, True))
    assert fitted.is_uniform == (False, True)
    assert overlap_probability(fitted, fitted, 25, head_on=True) == pytest.approx(
        overlap_probability(truth, truth, 25, head_on=True), rel=0.1
    )


@pytest.mark.parametrize(("count", "method"), [(0, "leg_width"), (4, "leg_width"), (5, "one_normal"), (30, "mixture")])
def test_few_passages_and_equal_offsets_still_give_a_distribution(count, method):
    fit = fit_lateral(np.full(count, 120.0), 1000)
    assert fit.method == method
    assert 0 < overlap_probability(fit.mixture, fit.mixture, 20, head_on=False) <= 1


def test_bands_cut_what_is_within_a_tenth_of_the_highest_into_thirds():
    assert bands(np.array([100, 71, 69, 41, 39, 10, 9.9, 0])) == [
        *["high"] * 2,
        *["medium"] * 2,
        *["low"] * 2,
        *["minor"] * 2,
    ]
    assert bands(np.array([5.0])) == ["high"]
    assert bands(np.zeros(2)) == ["minor", "minor"]
