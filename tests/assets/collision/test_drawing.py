"""The line says which waterway is meant. How it is drawn, and when the files begin, must not decide the frequency."""

import shutil
from datetime import date, datetime

import numpy as np
import polars as pl
import pytest
from scipy import stats

from searisk.models.collision import Line
from searisk.models.collision.missed_turns import reach_probability
from searisk.models.legs.drawing import draw_network
from searisk.models.legs.spread import GAPS_M
from searisk.simulate.streams import Kind, Stream, sail_streams
from support import place, real_data, searisk, voyage

pytestmark = pytest.mark.slow

QUICK = "ropax.enabled = false\nencounters.enabled = false\ntrack_collisions.enabled = false\ncollision.resamples = 40"
CARGO = (Kind("general cargo", 70, (100, 200), (10, 16)),)


def sail(study, streams, days=3):
    traffic = sail_streams(streams, date(2024, 6, 1), days, np.random.default_rng(2), first_mmsi=1, every_s=120)
    study.ais("a.csv", traffic.reports)
    study.settings(QUICK)
    return traffic.reports


def total(study, kind="%", **lines):
    if lines:
        study.lines(**lines)
    study.compute("collision_frequency")
    return study.value(f"SELECT sum(frequency_per_year) FROM collision_frequency WHERE collision_type LIKE '{kind}'")


def on(start, course_deg, distance_nm):
    return np.add(start, distance_nm * np.array([np.sin(np.radians(course_deg)), np.cos(np.radians(course_deg))]))


def test_a_corner_counts_the_same_whether_it_is_drawn_as_one_vertex_or_two(study):
    start, end = on((0, 0), 270, 10), on((0, 0), 106, 10)
    sail(study, Stream([place(*start), place(0, 0), place(*end)], 60, CARGO, 400, 200).both_ways())
    sharp = total(study, a=[place(*start), place(0, 0), place(*end)])
    bend = total(study, "bend")
    rounded = total(study, a=[place(*one) for one in (start, on((0, 0), 270, 1), on((0, 0), 106, 1), end)])
    assert bend > 0 and (rounded, total(study, "bend")) == pytest.approx((sharp, bend), rel=0.05)


def test_a_skew_or_crooked_line_over_a_straight_lane_widens_nothing_and_has_no_bend(study):
    sail(study, Stream([place(-11, 0), place(11, 0)], 60, CARGO, 200, 150).both_ways())
    straight = total(study, a=[place(-10, 0), place(10, 0)])
    assert total(study, a=[place(-10, -0.6), place(10, 0.6)]) == pytest.approx(straight, rel=0.05)
    crooked = [place(-10 + 4 * n, 0.5 * (-1) ** n) for n in range(6)]
    assert total(study, a=crooked) == pytest.approx(straight, rel=0.1)
    assert total(study, "bend") < 0.02 * straight


def test_time_is_the_hours_observed(study):
    reports = sail(study, Stream([place(-11, 0), place(11, 0)], 150, CARGO, 200, 200).both_ways(), days=2)
    whole = total(study, a=[place(-10, 0), place(10, 0)])
    study.ais("a.csv", reports.with_columns(pl.col("time") + pl.duration(hours=12)))
    assert total(study) == pytest.approx(whole, rel=0.02)
    study.ais("a.csv", reports.filter(~pl.col("time").is_between(datetime(2024, 6, 1, 9), datetime(2024, 6, 1, 19))))
    study.compute("collision_frequency")
    assert study.table("network_days")["observed_h"].to_list() == pytest.approx([14, 24], abs=0.2)


def test_types_in_lanes_of_their_own_rarely_overtake_each_other(study):
    line = [place(-11, 0), place(11, 0)]
    tanker, tug = Kind("", 80, (200, 200), (13, 15)), Kind("", 52, (39, 39), (7, 8))
    sail(study, [Stream(line, 60, (tanker,), -500, 120), Stream(line, 60, (tug,), 500, 120)], days=6)
    found = total(study, "overtaking", a=[place(-10, 0), place(10, 0)])
    expected = 0
    for low_kn, high_kn, breadth_m in ((13, 15, 31), (7, 8, 6)):
        slowness = 3600 / 1852 / np.linspace(low_kn, high_kn, 500)
        overlap = 2 * breadth_m / (120 * np.sqrt(4 * np.pi))
        closing = np.maximum(slowness[:, None] - slowness, 0).mean()
        expected += 0.562e-4 * 20 * 1852 * overlap * closing * 60**2 * 365.25 / 86_400
    assert found == pytest.approx(expected, rel=0.25)


