import io
import json
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest

from searisk.assets.ropax.traffic import ice_free_share
from searisk.models.ropax.parameters import data_file
from searisk.simulate import gulf_of_finland
from searisk.simulate.streams import sail_streams
from searisk.warehouse.errors import UsageError
from support import place, searisk, voyage

pytestmark = pytest.mark.slow

QUICK = "[ropax]\ndraws = 50_000\n"
LINES = {"ferry": [(0, -6), (0, 6)], "main": [(-6, 0), (6, 0)]}


def lives(study):
    return study.table("ropax_lives_lost").row(0, named=True)


def test_switched_on_it_runs_the_papers_case_and_the_curve_doubles_with_the_frequency(study):
    study.settings(QUICK + "enabled = true")
    study.publish()
    assert "paper's Gulf of Finland" in study.notes()
    curve = study.table("ropax_fn_curve")
    assert set(curve["traffic_basis"]) == {"paper"} and lives(study)["struck_per_year"] == pytest.approx(0.0385)
    lines = 'acceptance_lines = [{ name = "ours", frequency_per_year = 0.01, fatalities = 10 }]'
    study.settings(f"{QUICK}enabled = true\ncollision_frequency_per_year = 0.077\n{lines}")
    study.publish()
    columns = ["frequency_per_year", "q025", "q975"]
    np.testing.assert_allclose(study.table("ropax_fn_curve")[columns], 2 * curve[columns])
    rows = study.table("ropax_acceptance").filter(pl.col("fatalities").is_in([1, 1000]))
    assert rows.select("limit_per_year", "above").rows() == [(pytest.approx(0.1), False), (pytest.approx(1e-4), True)]
    assert "above the line `ours` between" in study.notes()
    result = searisk(
        "bn", "query", study.latest() / "ropax.xdsl", "-e", "fatalities=over_500", "--node", "capsize_by_flooding"
    )
    assert pl.read_csv(io.StringIO(result.stdout))["probability"][0] > 0.99


@pytest.fixture
def crossing(study):
    """Ferries 1 to 4 cross the way of ships 11 to 14."""
    study.lines(**{name: [place(*one) for one in ends] for name, ends in LINES.items()})
    ferries = [
        voyage(n, f"2016-06-01T0{n}:00", (0, -7), (0, 7), knots=20, ship_type=60, length=190, width=29)
        for n in range(1, 5)
    ]
    others = [
        voyage(10 + n, f"2016-06-01T0{n}:00", (-7, 0), (7, 0), ship_type=80, length=250, width=44) for n in range(1, 5)
    ]
    study.ais("a.csv", *ferries, *others)
    study.settings(QUICK)
    return study


def test_the_frequency_is_the_collision_stages_for_the_ships_that_are_ropax_in_the_ice_free_months(crossing):
    crossing.publish()
    struck = crossing.value(
        "SELECT sum(frequency_per_year) FROM collision_by_struck_type WHERE struck_type = 'passenger_ship'"
    )
    assert lives(crossing)["struck_per_year"] == pytest.approx(struck)
    assert set(crossing.table("ropax_fn_curve")["traffic_basis"]) == {"traffic"}
    crossing.write("vessels/r.csv", "mmsi,ship_type\n1,cruise ship\n")
    crossing.settings(QUICK + "[network]\nexclude_months = [1, 2, 3]")
    crossing.publish()
    assert lives(crossing)["struck_per_year"] == pytest.approx(struck * 0.75 * 275 / 365)
    crossing.settings(QUICK + "min_length_m = 200")
    crossing.publish()
    assert not (crossing.latest() / "ropax_fn_curve.csv").exists() and "No RoPax ship" in crossing.notes()


def test_light_striking_ships_never_open_the_hull_to_the_sea(crossing):
    crossing.compute()
    heavy = lives(crossing)["lives_per_year"]
    crossing.write("vessels/r.csv", "mmsi,dwt\n" + "".join(f"{mmsi},9000\n" for mmsi in range(11, 15)))
    crossing.compute()
    assert crossing.table("ropax_probabilities").filter(node="capsize_by_flooding")["probability"].item() == 0
    assert 0 < lives(crossing)["lives_per_year"] < heavy / 100


