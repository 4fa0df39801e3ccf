"""The replay counts only meetings that could happen, prices each by what it is, and says whom they are about."""

import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest

from searisk.models.collision.rules import Rules
from searisk.simulate.streams import Kind, Stream, sail_streams
from support import place, real_data, voyage

SIZE = {"length": 150, "width": 24}
TOTAL = "SELECT sum(frequency_per_year) FROM track_collision_frequency"
LEFT_OUT = "SELECT reason, sum(frequency_per_year) FROM track_collision_left_out GROUP BY ALL"


def departures(count, every_min, first="2024-06-01T00:10"):
    return enumerate(np.datetime64(first) + np.timedelta64(every_min, "m") * np.arange(count))


def candidates(study):
    study.compute("track_collision_frequency")
    return dict(study.query("SELECT collision_type, candidates_per_year FROM track_collision_frequency"))


def test_one_speed_gives_no_overtaking_and_the_pole_is_a_place_like_any_other(study):
    found = []
    for origin in ((60.0, 25.0), (90.0, 0.0)):
        rng = np.random.default_rng(1)
        ships = [
            voyage(n + 1, start, *[(-6, off_nm), (6, off_nm)][:: (-1) ** n], origin=origin, **SIZE)
            for (n, start), off_nm in zip(departures(30, 43), rng.normal(0, 0.02, 30), strict=True)
        ]
        study.ais("a.csv", *ships)
        found.append(candidates(study))
    assert found[0]["head_on"] > 100 and found[0]["overtaking"] == found[0]["crossing"] == 0
    assert found[1] == pytest.approx(found[0], rel=0.05)


def test_no_angle_has_a_jump_in_its_price():
    factors = np.array([Rules().causation_at("crossing", angle) for angle in range(181)])
    assert factors[[0, 60, 120, 180]] == pytest.approx([0.562e-4, 2.56e-4, 2.56e-4, 0.101e-4])
    assert np.abs(np.diff(np.log(factors))).max() < 0.15


def test_ships_that_meet_in_the_bend_of_one_channel_meet_head_on(study):
    turn = np.radians(np.linspace(0, 180, 61))
    channel = np.column_stack([np.sin(turn), -np.cos(turn)])
    ships = [
        voyage(n + 1, start, *channel[:: (-1) ** n], every_s=20 + 9 * n, **SIZE) for n, start in departures(12, 55)
    ]
    study.ais("a.csv", *ships, voyage(99, "2024-06-01", (0, 9), (0, 33), knots=1.001, every_s=300))
    assert study.compute("track_collision_frequency") and study.value(TOTAL) > 0
    assert study.value(TOTAL) / sum(candidates(study).values()) == pytest.approx(0.101e-4, rel=0.25)


def test_sister_ferries_are_listed_outside_the_total_and_still_meet_strangers(study):
    ferry = {"ship_type": 60, **SIZE}
    trips = [(0, 0), (5.1, 0)] * 20
    study.ais("a.csv", voyage(1, "2024-06-01", *trips, **ferry), voyage(2, "2024-06-01", *trips[::-1], **ferry))
    assert sum(candidates(study).values()) == 0
    [(reason, *ships, frequency)] = study.query(
        "SELECT reason, ship_id_a, ship_id_b, frequency_per_year FROM track_collision_left_out"
    )
    assert (reason, ships) == ("sisters", ["1", "2"]) and frequency > 0
    study.ais("b.csv", voyage(3, "2024-06-01T06:00", (2, -5), (2, 5), ship_type=70, **SIZE))
    assert candidates(study)["crossing"] > 0
    assert study.query("SELECT DISTINCT kind_a, kind_b FROM track_collision_by_kind") == [("merchant", "ferry")]


