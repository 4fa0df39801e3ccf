import shutil
from datetime import date, timedelta
from itertools import permutations

import numpy as np
import polars as pl
import pytest
from scipy import stats

from searisk.simulate.streams import Kind, Stream, sail_streams
from support import KATTEGAT_LAYOUT, StudyFolder, assert_same_results, at, place, real_data, voyage

LOOKED_AT = ("collision_comparison", "encounters")

YEAR_S, KNOT = 365.25 * 86_400, 1852 / 3600
FAST, SLOW = Kind("tanker", 80, (195, 195), (14, 14)), Kind("cargo", 70, (104, 104), (10, 10))
CANDIDATES = "SELECT collision_type, candidates_per_year FROM track_collision_frequency"


def lanes(days, per_day=100, seed=1):
    """Along 10 NM: fast and slow ships east, slow ones west; and slow ones across."""
    east, north = [place(-5, 0), place(5, 0)], [place(0, -2), place(0, 2)]
    streams = [Stream(east, per_day, (FAST,), 20, 60), Stream(east, per_day, (SLOW,), 20, 60)]
    streams += [Stream(east[::-1], per_day, (SLOW,), 20, 60), Stream(north, per_day / 2, (SLOW,), 0, 200)]
    return sail_streams(
        streams, date(2024, 6, 29), days, np.random.default_rng(seed), first_mmsi=230_000_000, every_s=120
    )


def test_straight_lanes_meet_the_closed_forms_and_the_leg_model(study):
    traffic = lanes(6)
    study.ais("a.csv", traffic.reports)
    study.lines(leg=([place(-5, 0), place(5, 0)], {"width_m": 1000}))
    study.compute(*LOOKED_AT)
    in_period = traffic.ships.filter(pl.col("departure").dt.date() >= date(2024, 6, 29))
    per_s = np.bincount(in_period["stream"]) / (6 * 86_400)
    speed, length, breadth = np.array([[14 * KNOT, 10 * KNOT], [195, 104], [30, 16]])

    def on_lane(i, j, other, sign):
        reach = (breadth[i] + breadth[j]) / 2
        overlap = np.diff(stats.norm(20 + sign * 20, 60 * np.sqrt(2)).cdf([-reach, reach]))[0]
        return 18_520 * per_s[i] * per_s[other] * overlap * (1 / speed[j] + sign / speed[i]) * YEAR_S

    def across(i, own):
        swept = (length[i] + breadth[1]) * speed[1] + (length[1] + breadth[i]) * speed[i]
        return per_s[own] * per_s[3] * swept / (speed[i] * speed[1]) * YEAR_S

    expected = {
        "head_on": on_lane(0, 1, 2, 1) + on_lane(1, 1, 2, 1),
        "overtaking": on_lane(0, 1, 1, -1),
        "crossing": across(0, 0) + across(1, 1) + across(1, 2),
    }
    assert dict(study.query(CANDIDATES)) == pytest.approx(expected, rel=0.1)
    ratios = dict(study.query("SELECT collision_type, ratio FROM collision_comparison WHERE location_kind = 'network'"))
    assert ratios == pytest.approx({"head_on": 1, "overtaking": 1}, abs=0.15)
    assert "differ by more" not in study.notes()
    for table in ("grid", "by_ship_type", "frequency"):
        assert study.value(f"SELECT sum(frequency_per_year) FROM track_collision_{table}") == pytest.approx(
            study.value("SELECT frequency_per_year FROM track_collision_by_group WHERE collision_type = 'all' LIMIT 1")
        )
    [spot] = study.query("SELECT lat, lon FROM track_collision_hot_spots WHERE rank = 1")
    assert spot == pytest.approx((60, 25), abs=0.01)


def test_stepping_through_time_and_shifts_gives_the_same(study):
    """Ships along the axes of a plane, whose hulls touch if they overlap on both."""
    rng, count, day_s = np.random.default_rng(3), 48, 86_400
    way = np.array([(1, 0), (1, 0), (-1, 0), (0, 1)])[np.arange(count) % 4]
    start_m = -1500.0 * way + rng.normal(0, 25, (count, 1)) * way[:, ::-1]
    knots, departure_s = rng.uniform(5, 16, count), rng.integers(3600, 30_000, count)
    half_m = np.where(way != 0, 60, 10)
    ships = [
        voyage(n + 1, np.datetime64("2024-06-01") + np.timedelta64(departure_s[n], "s"), start_m[n] / 1852,
               (start_m[n] + 3000 * way[n]) / 1852, knots=knots[n], every_s=20, length=120, width=20)
        for n in range(count)
    ]  # fmt: skip
    watch = voyage(999, "2024-06-01", (0, 9), (1, 9), knots=3600 / (day_s - 1), every_s=300)
    study.ais("a.csv", *ships, watch)
    study.compute(*LOOKED_AT)

    paths = [start_m[n] + way[n] * np.arange(0, 3000, knots[n] * KNOT)[:, None] for n in range(count)]
    shifts = dict.fromkeys(("head_on", "overtaking", "crossing"), 0)
    for a, b in permutations(range(count), 2):
        if 1800 - 1200 < departure_s[b] - departure_s[a] < 10_800 + 1200:
            touch = np.all(
                [np.abs(paths[a][:, None, k] - paths[b][:, k]) <= half_m[a, k] + half_m[b, k] for k in (0, 1)], axis=0
            )
            first_s, second_s = np.nonzero(touch)
            shift_s = departure_s[b] + second_s - departure_s[a] - first_s
            # Hulls that overlap as a track begins came together out of sight.
            shift_s = np.setdiff1d(shift_s, shift_s[(first_s == 0) | (second_s == 0)])
            kind = {-1: "head_on", 1: "overtaking", 0: "crossing"}[way[a] @ way[b]]
            shifts[kind] += ((shift_s >= 1800) & (shift_s < 10_800)).sum()
    observed_s2 = 2 * sum(day_s - np.arange(1800, 10_800))
    assert min(shifts.values()) > 1000
    assert dict(study.query(CANDIDATES)) == pytest.approx(
        {kind: YEAR_S * n / observed_s2 for kind, n in shifts.items()}, rel=0.03
    )


