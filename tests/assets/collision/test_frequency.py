"""Collision results from simulated AIS with known flows."""

import json
from datetime import date

import geopandas
import numpy as np
import polars as pl
import pytest

from searisk.assets.collision.leg_model import LegModel
from searisk.assets.collision.study import CollisionStudy
from searisk.assets.machinery.catalog import DAILY_STAGES
from searisk.models.collision import Line, collision_frequencies
from searisk.models.collision.followed import FollowedTraffic
from searisk.models.legs.drawing import draw_network
from searisk.simulate.streams import Kind, Stream, sail_streams
from searisk.warehouse.errors import UsageError
from searisk.warehouse.settings.collision import CollisionSettings
from support import StudyFolder, place

pytestmark = pytest.mark.slow

TANKER, CARGO = Kind("crude oil tanker", 80, (208, 208), (14, 14)), Kind("bulk carrier", 70, (104, 104), (10, 10))
LINES = {"main": [place(-12, 0), place(12, 0)], "side": [place(0, -10), place(0, 10)]}
SCENARIOS = """
[[collision.scenarios]]
name = "double"
traffic_growth = { all = 2 }
[[collision.scenarios]]
name = "no tankers"
traffic_growth = { tanker = 0 }
[[collision.scenarios]]
name = "slow"
speed_limit_kn = { main = 9 }
[[collision.scenarios]]
name = "apart"
lanes_apart_m = { "main.1" = 4000 }
[[collision.scenarios]]
name = "pilots"
causation_scale = { "main.1 + main.2 + side.1 + side.2" = 0.5 }
"""


@pytest.fixture(scope="module")
def sea(tmp_path_factory):
    study = StudyFolder(tmp_path_factory.mktemp("sea"))
    main, side = [place(-12, 0), place(12, 0)], [place(0, -10), place(0, 14)]
    streams = [
        Stream([main[0], place(16, 0)], 120, (TANKER, CARGO), 200, 300),
        Stream([main[1], place(-16, 0)], 120, (TANKER, CARGO), 200, 300),
        Stream(side, 60, (CARGO,)),
    ]
    traffic = sail_streams(streams, date(2024, 6, 24), 14, np.random.default_rng(1), first_mmsi=1, every_s=900)
    study.ais("a.csv", traffic.reports)
    study.write("vessels/r.csv", traffic.ships.select("mmsi", "ship_type").write_csv())
    study.lines(**LINES)
    study.settings(SCENARIOS)
    study.publish()
    return study


def test_ais_gives_the_frequency_of_the_true_flows(sea):
    classes = [("crude_oil_tanker", 14, 208, 32), ("bulk_carrier", 10, 104, 16)]
    flows = [(f"main.{n}", way, *one, 60 * 365.25) for n in (1, 2) for way in ("forward", "reverse") for one in classes]
    flows += [(f"side.{n}", "forward", *classes[1], 60 * 365.25) for n in (1, 2)]
    traffic = pl.DataFrame(
        flows, ["leg", "direction", "ship_type", "speed_kn", "length_m", "breadth_m", "ships_per_year"], orient="row"
    )
    lateral = traffic.select("leg", "direction", mean_m=200, sd_m=300).unique()
    straight = pl.DataFrame(
        [{"from_leg": f"{name}.{n}", "to_leg": f"{name}.{3 - n}", "share": 1} for name in LINES for n in (1, 2)]
    )
    truth = collision_frequencies(
        [Line(name, points, 4000) for name, points in LINES.items()], traffic, lateral, straight
    )
    total = sea.table("collision_totals").row(0, named=True)
    assert total["q025"] < truth["frequency_per_year"].sum() < total["q975"] < 1.25 * total["q025"]
    for kind, expected in truth.group_by("collision_type").agg(pl.sum("frequency_per_year")).rows():
        assert sea.table("collision_frequency").filter(collision_type=kind)[
            "frequency_per_year"
        ].sum() == pytest.approx(expected, rel=0.15)


def from_the_tables(sea):
    tables = map(sea.table, ("leg_traffic", "lateral_distributions", "junction_shares"))
    again = collision_frequencies([Line(name, points, 4000) for name, points in LINES.items()], *tables)
    return again["frequency_per_year"].sum(), again.filter(ship_type_a="crude_oil_tanker")["frequency_per_year"].sum()


def test_the_breakdowns_add_up_and_the_release_tables_reproduce_the_total(sea):
    total, tankers = sea.table("collision_totals")["frequency_per_year"]
    for name in ("collision_frequency", "collision_pairs", "collision_by_struck_type"):
        assert sea.table(name)["frequency_per_year"].sum() == pytest.approx(total)
    assert from_the_tables(sea) == pytest.approx((total, tankers), rel=0.02)
    months = sea.query(
        "SELECT period, days, sum(frequency_per_year) FROM collision_by_period "
        "WHERE ship_group = 'all' GROUP BY ALL ORDER BY 1"
    )
    assert [row[:2] for row in months] == [("2024-06", 7), ("2024-07", 7), ("2024-spring", 7), ("2024-summer", 7)]
    assert (months[0][2] + months[1][2]) / 2 == pytest.approx(total, rel=0.01)


def test_each_scenario_moves_what_it_should(sea):
    change = {(name, group): value for name, group, _, _, value in sea.table("collision_scenarios").rows()}
    assert (change["double", "all"], change["no tankers", "tanker"]) == pytest.approx((3, -1))
    rows = sea.table("collision_scenario_locations").filter(pl.col("relative_change").abs() > 1e-9, ship_group="all")
    assert rows.filter(scenario="pilots")["relative_change"].to_list() == pytest.approx([-0.5])
    overtaking = sea.value(
        "SELECT frequency_per_year FROM collision_frequency WHERE location = 'main.1' AND collision_type = 'overtaking'"
    )
    assert rows.filter(scenario="apart").select("location", "frequency_per_year").rows() == [
        ("main.1", pytest.approx(overtaking))
    ]
    # At one speed nobody overtakes, and slower ships meet more often.
    head_on = sea.value(
        "SELECT frequency_per_year FROM collision_frequency WHERE location = 'main.1' AND collision_type = 'head_on'"
    )
    assert rows.filter(scenario="slow", location="main.1")["frequency_per_year"].item() == pytest.approx(
        head_on * 1.32, rel=0.03
    )


