import json
import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest
import rasterio

from searisk.simulate import gulf_of_finland
from searisk.simulate.streams import Stream, sail_streams
from searisk.warehouse.seasons import some_weeks
from support import KATTEGAT_LAYOUT, StudyFolder, place, real_data, searisk, track

LOOKED_AT = ("collision_frequency", "traffic_density", "network_verification")

pytestmark = pytest.mark.slow

PAPER = '[network]\nrules = "paper"\n'
ON = "[verification]\nenabled = true\n[ropax]\nenabled = false\n[collision]\nresamples = 40\n"


def sail(study, streams, days=6):
    traffic = sail_streams(
        streams, date(2017, 6, 1), days, np.random.default_rng(4), first_mmsi=200_000_000, every_s=300
    )
    study.ais("a.csv", traffic.reports)
    study.settings(ON)


def lane(start, end, ships_per_day, **options):
    return Stream([place(*start), place(*end)], ships_per_day, gulf_of_finland.CARGO, **options).both_ways()


def total(study):
    return study.value("SELECT frequency_per_year FROM collision_totals WHERE ship_group = 'all'")


def kept(study, test):
    return {row["leg"]: row for row in study.table("verification_steps").filter("kept", test=test).to_dicts()}


def test_a_adds_a_missing_lane_that_matters_and_removes_a_negligible_leg(study):
    sail(study, [*lane((-12, 0), (12, 0), 20, offset_m=600), *lane((0, -10), (0, 10), 8, offset_m=300)])
    study.ais("stray.csv", track(7, "2017-06-02", *place(-10, 8), course=90, hours=0.8))
    study.lines(main=[place(-12, 0), place(12, 0)], side=([place(-10, 8), place(-3, 8)], {"sparse": True}))
    study.compute(*LOOKED_AT)
    assert dict(study.table("verified_network").select("name", "origin").rows()) == {
        "main.1": "drawn", "main.2": "drawn", "found_1.1": "found", "found_1.2": "found",
    }  # fmt: skip
    relevance = study.table("verification_relevance")
    assert relevance["legs"].to_list() == [1, 5, 5, 4, 4, 4] and relevance["kept"][-1]
    assert relevance["frequency_per_year"][1] > 2 * relevance["frequency_per_year"][0]
    assert "for the network as drawn" in study.notes()


def test_a_stops_pruning_where_that_would_change_the_total(study):
    sail(study, [*lane((-12, 0), (12, 0), 20, offset_m=600), *lane((0, -10), (0, 10), 3, offset_m=300)])
    study.settings(PAPER + ON.replace("true\n", "true\nthresholds_per_week = [7, 100]\n"))
    study.lines(main=[place(-12, 0), place(12, 0)], cross=[place(0, -10), place(0, 10)])
    study.compute(*LOOKED_AT)
    assert study.table("verification_relevance")["kept"].to_list() == [None, False, True, False]
    assert study.table("verification_stages")["frequency_per_year"][0] == pytest.approx(total(study))


def test_b_widens_a_narrow_leg_and_c_splits_one_whose_lanes_converge(study, tmp_path):
    streams = [
        *lane((-15, 0), (15, 0), 25, offset_m=500, offset_sd_m=400),
        *lane((-15, 10), (15, 10), 25, offset_m=200),
    ]
    sail(study, [*streams, *lane((-15, 20), (15, 20), 25, offset_m=1500, offset_at_end_m=0, offset_sd_m=200)])
    widths = {"narrow": 1200, "uniform": 4000, "converging": 5000}
    study.lines(
        **{
            name: ([place(-15, 10 * n), place(15, 10 * n)], {"width_m": width})
            for n, (name, width) in enumerate(widths.items())
        }
    )
    before = study.path("network.geojson").read_bytes()
    study.publish()
    after_b, after_c = kept(study, "B"), kept(study, "C")
    assert after_b["narrow"]["width_m"] >= 1800 and after_b["narrow"]["forward_per_year"] > 0.8 * 25 * 365
    assert (after_b["uniform"]["width_m"], after_c["uniform"]["segments"]) == (4000, 1)
    assert after_c["converging"]["segments"] > 1

    assert searisk("network", "verify", study.root, "--out", study.path("network.geojson")).returncode == 2
    assert searisk("network", "verify", study.root, "--out", tmp_path / "v.geojson").returncode == 0
    assert study.path("network.geojson").read_bytes() == before
    assert (tmp_path / "v.geojson").read_bytes() == (study.latest() / "verified_network.geojson").read_bytes()
    promised = pl.read_csv(tmp_path / "v_stages.csv")["frequency_per_year"][-1]
    shutil.copy(tmp_path / "v.geojson", study.path("network.geojson"))
    study.settings(PAPER + ON.replace("enabled = true", ""))
    study.publish()
    assert total(study) == pytest.approx(promised, rel=1e-3)


