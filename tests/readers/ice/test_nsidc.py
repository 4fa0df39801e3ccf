from datetime import date

import numpy as np
import pytest

from searisk.readers.ice.nsidc import read_nsidc_binary
from searisk.readers.ice.products import read_ice
from searisk.simulate.ice import write_nsidc_binary
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.ice_field import LAND, NSIDC_NORTH, POLE_HOLE
from support import WGS84, real_data


def value_at(field, lat, lon):
    return field.values.ravel()[field.grid.cells(np.array([lat]), np.array([lon]))[0]]


def test_grid_positions_are_nsidcs_own():
    lat, lon = (np.fromfile(real_data(f"geo/psn25{name}_v3.dat"), "<i4") / 1e5 for name in ("lats", "lons"))
    our_lat, our_lon = NSIDC_NORTH.centres()
    assert WGS84.inv(lon, lat, our_lon.ravel(), our_lat.ravel())[2].max() < 2
    assert np.array_equal(NSIDC_NORTH.cells(lat, lon), np.arange(448 * 304))


def test_a_real_northern_grid():
    layer = read_nsidc_binary(real_data("ice/nt_20010106_f13_v1.1_n.bin"))
    field = layer.field
    assert layer.period[0] == date(2001, 1, 6)
    assert 9000 < value_at(field, 82, 150) <= 10_000
    assert [value_at(field, *place) for place in [(65, 0), (72, -40), (90, 0)]] == [0, LAND, POLE_HOLE]


def test_a_real_southern_grid():
    layer = read_nsidc_binary(real_data("ice/nt_20170101_f18_nrt_s.bin"))
    field = layer.field
    assert layer.period[0] == date(2017, 1, 1)
    assert 8000 < value_at(field, -73, -52) <= 10_000
    assert [value_at(field, *place) for place in [(-57, -100), (-80, 90)]] == [0, LAND]


@pytest.fixture
def grid_file(tmp_path):
    return write_nsidc_binary(tmp_path, date(2016, 2, 29), np.zeros((448, 304), np.uint8))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda content: content[:5000], "5,000 bytes"),
        (lambda content: b"", "empty"),
        (lambda content: b"<html>Log in</html>", "web page"),
        (lambda content: b"\x07" * len(content), "no valid year"),
    ],
)
def test_a_wrong_file_is_refused_with_its_cause(grid_file, damage, cause):
    grid_file.write_bytes(damage(grid_file.read_bytes()))
    with pytest.raises(RefusedFileError, match=cause):
        read_ice(grid_file, grid_file.parent)


def test_the_header_outranks_the_name_and_the_difference_is_reported(grid_file):
    reading = read_ice(grid_file.rename(grid_file.with_name("nt_20160301_f17_nrt_n.bin")), grid_file.parent)
    assert list(reading.pieces) == ["2016-02-29/0"]
    assert "20160301" in reading.warning