def test_a_boat_ruptures_no_ferry_and_all_that_is_left_is_extrapolation(crossing):
    crossing.write(
        "vessels/r.csv", "mmsi,ship_type,length,width\n" + "".join(f"{n},yacht,14,5\n" for n in range(11, 15))
    )
    crossing.compute()
    steps = dict(crossing.table("ropax_probabilities").select("node", "probability").rows())
    assert steps["inner_hull_ruptured"] == 0 and steps["machinery_damaged"] < 0.002
    assert lives(crossing)["extrapolated_share"] == 1 and "100% of the lives lost rest on extra" in crossing.notes()


def test_the_people_on_board_are_the_registers(crossing):
    def under(column, *values):
        crossing.write(
            "vessels/r.csv", f"mmsi;{column}\n" + "".join(f"{n + 1};{one}\n" for n, one in enumerate(values))
        )
        crossing.compute()
        return lives(crossing)["lives_per_year"], crossing.table("ropax_fn_curve")["fatalities"].max()

    usual, most = under("name", "a")
    assert most == 3000
    assert under("Passengers", *["1.500"] * 4) == (pytest.approx(usual / 2), 1500)
    assert under("people on board", 100, 100, 300, 300) == (pytest.approx(usual * 200 / (4100 / 3), rel=0.03), 300)


def test_more_tankers_across_the_demos_ferry_route_raise_the_curve(study):
    def sail(name, streams, first_mmsi):
        traffic = sail_streams(streams, date(2017, 6, 1), 2, np.random.default_rng(3), first_mmsi=first_mmsi)
        study.ais(name, traffic.reports)
        study.compute()
        return study.table("ropax_fn_curve").head(-1)["frequency_per_year"]

    study.write("network.geojson", json.dumps(gulf_of_finland.network_geojson()))
    before = sail("usual.csv", gulf_of_finland.STREAMS, 200_000_000)
    after = sail("tankers.csv", [replace(gulf_of_finland.STREAMS[0], kinds=gulf_of_finland.TANKERS)], 200_010_000)
    assert (after >= before).all() and after[0] > 1.3 * before[0]
    by_location = study.table("ropax_lives_lost")["lives_per_year"]
    assert by_location[0] == pytest.approx(by_location[1:].sum())


def test_the_ice_free_share_counts_months_and_not_days_of_data():
    days = pl.date_range(date(2016, 1, 1), date(2017, 2, 28), eager=True).to_frame("day")
    days = days.with_columns(
        status=pl.when(pl.col("day").dt.month() <= 2).then(pl.lit("ice")).otherwise(pl.lit("used"))
    )
    assert ice_free_share(days, []) == pytest.approx(1 - 59 / 365)


@pytest.mark.parametrize(
    "setting",
    ["wave_probabilities = [0.5, 0.2]", "people_on_board = [900, 200, 3000]", "striking_locations = [0, 0.1]"],
)
def test_settings_that_cannot_be_are_refused(study, setting):
    study.settings(f"[ropax]\n{setting}")
    with pytest.raises(UsageError, match=setting.split()[0] + "|limiting_speeds_kn"):
        study.compute()


def test_outside_the_gulf_of_finland_lives_get_no_headline_until_the_waves_are_set(crossing):
    crossing.compute("ropax_lives_lost")
    assert lives(crossing)["waves_apply"]
    rows = pl.read_csv(crossing.path("ais/a.csv"))
    crossing.ais("a.csv", rows.with_columns(pl.col("lon") - 25))
    crossing.lines(**{name: [place(*one, (60, 0)) for one in ends] for name, ends in LINES.items()})
    printed = searisk("run", crossing.root).stdout
    assert not lives(crossing)["waves_apply"] and "No figure is given for lives lost" in crossing.notes()
    assert " Lives lost: " not in printed
    crossing.settings(f"{QUICK}wave_probabilities = {list(data_file()['paper']['wave_probabilities'])}")
    assert " Lives lost: " in searisk("run", crossing.root).stdout
