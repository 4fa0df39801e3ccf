import numpy as np
import pytest

from searisk.models.geodesy import along_great_circle, along_steps, bearing_deg, from_plane, great_circle_nm, on_plane_m
from support import WGS84


@pytest.fixture
def steps():
    rng = np.random.default_rng(1)
    lat, lon, course = rng.uniform(-90, 90, 5000), rng.uniform(-180, 180, 5000), rng.uniform(0, 360, 5000)
    length_nm = 10 ** rng.uniform(-3, np.log10(300), 5000)
    lon2, lat2, _ = WGS84.fwd(lon, lat, course, length_nm * 1852)
    return (lat, lon, lat2, lon2), course, length_nm


def test_distance_is_that_of_the_wgs84_geodesic(steps):
    ends, _, length_nm = steps
    np.testing.assert_allclose(great_circle_nm(*ends), length_nm, rtol=3e-5)


def test_a_point_on_the_way_lies_on_the_geodesic(steps):
    ends, course, length_nm = steps
    lat, lon = along_great_circle(*ends, np.full(len(course), 0.3))
    true_lon, true_lat, _ = WGS84.fwd(ends[1], ends[0], course, 0.3 * length_nm * 1852)
    assert np.all(WGS84.inv(lon, lat, true_lon, true_lat)[2] / 1852 < 3e-4 * length_nm)


def test_bearing_is_the_initial_course(steps):
    ends, course, _ = steps
    assert np.abs((bearing_deg(*ends) - course + 180) % 360 - 180).max() < 0.2


@pytest.mark.parametrize("lat", [0, -45, 60, 89.9, 89.995])
def test_the_plane_of_a_place_keeps_distances_and_courses_also_over_the_pole(lat):
    rng = np.random.default_rng(1)
    lat, lon = np.full(500, float(lat)), rng.uniform(-180, 180, 500)
    course, length_m = rng.uniform(0, 360, 500), rng.uniform(1, 3000, 500)
    lon2, lat2, back = WGS84.fwd(lon, lat, course, length_m)
    ahead, ahead_there = (1j * np.exp(-1j * np.radians(one)) for one in (course, back + 180))
    place_m, turn = on_plane_m(lat, lon, lat2, lon2)
    assert np.abs(place_m - length_m * ahead).max() < 0.05
    assert np.abs(ahead_there * turn - ahead).max() < 1e-4
    found_lat, found_lon = from_plane(lat, lon, place_m)
    assert WGS84.inv(found_lon, found_lat, lon2, lat2)[2].max() < 0.05


@pytest.mark.parametrize("step_deg", [0.0005, 0.01, 0.5])
def test_short_steps_follow_the_great_circle_to_a_millimetre_also_at_the_pole_and_over_180(step_deg):
    rng = np.random.default_rng(0)
    lat1, lon1 = np.append(rng.uniform(-90, 90, 20_000), [90, 89.999]), rng.choice([-179.999, 25, 179.999], 20_002)
    lat2 = np.clip(lat1 + rng.normal(0, step_deg, len(lat1)), -90, 90)
    lon2 = (lon1 + np.clip(rng.normal(0, step_deg, len(lat1)) / np.cos(np.radians(lat1)), -170, 170) + 180) % 360 - 180
    way = lat1, lon1, lat2, lon2, rng.random(len(lat1)), great_circle_nm(lat1, lon1, lat2, lon2)

    lat, lon = along_steps(*way)

    assert great_circle_nm(lat, lon, *along_great_circle(*way)).max() * 1852 < 0.001
    assert np.abs(lon).max() <= 180
