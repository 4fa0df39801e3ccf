"""The short cuts on steps give what the plain way gives."""

import numpy as np
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from searisk.models.geodesy import great_circle_nm
from searisk.traffic.steps import Fixes, Steps, whole_runs


def wandering(count=50_000):
    """Steps of metres to degrees, at all latitudes and over the date line, at about the highest speed."""
    rng = np.random.default_rng(1)
    north, east = rng.normal(0, 1, (2, count)) * 10 ** rng.uniform(-4, 0.5, count)
    hours = 60 * np.hypot(north, east) / rng.uniform(20, 100, count)
    lat, lon = 90 * np.sin(np.radians(north.cumsum())), (east.cumsum() + 359) % 360 - 180
    return Fixes((hours.cumsum() * 3.6e9).astype(np.int64), lat, lon, np.full(count, np.nan), np.ones(count, bool))


def test_a_chain_measures_as_its_steps_do_one_by_one():
    fixes = wandering()
    plain = great_circle_nm(fixes.lat[:-1], fixes.lon[:-1], fixes.lat[1:], fixes.lon[1:])
    steps = Steps.along(fixes)
    assert np.array_equal(steps[::7].distance_nm, plain[::7])
    assert np.array_equal(steps.distance_nm, plain)
    assert np.array_equal(steps[::7].distance_nm, plain[::7])


@given(st.lists(st.integers(0, 6)), st.lists(st.integers(0, 12)))
def test_whole_runs_lose_nothing_and_split_no_key(keys, cuts):
    batches = [pa.record_batch({"key": part}) for part in np.split(np.array(sorted(keys), int), sorted(cuts))]
    blocks = [block["key"].to_pylist() for block in whole_runs(batches, "key")]
    assert [key for block in blocks for key in block] == sorted(keys)
    assert sum(len(set(block)) for block in blocks) == len(set(keys))
