import json
import shutil
from datetime import datetime

import numpy as np
import polars as pl
import pytest

from searisk.warehouse.errors import UsageError
from support import assert_same_results, at, place, real_data, track, voyage

A, B, C, START = 230000001, 230000002, 230000003, "2024-06-01T10:00"
SIZE = {"length": 120, "width": 20}
LISTED = "SELECT encounter_type, round(distance_m), reason FROM encounters"


def eastbound(mmsi=A, start=START, north_m=0, **more):
    return voyage(mmsi, start, (-3, north_m / 1852), (3, north_m / 1852), **SIZE | more)


def lying(mmsi, east_m, north_m, **columns):
    rows = track(mmsi, "2024-06-01T09:00", *place(east_m / 1852, north_m / 1852), knots=0, hours=3, every_s=180)
    return rows.with_columns(**{name: pl.lit(value) for name, value in columns.items()})


@pytest.mark.parametrize(
    ("points_m", "knots", "expected"),
    [
        ([(5556, 120), (-5556, 120)], 12, [("head_on", 120, None)]),
        ([(5556, 500), (-5556, 500)], 12, [("passing", 500, None)]),
        ([(5556, 2500), (-5556, 2500)], 12, []),
        ([(-2778, 250), (2778, 250)], 6, [("overtaking", 250, None)]),
        ([(0, -6156), (0, 4956)], 12, [("crossing", 424, None)]),
        ([(-2778, -4812), (2778, 4812)], 12, [("crossing", 0, None)]),
    ],
)
def test_types_and_distances_between_fixes(study, points_m, knots, expected):
    study.ais(
        "a.csv", eastbound(every_s=170), voyage(B, START, *np.divide(points_m, 1852), knots=knots, every_s=130, **SIZE)
    )
    study.compute("encounters")
    assert study.query(LISTED) == expected


@pytest.mark.parametrize("origin", [(60.0, 25.0), (65.0, 180.0), (84.0, 10.0)])
def test_one_encounter_over_midnight_and_the_date_line_whichever_day_comes_first(study, tmp_path, origin):
    start = "2024-06-30T23:45:10"
    rows = pl.concat(
        [eastbound(start=start, origin=origin), voyage(B, start, (3, 0.05), (-3, 0.05), origin=origin, **SIZE)]
    )
    for day in (1, 30):
        study.ais(f"{day}.csv", rows.filter(pl.col("time").dt.day() == day))
        study.compute("encounters")
    assert study.query("SELECT time, distance_m, hull_distance_m, domain_scale FROM encounters") == [
        (
            at("2024-07-01T00:00:10"),
            pytest.approx(92.6, abs=0.5),
            pytest.approx(72.6, abs=0.5),
            pytest.approx(0.482, abs=0.003),
        )
    ]
    assert_same_results(study, study.rebuilt(tmp_path / "again"))


def test_the_antennas_place_moves_the_hull(study):
    antenna = {"to_bow": 100, "to_stern": 20, "to_port": 18, "to_starboard": 2}
    follower = voyage(B, START, (-3.1, 0), (2.9, 0), **antenna)
    study.ais("a.csv", voyage(A, START, (-3, 0), (3, 0), **antenna | {"to_bow": 80, "to_stern": 40}), follower)
    study.ais("b.csv", voyage(C, START, (3, 0.05), (-3, 0.05), **antenna))
    study.compute("encounters")
    distances = dict(study.query(f"SELECT mmsi_b, hull_distance_m FROM encounters WHERE mmsi_a = {A}"))
    assert distances == pytest.approx({B: 185.2 - 100 - 40, C: 92.6 - 18 - 18}, abs=0.5)


def test_no_encounter_is_made_up_across_a_silence(study):
    study.ais(
        "a.csv", eastbound().filter(~pl.col("time").dt.minute().is_between(9, 21)), voyage(B, START, (3, 0), (-3, 0))
    )
    study.compute("encounters")
    assert study.query(LISTED) == []


def test_ships_at_rest_meet_only_those_that_pass_close_and_a_harbour_is_intended(study):
    berths = [lying(C + number, 3000 + 50 * number, 150) for number in range(1, 4)]
    study.ais("a.csv", eastbound(), lying(B, -2000, 100), lying(C, -2000, 300), *berths)
    study.compute("encounters")
    assert study.query(LISTED) == [("passing", 100, None), *[("passing", 150, "harbour")] * 3]