def test_a_lone_ferry_meets_nobody_and_two_do(study):
    way = [(0, 0), (5, 0), (9, 3)]
    trips = [voyage(1, f"2024-06-01T{2 * n:02d}:00", *way[:: (-1) ** n], knots=10 + n) for n in range(12)]
    study.ais("a.csv", *trips)
    study.settings(QUICK)
    assert total(study, a=[place(*one) for one in way]) == 0
    study.ais("b.csv", *(trip.with_columns(pl.col("time") + pl.duration(minutes=50), mmsi=2) for trip in trips))
    assert total(study) > 0


def test_a_line_that_doubles_back_is_refused_with_the_place():
    with pytest.raises(ValueError, match=r"`hsc`.*doubles back.* 59\.99\d*°N 25\.33\d*°E"):
        draw_network([Line("hsc", [place(0, 0), place(10, 0), place(4, 0)], 700)])


def test_three_drawings_of_the_houston_ship_channel_agree_and_the_papers_rules_give_their_totals(study):
    shutil.copy(real_data("ais/noaa-2020-01-01-houston.csv.zst"), study.path("ais"))
    study.settings(QUICK)
    totals, by_the_paper = [], []
    for name in ("coarse", "medium", "fine"):
        study.write("network.geojson", real_data(f"networks/houston-{name}.geojson").read_bytes())
        totals.append(total(study))
        by_the_paper += (
            study.table("collision_alternatives").filter(setting="network.rules")["frequency_per_year"].to_list()
        )
    print(totals)
    assert max(totals) < 1.1 * min(totals)
    assert by_the_paper == pytest.approx([2.35, 3.69, 6.62], rel=0.01)


def test_three_drawings_of_the_way_through_admiralty_inlet_agree(study):
    shutil.copy(real_data("ais/noaa-2020-01-01-puget-sound.csv.zst"), study.path("ais"))
    study.settings(QUICK)
    rough = [(48.17, -122.76), (48.1, -122.65), (47.98, -122.6), (47.92, -122.49), (47.68, -122.44)]
    careful = [(48.17, -122.76), (48.11, -122.665), (48.03, -122.635), (47.96, -122.575), (47.925, -122.495)]
    careful += [(47.81, -122.45), (47.75, -122.44), (47.68, -122.455)]
    fine = np.array(careful)
    for _ in range(2):
        cut = np.stack([0.75 * fine[:-1] + 0.25 * fine[1:], 0.25 * fine[:-1] + 0.75 * fine[1:]], axis=1)
        fine = np.vstack([fine[0], cut.reshape(-1, 2)[1:-1], fine[-1]])
    totals = [total(study, a=(points, {"width_m": 8000})) for points in (rough, careful, fine.tolist())]
    assert max(totals) < 1.2 * min(totals)


@pytest.mark.parametrize("water", ["chesapeake", "san-francisco"])
def test_suggested_legs_count_the_traffic_of_confined_water_unedited(study, water, recwarn):
    shutil.copy(real_data(f"ais/noaa-2020-01-01-{water}.csv.zst"), study.path("ais"))
    study.settings(QUICK)
    printed = searisk("network", "suggest", study.root, "--out", study.root / "s.geojson").stdout
    assert next(float(word[:-1]) for word in printed.split() if word.endswith("%")) >= 70
    assert not [one for one in recwarn if one.category is RuntimeWarning]
    shutil.copy(study.root / "s.geojson", study.path("network.geojson"))
    study.compute("collision_frequency")
    counting = study.table("leg_counting")
    assert (
        counting["passages"].min() > 0 and counting[:, 2:4].sum().sum_horizontal()[0] < 0.1 * counting["passages"].sum()
    )


def test_a_missed_turn_must_reach_the_other_lane(study):
    way, found = [place(*on((0, 0), 270, 10)), place(0, 0), place(*on((0, 0), 120, 10))], {}
    for apart_m in (300, 3000):
        sail(study, Stream(way, 60, (Kind("", 70, (150, 150), (12, 12.1)),), apart_m / 2, 30).both_ways())
        found[apart_m] = total(study, "bend", a=(way, {"width_m": 6000}))
    print(found)
    assert 0 < found[3000] < found[300] / 10
    study.settings(QUICK + '\nnetwork.rules = "paper"')
    assert total(study, "bend") > found[300]


def test_the_reach_of_a_missed_turn_is_that_of_the_grounding_model():
    """Lanes 500 m apart and a turn of 30°: the ship on the inside sails 1,000 m, and is checked every 900 m."""
    gaps = np.diff(stats.norm(500, 20).cdf(GAPS_M))[None, None]
    one_type, checked_m = (np.zeros(1, int),) * 2, (np.array([900.0]), np.array([300.0]))
    assert reach_probability(gaps, one_type, checked_m, 30).item() == pytest.approx(np.exp(-1000 / 900), rel=0.005)
    assert reach_probability(gaps[..., ::-1], one_type, checked_m, 30).item() == pytest.approx(
        np.exp(-1000 / 300), rel=0.02
    )
