"""The geometry of two hulls, against Shapely at many moments."""

import numpy as np
import pytest
import shapely

from searisk.models.encounters.hulls import Hulls, domain_scale, hull_distance_m, paths_overlap, touching_leads_s


def some_hulls(rng, count):
    ahead = np.exp(1j * np.radians(rng.choice([0, 180, *rng.uniform(0, 360, 6)], count)))
    return Hulls(rng.uniform(20, 200, count), rng.uniform(5, 40, count), rng.normal(0, 20, count) + 3j, ahead)


def outlines(hull, antennas_m):
    corners = hull.corners_m() + antennas_m[..., None]
    return shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))


def test_the_distance_between_moving_hulls():
    rng = np.random.default_rng(1)
    first, second = some_hulls(rng, 80), some_hulls(rng, 80)
    place_m, way_m = rng.normal(0, 150, (2, 80)) + 1j * rng.normal(0, 150, (2, 80))
    way_m[:10] = 0
    moments = outlines(second, place_m + way_m * np.linspace(0, 1, 400)[:, None])
    expected = shapely.distance(outlines(first, 0 * place_m), moments).min(axis=0)
    assert 10 < (expected == 0).sum() < 70
    assert hull_distance_m(first, second, place_m, way_m) == pytest.approx(expected, abs=0.5)


def test_the_leads_at_which_hulls_touch():
    rng = np.random.default_rng(2)
    hulls, place_m = (some_hulls(rng, 30), some_hulls(rng, 30)), rng.normal(0, 120, 30) + 1j * rng.normal(0, 60, 30)
    velocities, seconds = [hull.ahead * rng.uniform(2, 8, 30) for hull in hulls], np.arange(61.0)[:, None]
    touch = shapely.intersects(
        outlines(hulls[0], velocities[0] * seconds)[:, None], outlines(hulls[1], place_m + velocities[1] * seconds)
    )
    leads = (seconds.T - seconds)[..., None]
    low, high = touching_leads_s(hulls, place_m, velocities, (np.full(30, 60.0),) * 2)
    met = touch.any(axis=(0, 1))
    assert 8 < met.sum() < 25
    assert np.array_equal(met, high > low)
    assert np.array_equal(met, paths_overlap(*hulls, place_m, 60 * velocities[0], 60 * velocities[1]))
    assert low[met] == pytest.approx(np.where(touch, leads, 99).min(axis=(0, 1))[met], abs=2.5)
    assert high[met] == pytest.approx(np.where(touch, leads, -99).max(axis=(0, 1))[met], abs=2.5)


def test_the_domain_is_four_lengths_along_and_1_6_across():
    north = Hulls(*np.array([[100.0] * 2, [15] * 2]), np.zeros(2, complex), np.full(2, 1j))
    assert domain_scale(north, np.array([80 - 900j, -900 + 600j]), np.array([1800j, 1800])) == pytest.approx([0.5, 1.5])