def test_the_hours_of_the_files_and_another_sea_change_little(study, tmp_path):
    rows = lanes(2, 200).reports.filter(
        pl.col("time").is_between(at("2024-06-29T12:00"), at("2024-06-30T12:00"), "left")
    )
    study.ais("a.csv", rows.with_columns(pl.col("time") - timedelta(hours=12)))
    study.compute(*LOOKED_AT)
    cut = StudyFolder(tmp_path / "cut")
    cut.ais("later.csv", rows.filter(pl.col("time").dt.day() == 30).with_columns(pl.col("time") + timedelta(days=1)))
    cut.compute(*LOOKED_AT)
    cut.ais("first.csv", rows.filter(pl.col("time").dt.day() == 29).with_columns(pl.col("time") + timedelta(days=1)))
    cut.ais("elsewhere.csv", voyage(1, "2024-06-20", (0, 0), (900, 0), origin=(30, -40)))
    cut.compute(*LOOKED_AT)
    assert dict(cut.query(CANDIDATES)) == pytest.approx(dict(study.query(CANDIDATES)), rel=0.01)
    assert_same_results(cut, cut.rebuilt(tmp_path / "again"))


def test_a_lone_ferry_hits_nothing_and_two_can_be_excluded(study):
    ferry = voyage(1, "2024-06-01", *[(0, 0), (5.1, 0)] * 20, knots=11)
    study.ais("a.csv", ferry)
    study.compute(*LOOKED_AT)
    assert study.query(CANDIDATES) == [("head_on", 0), ("overtaking", 0), ("crossing", 0)]
    study.ais("b.csv", voyage(2, "2024-06-01T00:10", *[(2, -2), (2, 2.3)] * 20))
    study.compute(*LOOKED_AT)
    assert "One pair, 1 and 2, makes 100%" in study.notes()
    study.settings("[track_collisions]\nexclude_pairs = [[2, 1]]")
    assert study.compute(*LOOKED_AT)["daily_contacts"] == 0
    assert study.value("SELECT sum(q975) FROM track_collision_frequency") == 0


def test_a_tug_and_its_barge_count_once(study):
    other = voyage(3, "2024-06-01T11:30", (0, -3), (0, 3), length=100, width=15)
    barge = voyage(1, "2024-06-01T10:00", (-4, 0), (4, 0), knots=5, length=100, width=15)
    study.ais("a.csv", barge, other)
    study.compute(*LOOKED_AT)
    alone = study.query(CANDIDATES)
    study.ais("b.csv", voyage(2, "2024-06-01T10:00", (-3.9, 0), (4.1, 0), knots=5, ship_type=31, length=30, width=9))
    study.compute(*LOOKED_AT)
    assert study.query("SELECT mmsi_a, mmsi_b FROM track_collision_pairs") == [(1, 3)]
    assert alone[2][1] > 0


def test_two_weeks_resample_days_and_either_stage_can_be_off(study):
    study.ais("a.csv", lanes(14, 10).reports)
    study.settings("[encounters]\nenabled = false")
    study.compute(*LOOKED_AT)
    for low, inner_low, value, inner_high, high in study.query(
        "SELECT q025, sampling_q025, frequency_per_year, sampling_q975, q975 FROM track_collision_frequency"
    ):
        assert 0 < low < inner_low < value < inner_high < high
    assert "encounters" not in study.results()
    study.settings("[encounters]\nenabled = false\n[track_collisions]\nenabled = false")
    study.compute(*LOOKED_AT)
    assert "track_collision_frequency" not in study.results()


@pytest.mark.slow
def test_the_kattegat_as_a_brute_force_script_counts_it(study):
    path = shutil.copy(real_data("ais/kattegat-2025.parquet"), study.path("ais"))
    length_m = pl.col("ShipTypeID").mode().min().replace_strict({0: 110, 1: 20, 2: 60, 3: 90, 4: 35})
    sizes = pl.read_parquet(path).group_by(mmsi="MMSI").agg(length_m=length_m, breadth_m=length_m / 6.5)
    study.write("vessels/r.csv", sizes.write_csv())
    study.settings(KATTEGAT_LAYOUT)
    study.compute(*LOOKED_AT)
    counts = dict(study.query("SELECT encounter_type, count(*) FROM encounters WHERE NOT intended GROUP BY ALL"))
    # The script takes courses from straight steps. Curves and ways through a bend give a few meetings another type.
    assert counts == {"passing": 14, "overtaking": 44 - 2, "crossing": 56 + 2}
    assert study.value("SELECT count(*) FROM encounters WHERE intended") == 7
    found = dict(study.query(CANDIDATES))
    assert (found["head_on"] + found["crossing"], found["overtaking"]) == pytest.approx((60 + 711, 152), rel=0.03)
    assert 60 < found["head_on"] < 66
