"""The worked example: 5,000 ships of 200 by 32 m and 50,000 DWT at 10 kn pass 250 m from a pier 20 m wide."""

import io
import tarfile

import numpy as np
import polars as pl
import pytest
from pyproj import Proj
from scipy.stats import norm

from searisk.models.bridges import collapse_probability, force_exceeded_mn, pier_risk
from support import real_data

SHIPS = pl.DataFrame({"ships_per_year": 5000, "length_m": 200, "breadth_m": 32, "speed_kn": 10, "dwt": 50_000})


def test_the_worked_example():
    found = pier_risk(SHIPS, 20, 250, 40).select("strikes_per_year", "force_mn", "collapses_per_year").row(0)
    assert found == pytest.approx((0.01427, 138.0, 1.126e-3), rel=1e-3)
    assert pier_risk(SHIPS, 20, 250)["collapses_per_year"][0] is None
    assert collapse_probability(np.array([0, 5, 10, 55, 100, 200]), 100.0) == pytest.approx([1, 0.55, 0.1, 0.05, 0, 0])


def test_a_dolphin_stops_the_approaches_that_it_covers_and_only_from_its_own_side():
    def share(*dolphins):
        return pier_risk(SHIPS, 20, 250, dolphins=dolphins)["strikes_per_year"][0] / 0.014271

    covered_deg = np.degrees(np.arcsin((20 + 0.75 * 32) / 2 / 100))
    assert share((-100, 0, 20)) == pytest.approx(2 * norm.sf(covered_deg / 30), abs=0.01)
    assert share((100, 0, 20)) == pytest.approx(1, abs=1e-3)
    assert share((-100, 0, 20), (-100, 0, 20)) == share((-100, 0, 20))


def test_the_force_that_is_exceeded_once_in_so_many_years():
    force_mn, per_year = np.array([50.0, 200, 100]), np.array([2e-3, 2e-4, 9e-4])
    assert [force_exceeded_mn(force_mn, per_year, years) for years in (100, 1000, 10_000)] == [None, 100, 200]


def studied_bridges():
    """By name: the number of dolphins, and the years between strikes by the study and by us."""
    with tarfile.open(real_data("bridges/jhu-23-bridges.tar.xz")) as archive:
        tables = {
            one.name.rpartition("/")[2].removesuffix(".csv"): pl.read_csv(
                io.BytesIO(archive.extractfile(one).read()), null_values="NaN"
            )
            for one in archive
            if one.isfile()
        }
    found = {}
    for name, _, _, dolphins, *ends in tables["bridge_parameters"].rows():
        [years] = tables["estimated_return_period_stats"].filter(Name=name)[:, -1]
        if years < 0:
            continue
        plane = Proj(proj="aeqd", lon_0=ends[0], lat_0=ends[1], ellps="WGS84")
        across = complex(*plane(*ends[2:]))
        path_m = abs(across) * tables["ship_travel_lines"].filter(pl.first() == name)[0, 1]
        ships = pl.DataFrame(
            {
                "ships_per_year": np.array(tables[f"{name} Counts"].mean().row(0)[1:]) / 2,
                "length_m": [165.0, 197.5, 232.5, 262.5, 287.5, 300],
                "breadth_m": np.nan_to_num(np.array(tables["Average_Widths"].filter(Bridge=name).row(0)[1:], float)),
                "speed_kn": 10,
                "dwt": 1,
            }
        )
        strikes = 0
        for _, number, lon, lat, _, width_m in tables["bridge_piers"].filter(Name=name).rows():
            pier = complex(*plane(lon, lat))
            guards = tables["bridge_protections"].filter(pl.col("Pier Number") == number, Name=name).rows()
            for way in (1j * across / abs(across), -1j * across / abs(across)):
                own = [((complex(*plane(*one[4:6])) - pier) / way, one[7]) for one in guards]
                off_m = (pier / across).real * abs(across) - path_m
                rows = pier_risk(ships, width_m, off_m, dolphins=[(at.real, at.imag, size_m) for at, size_m in own])
                strikes += rows["strikes_per_year"].sum()
        found[name] = dolphins, years, 1 / strikes
    return found


def test_a_published_study_of_us_bridges():
    found = studied_bridges()
    plain = [ours / theirs for dolphins, theirs, ours in found.values() if not dolphins]
    assert plain == pytest.approx([1] * 14, rel=0.05)
    # These miss, and docs/validation.md says by how much.
    guarded = sorted(ours / theirs for dolphins, theirs, ours in found.values() if dolphins)
    assert guarded == pytest.approx([0.49, 0.85, 1.12, 1.16, 1.24, 1.57, 3.47], abs=0.01)
