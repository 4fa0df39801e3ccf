"""The distance of a ship whose true path is known, under each fault of a feed and each pair of them."""

from datetime import datetime, timedelta
from itertools import combinations

import numpy as np
import polars as pl
import pytest

from searisk.simulate.faults import rounded, spoofed, with_late_copies, with_noise, with_second_clock
from support import WGS84, assert_same_results, displace, estimated, place, track, travelled_nm, voyage

LOOKED_AT = ("ice_exposure", "leg_traffic", "traffic_density", "ingest_files", "track_repairs")

SHIP, START = 230000001, datetime(2016, 8, 1, 6)
RATES_S = (2, 6, 10, 30, 60, 180, 600)
FAULTS = {
    "spoofed": lambda rows, rng: spoofed(
        rows, START + timedelta(minutes=rng.uniform(60, 200)), 40, away_nm=rng.uniform(2, 15),
        bearing_deg=rng.uniform(0, 360), radius_m=rng.uniform(200, 1500), knots=rng.uniform(5, 30),
    ),
    "noise": lambda rows, rng: with_noise(rows, rng.uniform(2, 15), rng),
    "rounded": lambda rows, rng: rounded(rows),
    "clocks": lambda rows, rng: with_second_clock(rows, rng.integers(3, 60), rng),
    "copies": lambda rows, rng: with_late_copies(
        rows.drop("cog"), int(10 ** rng.uniform(0.5, 3.5)), rng.choice([0.05, 0.3, 1]), rng
    ),
    "stuck": lambda rows, rng: rows.with_columns(sog=0.0),
    "bare": lambda rows, rng: rows.drop("sog", "cog", strict=False),
}  # fmt: skip


def sailing(knots=11, every_s=6, hours=5, start=START):
    return track(SHIP, start, 60.0008, 10.0008, course=50, knots=knots, hours=hours, every_s=every_s)


def along(east_m, north_m, every_s):
    """A ship through points of a chart, without speeds; and the length of its path."""
    ones = np.ones(len(east_m))
    lat, lon = place(east_m / 1852, north_m / 1852, (60 * ones, 25 * ones))
    times = np.datetime64(START, "us") + (np.arange(len(lat)) * every_s).astype("timedelta64[s]")
    return pl.DataFrame({"mmsi": SHIP, "time": times, "lat": lat, "lon": lon}), WGS84.line_length(lon, lat) / 1852


@pytest.mark.parametrize("knots", [11, 2])
@pytest.mark.parametrize("names", [*combinations(FAULTS, 1), *combinations(FAULTS, 2)], ids="+".join)
def test_a_faulty_feed_gives_the_true_distance(names, knots):
    for every_s in RATES_S:
        for seed in range(2):
            rng = np.random.default_rng([seed, every_s])
            rows = track(
                SHIP, START, rng.uniform(30, 75), 10, course=rng.uniform(0, 360), knots=knots, hours=5, every_s=every_s
            )
            for name in names:
                rows = FAULTS[name](rows, rng)
            tolerance = 0.02 if knots == 2 or "spoofed" in names else 0.01
            assert travelled_nm(rows) == pytest.approx(5 * knots, rel=tolerance), (every_s, seed)


@pytest.mark.parametrize("every_s", RATES_S)
def test_a_moored_ship_goes_nowhere_and_a_drifting_one_does(every_s):
    rng = np.random.default_rng(every_s)
    moored, drifting = (with_noise(sailing(knots, every_s), 8, rng) for knots in (0, 0.5))
    for speeds in (["cog"], ["sog", "cog"]):
        assert travelled_nm(moored.drop(speeds)) < 0.2
        assert travelled_nm(rounded(moored).drop(speeds)) < 0.2
        assert travelled_nm(drifting.drop(speeds)) == pytest.approx(2.5, rel=0.02)


@pytest.mark.parametrize("noise_m", [0, 5])
@pytest.mark.parametrize("every_s", [2, 10, 20])
def test_real_manoeuvres_survive(every_s, noise_m):
    seconds = np.arange(0, 7200, every_s)
    paths = {
        "circles": (400 * np.sin(seconds * 5.7 / 400), 400 * np.cos(seconds * 5.7 / 400)),
        "trawling": (3000 * np.sin(seconds / 1200), 0.3 * seconds + 300 * np.sin(seconds / 300)),
        "ferry": (1200 * np.sin(seconds / 200), 60 * np.cos(seconds / 200)),
        "ramming": (0.2 * seconds + 150 * np.sin(seconds / 60), 0.02 * seconds),
    }
    for name, path in paths.items():
        rows, true_nm = along(*path, every_s)
        noisy = with_noise(rows, noise_m, np.random.default_rng(every_s))
        assert travelled_nm(noisy) == pytest.approx(true_nm, rel=0.02), name


