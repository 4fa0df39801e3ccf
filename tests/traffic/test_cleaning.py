import polars as pl
import pytest

from support import displace, track

LOOKED_AT = ("ice_exposure", "ingest_files")

SHIP = 230000001


def test_not_available_values_become_null_and_heading_zero_stays(study):
    study.write(
        "ais/a.csv",
        "mmsi,time,lat,lon,sog,cog,heading,message_type\n"
        f"{SHIP},2016-08-01 00:00:00,70,60,102.3,360,511,1\n"
        f"{SHIP},2016-08-01 00:01:00,70,60,63,-99,360,27\n"
        f"{SHIP},2016-08-01 00:02:00,70,60,0,0,0,1\n"
        + "".join(
            f"{SHIP},2016-08-01 00:03:00,{place},1,1,1,1\n" for place in ("91,181", "91,0", "0,0", ",", "nan,60")
        ),
    )
    study.compute(*LOOKED_AT)
    assert study.query("SELECT sog_kn, cog_deg, heading_deg FROM positions ORDER BY time") == [
        (None, None, None), (None, None, None), (0, 0, 0),
    ]  # fmt: skip
    assert study.drops() == {"no_position": 5}


def test_other_stations_go_and_ships_with_odd_mmsis_stay(study):
    stations = [(2190064, ""), (992191001, ""), (111219501, ""), (970123456, ""), (219000002, "Base Station")]
    ships = [(3638, ""), (2190045, "Class A"), (912191373, "")]
    rows = "".join(f"{mmsi},2016-08-01 00:00:00,56,11,{kind}\n" for mmsi, kind in stations + ships)
    study.write("ais/a.csv", "mmsi,time,lat,lon,Type of mobile\n" + rows)
    study.compute(*LOOKED_AT)
    assert study.query("SELECT mmsi FROM positions ORDER BY mmsi") == [(mmsi,) for mmsi, _ in ships]
    assert study.drops() == {"not_a_ship": 5}


def test_overlapping_files_count_once_and_the_fuller_report_wins(study):
    rows = track(SHIP, "2016-08-01T10:00", 70, 60, hours=4)
    study.ais("a.csv", rows[:15].drop("sog"))
    study.ais("b.csv", rows[10:], rows[20:22])
    study.compute(*LOOKED_AT)
    assert study.query("SELECT count(*), count(sog_kn) FROM positions") == [(25, 15)]
    assert study.drops() == {"duplicate": 7}
    assert study.distance_nm() == pytest.approx(40, rel=1e-5)


@pytest.mark.parametrize("jump", [0, 5, 6, 24])
def test_a_jump_costs_no_distance_even_at_midnight(study, jump):
    study.ais("a.csv", displace(track(SHIP, "2016-07-31T23:00", 70, 60, hours=4), {jump}))
    study.compute(*LOOKED_AT)
    assert study.drops() == {"jump": 1}
    assert study.query("SELECT DISTINCT ship_id FROM positions") == [(str(SHIP),)]
    assert study.distance_nm() == pytest.approx(40 - (10 / 6 if jump in (0, 24) else 0), rel=1e-5)


@pytest.mark.parametrize("start", ["2016-07-31T10:00", "2016-07-31T22:00", "2016-07-31T22:59", "2016-07-31T23:01"])
def test_hours_from_a_receiver_whose_clock_is_behind_count_once(study, start):
    rows = track(SHIP, start, 70, 60, knots=15, hours=5, every_s=10)
    # The ship seems to leap a mile ahead, and later a mile back.
    study.ais("a.csv", rows[:360], rows[384:1104].with_columns(time=rows["time"][360:1080]), rows[1080:])
    study.compute(*LOOKED_AT)
    assert study.query("SELECT DISTINCT ship_id FROM positions") == [(str(SHIP),)]
    assert study.distance_nm() == pytest.approx(75, abs=2)


def test_a_jump_that_is_a_days_only_fix_is_found(study):
    study.ais("a.csv", displace(track(SHIP, "2016-07-31T23:55", 70, 60), {0}))
    study.compute(*LOOKED_AT)
    assert study.drops() == {"jump": 1}


def test_two_ships_on_one_mmsi_keep_their_own_tracks_names_and_ids(study):
    arctic = track(SHIP, "2016-07-31T12:00", 72, 40, hours=90).with_columns(name=pl.lit("ARCTIC"))
    baltic = track(SHIP, "2016-07-31T20:01", 57, 19, knots=2, hours=82, every_s=400).with_columns(name=pl.lit("BALTIC"))
    # The first ship is silent for a whole day, and comes back when the second is the only one known.
    study.ais("a.csv", arctic.filter(pl.col("time").dt.day() != 2), baltic)
    study.compute(*LOOKED_AT)
    assert study.drops() == {}
    assert study.query("SELECT ship_id, name, shares_mmsi FROM vessels") == [
        (f"{SHIP}", "ARCTIC", True), (f"{SHIP}-2", "BALTIC", True),
    ]  # fmt: skip
    distances = dict(study.query("SELECT ship_id, sum(distance_nm) FROM daily_exposure GROUP BY ALL"))
    assert distances == pytest.approx({f"{SHIP}": 900 - 240 - 10 / 6, f"{SHIP}-2": 164}, rel=1e-5)


@pytest.mark.parametrize(("max_gap_h", "distance_nm", "gaps"), [(6, 50, 1), (8, 120, 0)])
def test_a_long_silence_stays_open_and_is_counted(study, max_gap_h, distance_nm, gaps):
    rows = track(SHIP, "2016-08-01T18:00", 70, 60, hours=12, every_s=3600)
    study.settings(f"[ais]\nmax_gap_h = {max_gap_h}")
    study.ais("a.csv", rows[:3], rows[9:])
    study.compute(*LOOKED_AT)
    assert study.distance_nm() == pytest.approx(distance_nm, rel=1e-5)
    assert study.query("SELECT sum(gaps), sum(gap_distance_nm) FROM ais_coverage") == [
        (gaps, pytest.approx(120 - distance_nm, rel=1e-4))
    ]


def test_a_moored_ships_wandering_is_no_distance_but_a_passage_between_stops_is(study):
    moored = track(SHIP, "2016-08-01T00:00", 70, 60, knots=0, every_s=10)
    wandering = displace(moored, range(0, len(moored), 2), degrees_north=1e-4)
    ferry = track(SHIP + 1, "2016-08-01T00:00", 70, 61, hours=1, every_s=3600).with_columns(sog=0.0)
    study.ais("a.csv", wandering, ferry)
    study.compute(*LOOKED_AT)
    assert study.distance_nm() == pytest.approx(10, rel=1e-5)


def test_ships_without_an_mmsi_and_days_without_a_usable_row(study):
    study.ais("a.csv", track(0, "2016-08-01T10:00", 70, 60).drop("mmsi").with_columns(shipid=pl.lit("abc")))
    study.ais("b.csv", track(2190064, "2016-08-02T10:00", 56, 11), track(SHIP, "2099-01-01T00:00", 70, 60))
    study.compute(*LOOKED_AT)
    assert study.query("SELECT DISTINCT ship_id, mmsi FROM positions") == [("id:abc", None)]
    assert study.drops() == {"not_a_ship": 13, "time_in_future": 13}
    assert "b.csv: 13 of its 26 rows could not be used (13 time_in_future)" in study.notes()
