import numpy as np
import pytest

from searisk.models.geodesy import along_great_circle, bearing_deg, great_circle_nm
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