def test_map_layers_hold_the_tables(sea):
    for layer, key in (("collision_legs", "leg"), ("collision_waypoints", "waypoint")):
        for features in (
            geopandas.read_file(sea.latest() / "collision.gpkg", layer=layer),
            geopandas.read_file(sea.latest() / f"{layer}.geojson"),
        ):
            assert features.crs == "EPSG:4326"
            assert list(features[key]) == sea.table(layer)[key].to_list()
            assert list(features["frequency_per_year"]) == pytest.approx(
                sea.table(layer)["frequency_per_year"].to_list()
            )
    worst = json.loads((sea.latest() / "collision_waypoints.geojson").read_text())["features"][0]
    assert worst["geometry"]["coordinates"] == pytest.approx([25, 60], abs=1e-4)


def test_an_alternative_is_what_its_setting_gives_and_reads_no_ais(sea):
    for setting, _, alternative, _, expected, _ in sea.table("collision_alternatives").rows():
        value = f'"{alternative}"' if alternative.isalpha() and alternative != "true" else alternative
        sea.settings(f"{setting} = {value}")
        updated = sea.compute("collision_frequency")
        if setting == "network.rules":
            assert from_the_tables(sea) == pytest.approx(sea.table("collision_totals")["frequency_per_year"].to_list())
        else:
            assert not any(updated[stage.name] for stage in DAILY_STAGES if stage.name in updated)
            assert not updated["leg_traffic"] or setting == "collision.class_speeds"
        assert sea.table("collision_totals")["frequency_per_year"][0] == pytest.approx(expected)
    sea.settings(SCENARIOS.replace("main = 9", "mian = 9"))
    with pytest.raises(UsageError, match=r"Scenario `slow`.*no `mian`; the nearest is `main"):
        sea.compute("collision_frequency")
    sea.settings(SCENARIOS)
    sea.compute("collision_frequency")


def simulated_study(rng, days, per_day, speed_kn=None, **settings):
    count, network = rng.poisson(2 * days * per_day), draw_network([Line("a", [place(0, 0), place(2, 0)], 4000)])
    stations, offset_m = network.legs[0].stations, rng.normal(400, 300, count)
    passages = pl.DataFrame(
        {
            "lane": np.sort(rng.integers(2, size=count)),
            "ship_id": np.arange(count),
            "day_number": rng.integers(days, size=count),
            "offset_m": offset_m,
            "speed_kn": 12.0 if speed_kn is None else rng.uniform(*speed_kn, count),
        }
        | {"next_lane": -1, "ship_type": "bulk_carrier", "length_class": "100-125", "length_m": 100.0}
        | {"breadth_m": 16.0, "leg_share": 1.0}
    ).with_columns(
        stations=pl.lit(list(range(stations))),
        offsets_m=pl.col("offset_m").repeat_by(stations),
        turned_deg=pl.lit([0.0] * stations),
    )
    settings = CollisionSettings(resamples=300, **settings).under("traffic")
    counted = FollowedTraffic(network, passages, days)
    model = counted.model(observed_speeds=settings.class_speeds == "observed")
    return CollisionStudy(LegModel(model, settings, counted))


@pytest.mark.parametrize(("days", "per_day"), [(40, 10), (1, 60)])
def test_intervals_cover_the_truth_although_the_lateral_fit_decides_it(days, per_day):
    flows = pl.DataFrame({"leg": "a", "direction": ["forward", "reverse"], "ship_type": "bulk_carrier"})
    flows = flows.with_columns(
        ships_per_year=per_day * 365.25, speed_kn=12, length_m=100, breadth_m=16, mean_m=400, sd_m=300
    )
    truth = collision_frequencies([Line("a", [place(0, 0), place(2, 0)], 4000)], flows, flows)["frequency_per_year"]
    rng = np.random.default_rng(4)
    totals = pl.concat(simulated_study(rng, days, per_day).results.totals().head(1) for _ in range(400))
    covered = ((totals["q025"] < truth.sum()) & (truth.sum() < totals["q975"])).mean()
    print(covered)
    assert 0.92 <= covered <= 0.98
    sampling, wide = (np.log(totals[f"{one}q975"] / totals[f"{one}q025"]).mean() for one in ("", "wide_"))
    assert wide == pytest.approx(np.hypot(sampling, np.log(4)), rel=0.1)


def test_observed_speeds_let_a_class_overtake_itself():
    def overtaking(speeds):
        study = simulated_study(np.random.default_rng(5), 30, 20, (8, 16), class_speeds=speeds)
        return study, study.results.pairs.filter(collision_type="overtaking")["candidates_per_year"].sum()

    study, found = overtaking("observed")
    expected = 0
    for lane in study.traffic.counted.passages.partition_by("lane"):
        slowness, offset = 3600 / 1852 / lane["speed_kn"].to_numpy(), lane["offset_m"].to_numpy()
        pairs = np.maximum(slowness[:, None] - slowness, 0) * (np.abs(offset[:, None] - offset) < 16)
        expected += 2 * 1852 * pairs.sum() * (365.25 / 30) ** 2 / (365.25 * 86_400)
    assert (overtaking("mean")[1], found) == (0, pytest.approx(expected, rel=0.08))