@pytest.mark.parametrize("every_s", [60, 600, 3600])
def test_a_clean_sparse_track_is_left_as_it_is(every_s):
    corners = np.random.default_rng(every_s).uniform(0, 20, (12, 2))
    rows = voyage(SHIP, START, *corners, every_s=every_s)
    for reports in (rows, rows.drop("sog")):
        assert not estimated(reports).repaired.any()


def test_jamming_that_scatters_or_freezes_the_position_is_bridged():
    rows, rng = sailing(), np.random.default_rng(1)
    scattered = with_noise(rows[900:1300], 8000, rng)
    frozen = rows[900:1300].with_columns(pl.col("lat", "lon").first(), sog=0.0)
    for jammed in (scattered, frozen):
        assert travelled_nm(pl.concat([rows[:900], jammed, rows[1300:]])) == pytest.approx(55, rel=0.02)


def test_a_file_that_begins_spoofed_counts_only_the_true_part():
    assert travelled_nm(spoofed(sailing(), START, 180)) == pytest.approx(22, rel=0.01)


def test_a_leap_that_is_never_undone_is_no_travel():
    rows = sailing()
    assert travelled_nm(displace(rows, range(1500, len(rows)), 0.2)) == pytest.approx(55, rel=0.01)


@pytest.mark.parametrize("begins", ["2016-08-01T21:00", "2016-08-01T23:05", "2016-08-01T23:55"])
def test_spoofing_is_bridged_and_listed_once_however_midnight_and_the_files_cut_it(study, tmp_path, begins):
    begins = datetime.fromisoformat(begins)
    rows = spoofed(sailing(start="2016-08-01T20:00", hours=7), begins, 100)
    for day, part in rows.group_by(pl.col("time").dt.day(), maintain_order=True):
        study.ais(f"{day[0]}.csv", part)
        study.compute(*LOOKED_AT)
    assert study.distance_nm() == pytest.approx(77, rel=1e-4)
    assert study.drops() == {"spoofed": 1001}
    assert study.query("SELECT ship_id, start_time, end_time FROM spoofed_stretches") == [
        (str(SHIP), begins, begins + timedelta(minutes=100))
    ]
    assert_same_results(study, study.rebuilt(tmp_path / "again"))


def test_the_repairs_add_up_to_what_the_reports_would_have_given(study):
    rng = np.random.default_rng(1)
    rows = with_second_clock(with_noise(spoofed(sailing(), START + timedelta(hours=1), 40), 8, rng), 33, rng)
    study.ais("a.csv", with_late_copies(rows, 200, 0.1, rng))
    study.compute(*LOOKED_AT)
    lat, lon = np.array(study.query("SELECT lat, lon FROM ais_reports ORDER BY time, lat")).T
    repairs = dict(study.query("SELECT repair, change_nm FROM track_repairs WHERE month = '2016-08'"))
    assert repairs.keys() >= {"late_copy", "clock", "spoofed", "noise"}
    assert WGS84.line_length(lon, lat) / 1852 + sum(repairs.values()) == pytest.approx(55, abs=2)
    assert study.distance_nm() == pytest.approx(55, rel=0.01)


def test_a_ship_whose_speed_is_stuck_has_passages_and_density(study):
    study.lines(leg=[place(0, 0), place(10, 0)])
    study.ais("a.csv", voyage(SHIP, START, (-1, 0), (11, 0), every_s=10).with_columns(sog=0.0))
    study.compute(*LOOKED_AT)
    assert study.query("SELECT passages, speed_kn FROM leg_traffic") == [(1, pytest.approx(12, rel=0.01))]
    assert study.value("SELECT sum(distance_nm) FROM traffic_density WHERE ship_type = 'all'") == pytest.approx(
        12, rel=0.01
    )
    assert study.value("SELECT count(sog_kn) FROM positions") == 0


def test_long_range_reports_give_way_to_exact_ones_and_serve_where_there_are_none(study):
    rows = sailing(every_s=30).with_columns(message_type=1)
    coarse = rounded(rows[1::6]).with_columns(message_type=27)
    study.ais("a.csv", rows[:300:2], coarse)
    study.compute(*LOOKED_AT)
    assert study.distance_nm() == pytest.approx(55, rel=0.015)
    assert study.drops() == {"coarse": 53}
