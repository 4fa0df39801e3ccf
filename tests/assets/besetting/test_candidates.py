from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from searisk.warehouse.ice_field import NSIDC_NORTH
from support import at, place, real_data

LOOKED_AT = ("besetting_candidates", "besetting_probability")

CLOSE_ICE, OPEN_WATER, SABETTA = (76.0, 75.0), (72.0, 40.0), (71.28, 72.12)
SITUATIONS = {
    # Whether it is a besetting, where, for how many hours, speed in knots, and status.
    "held fast": (True, CLOSE_ICE, (4, 30), (0, 0), 0),
    "drifting": (True, CLOSE_ICE, (4, 30), (0.1, 0.8), 2),
    "ramming": (True, CLOSE_ICE, (4, 12), (2, 4), 0),
    "port call in ice": (False, SABETTA, (6, 30), (0, 0), 0),
    "at anchor in ice": (False, CLOSE_ICE, (6, 30), (0, 0), 1),
    "moored to a platform": (False, CLOSE_ICE, (6, 30), (0, 0), 5),
    "waiting in open water": (False, OPEN_WATER, (6, 30), (0, 0.8), 0),
    "brief stop": (False, CLOSE_ICE, (0.3, 2), (0, 0), 0),
    "slow going": (False, CLOSE_ICE, (6, 30), (1.5, 3), 0),
}


def interrupted(mmsi, start, origin, hours, knots=0.0, status=0, every_s=600, ramming=False, rng=None):
    """Three hours at 8 knots, then `hours` at `knots` from `start` and `origin`, then three more at 8."""
    rng = rng or np.random.default_rng(0)
    time_h = np.arange(-3, hours + 3, every_s / 3600)
    held_h = np.clip(time_h, 0, hours)
    # Ramming goes 0.7 NM ahead and back again.
    east = 8 * (time_h - held_h) + (np.abs((knots * held_h + 0.7) % 1.4 - 0.7) if ramming else knots * held_h)
    noise = rng.normal(0, 0.008, (2, len(time_h)))
    lat, lon = place(east + noise[0], noise[1], tuple(np.full(len(east), value) for value in origin))
    is_held = held_h == time_h
    times = np.datetime64(start, "s") + np.rint(time_h * 3600).astype("timedelta64[s]")
    columns = {"sog": np.where(is_held, knots, 8.0), "nav_status": is_held * status}
    return pl.DataFrame({"mmsi": mmsi, "time": times.astype("datetime64[us]"), "lat": lat, "lon": lon, **columns})


@pytest.mark.slow
def test_planted_besettings_are_found_and_port_calls_and_waits_are_not(study):
    rng, tracks, planted = np.random.default_rng(5), [], {}
    for mmsi, name in enumerate(list(SITUATIONS) * 12, start=1):
        is_beset, origin, hours, knots, status = SITUATIONS[name]
        start, hours = at("2016-05-01T04:00") + timedelta(minutes=int(rng.integers(1440))), rng.uniform(*hours)
        every_s = rng.choice([30, 180, 900, 3600])
        rows = interrupted(mmsi, start, origin, hours, rng.uniform(*knots), status, every_s, name == "ramming", rng)
        tracks.append(rows.filter(rng.random(len(rows)) > 0.1))
        planted |= {mmsi: (start, hours)} if is_beset else {}
    study.ais("a.csv", *tracks)
    study.ice("2016-05-01", np.where(NSIDC_NORTH.centres()[1] > 55, 225, 0).astype(np.uint8), days=4)
    study.compute(*LOOKED_AT)
    found = study.query("SELECT mmsi, time, duration_h FROM besetting_candidates")
    hits = {
        mmsi
        for mmsi, time, hours in found
        if mmsi in planted and abs(time - planted[mmsi][0]) < timedelta(hours=2) and abs(hours - planted[mmsi][1]) < 3
    }
    print(f"{len(hits)} of {len(planted)} planted, among {len(found)} found")
    assert len(hits) / len(planted) >= 0.9
    assert len(hits) / len(found) >= 0.9