def test_a_boat_that_circles_in_one_place_is_no_blind_ship(study):
    turn = np.radians(np.arange(0, 360 * 30, 15))
    circles = voyage(
        1, "2024-06-01T06:00", *0.04 * np.column_stack([np.sin(turn), np.cos(turn)]), knots=2.5, every_s=20
    )
    study.ais("a.csv", circles, voyage(2, "2024-06-01T05:00", (-6, 0), (60, 0), **SIZE))
    assert sum(candidates(study).values()) == 0 and dict(study.query(LEFT_OUT)).keys() == {"lingering"}


def test_kinds_add_up_in_both_models_and_unknown_sizes_widen_their_intervals(study):
    line, kinds = [place(-5, 0), place(5, 0)], [Kind("", code, (35, 35), (6, 12)) for code in (31, 31, 70, 30, 37)]
    streams = Stream(line, 60, tuple(kinds), 30, 60).both_ways()
    reports = sail_streams(streams, date(2024, 6, 1), 2, np.random.default_rng(1), first_mmsi=1, every_s=120).reports
    study.lines(leg=line)
    reach = []
    for rows in (reports, reports.drop("length", "width")):
        study.ais("a.csv", rows)
        study.compute("track_collision_frequency", "collision_frequency")
        for prefix in ("track_", ""):
            by_kind, by_type = (study.table(f"{prefix}collision_{name}") for name in ("by_kind", "frequency"))
            assert set(by_kind["kind_a"]) == {"merchant", "tug_or_tow", "fishing", "small_craft"}
            for kind, frequency in by_type.group_by("collision_type").agg(pl.sum("frequency_per_year")).rows():
                assert by_kind.filter(collision_type=kind)["frequency_per_year"].sum() == pytest.approx(frequency)
        tracks = study.table("track_collision_by_group").filter(ship_group="all", collision_type="all")
        legs = study.table("collision_totals").filter(ship_group="all")
        reach.append(
            np.array([tracks["q975"] / tracks["frequency_per_year"], legs["wide_q975"] / legs["frequency_per_year"]])
        )
    assert (reach[1] > 1.15 * reach[0]).all()


def test_a_passenger_ship_of_unknown_size_is_sized_by_how_she_sails(study):
    launch = voyage(1, "2024-06-01", *[(0, 0), (2, 0)] * 5, knots=9, ship_type=60)
    ferry = voyage(2, "2024-06-01", (0.2, 0.1), (40, 0.1), knots=18, ship_type=60)
    study.ais("a.csv", launch, ferry)
    study.compute("encounters")
    assert study.query("SELECT length_a_m, length_b_m FROM encounters") == [(25, 90)]


@pytest.mark.slow
def test_in_the_bay_of_bothnia_assistance_is_left_out_and_the_rest_is_marked_as_ice(study):
    shutil.copy(real_data("ais/bothnia-2018-03-19.csv.zst"), study.path("ais"))
    shutil.copy(real_data("vessels/baltic-ibnet-2017.csv"), study.path("vessels"))
    study.compute("track_collision_frequency")
    total, in_ice = (
        study.table("track_collision_frequency").select("frequency_per_year", "in_ice_per_year").sum().row(0)
    )
    assert dict(study.query(LEFT_OUT))["ice_assistance"] > total > 0 and in_ice > 0.5 * total
    assert "causation factors are for open water" in study.notes()


@pytest.mark.slow
@pytest.mark.parametrize("water", ["puget-sound", "san-francisco"])
def test_the_range_of_delays_hardly_matters_in_a_water_of_ferries(study, water):
    shutil.copy(real_data(f"ais/noaa-2020-01-01-{water}.csv.zst"), study.path("ais"))
    totals = []
    for low, high in ((30, 180), (10, 60), (180, 720)):
        study.settings(f"[track_collisions]\nmin_shift_min = {low}\nmax_shift_min = {high}")
        study.compute("track_collision_frequency")
        totals.append(study.value(TOTAL))
    assert totals[1:] == pytest.approx([totals[0]] * 2, rel=0.2)
    assert dict(study.query(LEFT_OUT))["sisters"] > 0