def test_tugs_and_pilots_are_intended_and_a_unit_meets_a_third_ship_once(study):
    far = {"knots": 5, "every_s": 60}
    tug, barge = eastbound(north_m=0, ship_type=31, **far), eastbound(B, "2024-06-01T10:01", **far)
    pilot = voyage(C + 1, "2024-06-01T10:36", (0, 0.3), (1, 0.13), (2, 1), knots=6, ship_type=50)
    study.ais("a.csv", tug, barge, voyage(C, START, (3, 0.11), (-3, 0.11), knots=10))
    study.ais(
        "b.csv",
        pilot.with_columns(pl.col("lat") + 1),
        voyage(C + 2, "2024-06-01T10:36", (0, 0.1), (3, 0.1), knots=6).with_columns(pl.col("lat") + 1),
    )
    study.compute("encounters")
    reasons = study.query("SELECT mmsi_b, reason FROM encounters ORDER BY mmsi_b, reason")
    assert reasons == [(B, "unit"), (C, "counted_with_unit"), (C, None), (C + 2, "service")]


def test_hulls_locked_by_a_collision_are_not_taken_for_bunkering(study):
    def drifting(mmsi, *arrival_nm, knots):
        arrival = voyage(mmsi, START, *arrival_nm, knots=knots, every_s=10)
        return pl.concat(
            [arrival, voyage(mmsi, arrival["time"][-1], arrival_nm[1], np.add(arrival_nm[1], (0.3, 0)), knots=1)[1:]]
        )

    study.ais("a.csv", drifting(A, (-2, 0), (0, 0), knots=12), drifting(B, (0, 2.01), (0, 0.01), knots=12))
    study.ais("b.csv", drifting(C, (-0.5, 5), (0, 5), knots=1.5), drifting(C + 1, (0, 5.51), (0, 5.01), knots=1.5))
    study.compute("encounters")
    assert study.query("SELECT mmsi_a, reason FROM encounters ORDER BY mmsi_a") == [(A, None), (C, "alongside")]


def test_a_convoy_is_intended(study):
    study.write("vessels/r.csv", f"mmsi,icebreaker\n{A},yes\n")
    study.ais("a.csv", *(voyage(A + n, START, (-3 - 0.3 * n, 0), (3 - 0.3 * n, 0), knots=8) for n in range(3)))
    study.compute("encounters")
    assert study.query("SELECT reason FROM encounters") == [("escort",)] * 2


def test_the_users_harbour_and_a_name_that_is_no_area(study):
    ring = [[24, 59], [26, 59], [26, 61], [24, 61], [24, 59]]
    feature = {
        "type": "Feature",
        "properties": {"name": "roads"},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }
    study.write("areas.geojson", json.dumps({"type": "FeatureCollection", "features": [feature]}))
    study.ais("a.csv", eastbound(), voyage(B, START, (3, 0.2), (-3, 0.2)))
    study.settings('[encounters]\nharbour_areas = ["roads"]')
    study.compute("encounters")
    assert study.query(LISTED) == [("passing", 370, "harbour")]
    study.settings('[encounters]\nharbour_areas = ["road"]')
    with pytest.raises(UsageError, match=r"harbour_areas names `road`.*\(roads\)"):
        study.compute("encounters")


def test_the_collision_in_bornholmsgat(study):
    shutil.copy(real_data("ais/bornholmsgat-collision-2021.csv"), study.path("ais"))
    study.compute("encounters")
    assert study.query("SELECT time, start_time, encounter_type, round(distance_m), intended FROM encounters") == [
        (at("2021-12-13T02:27:29"), at("2021-12-13T02:24:23"), "crossing", 75, False)
    ]


def test_ten_crossings_in_the_oresund(study):
    rows = pl.read_csv(real_data("ais/oresund-crossings.csv"))
    time = datetime(2020, 1, 1, 6) + pl.duration(days="encounter_id", milliseconds=pl.col("timestamp") * 1000)
    study.ais("a.csv", rows.select("mmsi", "lat", "lon", "sog", "cog", "heading", time=time))
    study.compute("encounters")
    found = study.table("encounters")
    assert set(found["encounter_type"]) == {"crossing"}
    assert found["distance_m"].to_list() == pytest.approx([402, 438, 465, 767, 547, 572, 578, 405, 309, 471], abs=2)