@pytest.mark.slow
def test_polarsterns_real_drift_is_found(study):
    rows = pl.DataFrame(
        [line.split() for line in real_data("ais/polarstern-positions.dat").read_text().splitlines() if " N " in line],
        ["date", "clock", "lat_deg", "lat_min", "north", "lon_deg", "lon_min", "east"],
        orient="row",
    ).select(
        mmsi=200_000_001,
        time=pl.concat_str("date", "clock").str.to_datetime("%Y/%m/%d%H:%M:%S"),
        **{axis: pl.col(f"{axis}_deg").cast(float) + pl.col(f"{axis}_min").cast(float) / 60 for axis in ("lat", "lon")},
    )
    study.ais("polarstern.csv", rows.filter(pl.col("time") < at("2020-05-01")))
    study.ice("2019-09-20", 95, days=224)
    study.compute(*LOOKED_AT)
    found = study.table("besetting_candidates")
    print(found.select("time", "end_time", "kind", "drift_nm").write_csv())
    # The ship moored to its floe on 4 October 2019, after a voyage from Tromsø.
    drift = found.filter(pl.col("end_time") > at("2019-10-05"))
    assert at("2019-10-03") < drift["time"].min() < at("2019-10-05")
    assert drift["duration_h"].sum() > 0.98 * 209 * 24
    assert drift.sort("duration_h")["kind"][-1] == "drifting"
    assert found["time"].min() > at("2019-09-25")


@pytest.fixture
def three_beset(study):
    study.ais("a.csv", *(interrupted(mmsi, "2016-05-01T20:00", (75 + mmsi / 2, 75), 8) for mmsi in (1, 2, 3)))
    study.write("vessels/r.csv", "mmsi,ice_class\n1,IA\n2,IA\n3,IA\n")
    study.ice("2016-05-01", 95, days=2)
    study.settings("[besetting]\nmodel_checks = false")
    study.publish()
    return study


def review(study, *decisions):
    rows = pl.read_csv(study.latest() / "besetting_candidates.csv", infer_schema=False)
    study.write("besetting_review.csv", rows.with_columns(confirmed=pl.Series(decisions)).write_csv())


def test_a_candidate_enters_the_fit_only_once_confirmed(three_beset):
    study = three_beset
    assert (
        study.query("SELECT round(duration_h), kind, confirmed FROM besetting_candidates") == [(8, "stopped", None)] * 3
    )
    assert not (study.latest() / "besetting_observations.csv").exists()
    review(study, "Yes", "no", "")
    study.publish()
    assert study.table("besetting_candidates")["confirmed"].to_list() == [True, False, None]
    assert study.query("SELECT source, mmsi, status FROM besetting_events") == [("review", 1, "used")]
    assert study.value("SELECT sum(events) FROM besetting_observations") == 1
    assert "1 of 3 candidate" in study.notes() and "All events are candidates" in study.notes()


def test_a_confirmed_candidate_that_is_also_logged_counts_once(three_beset):
    study = three_beset
    review(study, "yes", "yes", "yes")
    study.write("besetting_events.csv", "time,lat,lon,mmsi,category\n2016-05-01,75.4,75,1,\n2016-05-02,76,75.1,,B\n")
    study.compute(*LOOKED_AT)
    assert study.table("besetting_candidates")["in_log"].to_list() == [True, True, False]
    assert study.table("besetting_events")["status"].to_list() == ["used", "used", "duplicate", "duplicate", "used"]


def test_candidates_copied_into_the_log_are_still_not_events_and_an_unclear_decision_is_refused(three_beset):
    study = three_beset
    study.write("besetting_events.csv", (study.latest() / "besetting_candidates.csv").read_bytes())
    review(study, "yes", "maybe", "no")
    study.publish()
    assert not (study.latest() / "besetting_probability.csv").exists()
    assert "3 events are not confirmed" in study.notes()
    assert "`confirmed` is not yes, no or blank on line 3" in study.notes()