@pytest.fixture(scope="module")
def gulf(demo, tmp_path_factory):
    """The demo's Gulf of Finland traffic, without its network."""
    study = StudyFolder(tmp_path_factory.mktemp("gulf"))
    for kind in ("ais", "vessels"):
        for path in demo.path(kind).glob("*gulf*"):
            shutil.copy(path, study.path(kind))
    return study


def test_two_drawings_of_the_demos_lanes_end_closer_together(gulf):
    careful = gulf_of_finland.network_geojson()
    hasty = json.loads(json.dumps(careful))
    hasty["features"] = hasty["features"][:2]
    hasty["features"][0]["properties"]["width_m"] = 2400
    gulf.settings(ON)
    totals = []
    for network in (careful, hasty):
        gulf.write("network.geojson", json.dumps(network))
        gulf.compute(*LOOKED_AT)
        totals.append(gulf.table("verification_stages")["frequency_per_year"][[0, -1]].to_numpy())
    print(np.round(totals, 3).tolist())
    before, after = np.abs(totals[1] / totals[0] - 1)
    assert after < before / 2


def test_the_network_suggested_for_the_demo_gives_the_true_lanes_total(demo, gulf, tmp_path):
    result = searisk("network", "suggest", demo.root, "--out", tmp_path / "s.geojson")
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")
    gulf.write("network.geojson", (tmp_path / "s.geojson").read_bytes())
    gulf.settings(ON.replace("enabled = true", ""))
    gulf.publish()
    print(total(gulf), total(demo))
    assert total(gulf) == pytest.approx(total(demo), rel=0.15)


def test_the_kattegat_suggestion_has_the_junction_and_the_western_lane_and_counts_more(study, tmp_path):
    shutil.copy(real_data("ais/kattegat-2025.parquet"), study.path("ais"))
    study.settings(KATTEGAT_LAYOUT + ON.replace("enabled = true", ""))
    study.publish()
    assert "searisk network suggest" in study.notes()
    shutil.copy(real_data("networks/kattegat.geojson"), study.path("network.geojson"))
    printed = searisk("network", "suggest", study.root, "--out", tmp_path / "s.geojson").stdout
    suggested, own = (float(word[:-1]) for word in printed.split() if word.endswith("%"))
    assert suggested > own + 10
    shutil.copy(tmp_path / "s.geojson", study.path("network.geojson"))
    study.publish()
    [(lat, lon, legs)] = study.query("SELECT lat, lon, legs FROM collision_waypoints WHERE rank = 1")
    assert (lat, lon) == pytest.approx((57.46, 11.43), abs=0.06) and legs >= 3
    western = "greatest(start_lon, end_lon) < 10.78 AND least(start_lon, end_lon) > 10.68 AND ships_per_year > 2000"
    assert study.value(f"SELECT sum(length_nm) FROM collision_legs WHERE {western}") > 9


def test_the_density_grid_holds_each_ships_miles_where_it_sailed_also_over_180(study):
    study.ais(
        "a.csv",
        track(1, "2016-06-01T23:00", 60.005, 179.9, hours=2, every_s=10).with_columns(ship_type=80),
        track(2, "2016-06-01T01:00", 60.5, 170.01, course=0, hours=3, every_s=3600).with_columns(ship_type=70),
    )
    study.publish()
    sums = dict(study.query("SELECT ship_type, sum(distance_nm) FROM traffic_density GROUP BY ALL"))
    assert sums == pytest.approx({"all": 50, "oil_products_tanker": 20, "general_cargo_ship": 30}, rel=1e-3)
    with rasterio.open(study.latest() / "traffic_density.tif") as image:
        east, north, empty = image.sample([(-179.91, 60.005), (170.01, 60.805), (0, 60.5)])
        assert image.descriptions[0] == "all: nm_per_km2"
    # One track through a cell of 1.11 km gives 0.6 NM on 1.24 km², to within a piece.
    assert (east[0], north[0]) == pytest.approx((0.485, 0.5), rel=0.35) and np.isnan([*empty, east[1]]).all()
    study.settings("[density]\ncell_deg = 0.001\nmax_cells = 100")
    study.publish()
    assert study.query("SELECT DISTINCT cell_deg FROM traffic_density") == [(0.016,)]


def test_a_long_study_is_sampled_in_whole_weeks():
    assert some_weeks(range(100), 21) == [*range(7), *range(46, 53), *range(93, 100)]
