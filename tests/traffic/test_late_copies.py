"""Reports that come again under a later time."""

from datetime import timedelta

import polars as pl
import pytest

from support import displace, estimated, track, travelled_nm, voyage

LOOKED_AT = ("ice_exposure", "escort_steps", "ingest_files", "track_repairs")

SHIP = 230000001


def sailing(start="2016-05-01T04:00", mmsi=SHIP):
    """72 NM."""
    return track(mmsi, start, 70, 60, course=70, knots=12, hours=6, every_s=10)


def later(rows, seconds):
    return rows.with_columns(pl.col("time") + timedelta(seconds=seconds))


@pytest.mark.parametrize("start", ["2016-05-01T04:00", "2016-05-01T21:00"], ids=["by day", "over midnight"])
def test_late_copies_add_no_distance_and_no_ship(study, start):
    delays = {SHIP: (33, 1), SHIP + 1: (120, 1), SHIP + 2: (601, 20), SHIP + 3: (1803, 1)}
    copies = [later(sailing(start, mmsi)[::every], seconds) for mmsi, (seconds, every) in delays.items()]
    study.ais("coast.csv", *(sailing(start, mmsi) for mmsi in delays))
    study.ais("satellite.csv", *(rows.with_columns(name=pl.lit("NAMED")) for rows in copies))
    study.compute(*LOOKED_AT)
    distances = study.query("SELECT ship_id, sum(distance_nm) FROM daily_exposure GROUP BY ALL")
    assert dict(distances) == pytest.approx({str(mmsi): 72 for mmsi in delays}, rel=1e-5)
    assert study.query("SELECT DISTINCT name FROM vessels") == [("NAMED",)]
    assert study.drops() == {"duplicate": sum(map(len, copies))}


def test_a_frozen_position_is_no_stop_and_costs_no_distance(study):
    rows = sailing()
    frozen = rows[360:1440].select("time").join(rows[359].drop("time"), how="cross")
    study.ais("a.csv", rows[:360], frozen, rows[1440:])
    study.compute(*LOOKED_AT)
    assert study.distance_nm() == pytest.approx(72, rel=1e-5)
    assert study.drops() == {"duplicate": len(frozen)}


@pytest.mark.parametrize("start", ["2016-05-01T04:00", "2016-05-01T16:00"], ids=["by day", "on the next day"])
def test_a_station_twelve_hours_ahead_adds_nothing_and_is_warned_of(study, start):
    rows = track(SHIP, start, 70, 60, knots=12, hours=1, every_s=60)
    study.ais("a.csv", rows, later(rows, 12 * 3600))
    study.compute(*LOOKED_AT)
    assert study.distance_nm() == pytest.approx(12, rel=1e-5)
    assert "One feed repeats another 12 h later: 61 reports" in study.notes()


def test_a_ferry_that_comes_back_through_the_very_same_positions_keeps_them():
    rows = voyage(SHIP, "2016-05-01T04:00", *[(0, 0), (4, 0)] * 6)
    assert not estimated(rows).fate.any()
    assert travelled_nm(rows) == pytest.approx(44, rel=1e-4)


def test_a_second_track_in_the_ships_own_wake_is_a_copy_even_if_no_position_is_the_same(study):
    study.ais("a.csv", sailing()[::2], later(sailing()[1::2], 1207))
    study.compute(*LOOKED_AT)
    assert study.query("SELECT ship_id, sum(distance_nm) FROM track_segments GROUP BY ALL") == [
        (str(SHIP), pytest.approx(72, rel=0.01))
    ]


def test_a_second_track_of_an_icebreaker_takes_no_place_in_its_convoy(study):
    study.write("vessels/r.csv", f"mmsi,icebreaker\n{SHIP},yes\n")
    beside = displace(later(sailing()[::6], 403), range(1000), degrees_north=0.0015)
    study.ais("a.csv", sailing(), beside, later(sailing(mmsi=SHIP + 1), 520))
    study.compute(*LOOKED_AT)
    assert study.value(f"SELECT count(*) FROM vessels WHERE mmsi = {SHIP}") == 2
    assert study.query("SELECT DISTINCT ship_id, position, ahead_id FROM escort_steps") == [
        (str(SHIP + 1), 1, str(SHIP))
    ]
