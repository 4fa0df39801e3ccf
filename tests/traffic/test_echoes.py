"""Reports that come again under a later time, and the warnings for faults that cannot be mended."""

from datetime import timedelta

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from searisk.traffic.echoes import find_echoes
from searisk.warehouse.settings.tracks import AisSettings
from support import track

SHIP = 230000001
ROWS = st.tuples(
    st.integers(1, 2), st.integers(0, 150), st.sampled_from([60.0, 60.1]), st.sampled_from([0.0, 9.0, None]),
    st.sampled_from([10.0, 20.0, None]),
)  # fmt: skip


def sailing(start="2016-05-01T04:00", mmsi=SHIP):
    """72 NM."""
    return track(mmsi, start, 70, 60, course=70, knots=12, hours=6, every_s=10)


def later(rows, seconds):
    return rows.with_columns(pl.col("time") + timedelta(seconds=seconds))


@given(st.lists(ROWS, min_size=20, max_size=60))
def test_echoes_are_those_of_a_search_pair_by_pair(rows):
    rows = sorted(rows, key=lambda row: row[:2])
    schema = {"sender": int, "time": int, "lat": float, "sog_kn": float, "cog_deg": float}
    frame = pl.DataFrame(rows, schema, orient="row").with_columns(time=pl.from_epoch(60 * pl.col("time")), lon=5.0)
    expected = [
        bool(rest[1] and rest[2])
        and any(other == sender and 0 < minute - then < 60 and same == rest for other, then, *same in rows)
        for sender, minute, *rest in rows
    ]
    assert find_echoes(frame.to_arrow(), AisSettings()).tolist() == expected


@pytest.mark.parametrize("start", ["2016-05-01T04:00", "2016-05-01T21:00"], ids=["by day", "over midnight"])
def test_late_copies_add_no_distance_and_no_ship(study, start):
    delays = {SHIP: (33, 1), SHIP + 1: (120, 1), SHIP + 2: (601, 20), SHIP + 3: (1803, 1)}
    copies = [later(sailing(start, mmsi)[::every], seconds) for mmsi, (seconds, every) in delays.items()]
    study.ais("coast.csv", *(sailing(start, mmsi) for mmsi in delays))
    study.ais("satellite.csv", *(rows.with_columns(name=pl.lit("NAMED")) for rows in copies))
    study.compute()
    distances = study.query("SELECT ship_id, sum(distance_nm) FROM daily_exposure GROUP BY ALL")
    assert dict(distances) == pytest.approx({str(mmsi): 72 for mmsi in delays}, rel=1e-5)
    assert study.query("SELECT DISTINCT name FROM vessels") == [("NAMED",)]
    assert study.drops() == {"duplicate": sum(map(len, copies))}
    assert "may be too high" not in study.notes()


def test_a_frozen_position_is_no_stop_and_costs_no_distance(study):
    rows = sailing()
    frozen = rows[360:1440].select("time").join(rows[359].drop("time"), how="cross")
    study.ais("a.csv", rows[:360], frozen, rows[1440:])
    study.compute()
    assert study.distance_nm() == pytest.approx(72, rel=1e-5)
    assert study.drops() == {"duplicate": len(frozen)}


def test_reports_out_of_step_are_warned_of(study):
    study.ais("a.csv", sailing()[::2], later(sailing()[1::2], 33))
    study.compute()
    assert "reported speeds give 72 NM" in study.notes()


def test_a_speed_stuck_at_zero_is_warned_of(study):
    study.ais("a.csv", sailing(), sailing(mmsi=SHIP + 1).with_columns(sog=0.0))
    study.compute()
    assert "Ships moved 72 NM while they reported lying still" in study.notes()


def test_late_copies_without_a_course_are_warned_of_and_are_no_escort(study):
    study.write("vessels/r.csv", f"mmsi,icebreaker\n{SHIP},yes\n")
    study.ais("a.csv", sailing().drop("cog"), later(sailing()[::20], 241).drop("cog"))
    study.compute()
    second_nm = study.value(f"SELECT sum(distance_nm) FROM daily_exposure WHERE ship_id = '{SHIP}-2'")
    assert f"Second ships on an MMSI make {second_nm / study.distance_nm():.0%} of the distance" in study.notes()
    assert study.value("SELECT count(*) FROM escort_steps") > 0
    assert study.table("escort_episodes").is_empty()
