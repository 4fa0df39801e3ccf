"""Encounters that are kept by week, and releases too large to hold."""

import json
from datetime import datetime, timedelta

import duckdb
import frictionless
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from searisk.assets.encounters import listing, weeks
from searisk.warehouse.releases import large
from searisk.warehouse.results import open_release
from support import StudyFolder, assert_same_results, searisk, voyage

SIZE = {"length": 120, "width": 20}


def meetings(study, day, first_m=100):
    """Six pairs meet in the day, each further apart than the one before."""
    start = datetime.fromisoformat(day)
    tracks = [
        voyage(2 * hour + side + 1, start + timedelta(hours=3 * hour + 1), *ends[:: 1 - 2 * side], **SIZE)
        for hour in range(6)
        for side in (0, 1)
        for ends in [[(east, side * (first_m + 100 * hour) / 1852) for east in (-3, 3)]]
    ]
    study.ais(f"{day}.csv", *tracks)


def three_weeks(study):
    for day, first_m in {"2024-05-31": 130, "2024-06-15": 100, "2024-07-01": 160}.items():
        meetings(study, day, first_m)


def in_order(rows):
    return rows.sort("time", "ship_id_a")


def test_one_more_day_lists_only_its_own_week_again_and_equals_a_rebuild(study, tmp_path, monkeypatch):
    three_weeks(study)
    study.compute("encounters")
    listed, list_week = [], weeks._week
    monkeypatch.setattr(weeks, "_week", lambda *given: listed.append(given[2]) or list_week(*given))
    meetings(study, "2024-07-05", 70)
    study.compute("encounters")
    assert listed == [["2024-07-01", "2024-07-05"]]
    assert study.table("encounters").sort("rank")["distance_m"].head(4).to_list() == pytest.approx(
        [70, 100, 130, 160], abs=1
    )
    three_weeks(fresh := StudyFolder(tmp_path / "fresh"))
    meetings(fresh, "2024-07-05", 70)
    fresh.compute("encounters")
    assert_same_results(study, fresh)


@pytest.mark.parametrize("start", ["2024-06-14T22:00", "2024-06-30T22:00", "2024-06-30T21:59:30"])
def test_a_ship_that_meets_a_tug_and_its_barge_at_a_weeks_end_counts_once(study, start):
    tug = voyage(1, start, (-12, 0), (12, 0), knots=6, length=30, width=10, ship_type=52)
    barge = voyage(2, start, (-12.1, 0), (11.9, 0), knots=6, **SIZE)
    study.ais("a.csv", tug, barge, voyage(3, start, (12, 0.1), (-12, 0.1), knots=6, **SIZE))
    study.compute("encounters")
    assert study.query("SELECT reason FROM encounters ORDER BY ALL") == [("counted_with_unit",), ("unit",), (None,)]


@pytest.mark.slow
def test_a_table_too_large_to_hold_is_published_as_a_small_one_is(study, tmp_path, monkeypatch):
    three_weeks(study)
    study.publish()
    monkeypatch.setattr(large, "ROWS", 10)
    three_weeks(streamed := StudyFolder(tmp_path / "streamed"))
    streamed.publish()
    assert (streamed.latest() / "encounters.csv").read_bytes() == (study.latest() / "encounters.csv").read_bytes()
    rows = open_release(study.root)["encounters"]
    assert len(rows) == 18
    assert_frame_equal(open_release(streamed.root)["encounters"], rows)
    with duckdb.connect(streamed.latest() / "results.duckdb", read_only=True) as database:
        assert_frame_equal(database.table("encounters").pl(), rows)


@pytest.mark.slow
def test_a_lean_release_shares_its_past_weeks_and_still_gives_the_whole_table(study, monkeypatch):
    three_weeks(study)
    study.publish()
    whole = open_release(study.root)["encounters"].with_columns(pl.when(pl.col("rank") <= 2).then("rank"))
    monkeypatch.setattr(large, "ROWS", 10)
    monkeypatch.setattr(large, "FEATURES", 1)
    monkeypatch.setattr(listing, "_RANKED_BY_WEEK", 2)
    study.settings("[releases]\nlean = true")
    study.publish()
    before = study.latest()
    assert not (before / "encounters.csv").exists() and not (before / "unintended_encounters.geojson").exists()
    assert (before / "key_figures.csv").exists()
    monkeypatch.chdir(before)
    with duckdb.connect("results.duckdb", read_only=True) as database:
        forms = (
            open_release(study.root)["encounters"],
            pl.read_parquet("encounters.parquet"),
            database.table("encounters").pl(),
        )
    for rows in forms:
        assert_frame_equal(in_order(rows), in_order(whole))
    assert frictionless.validate("datapackage.json").valid
    assert "table_schema" in json.dumps(json.loads((before / "datapackage.json").read_text())["resources"])

    meetings(study, "2024-07-05", 70)
    study.publish()
    shared = {
        path.stem: path.samefile(before / "encounters.parquet" / path.name) for path in study.latest().glob("*/*")
    }
    assert shared == {"2024-05-27": True, "2024-06-10": True, "2024-07-01": False, "closest": False}
    assert searisk("query", study.root, "SELECT count(*), max(rank) FROM encounters").stdout.split()[1] == "24,2"
    assert "encounters" in searisk("release", "diff", study.root).stdout
    assert searisk("release", "verify", study.root).returncode == 0
    (study.latest() / "encounters.parquet/2024-07-01.parquet").write_bytes(b"")
    assert "2024-07-01.parquet has changed" in (said := searisk("release", "verify", study.root)).stdout + said.stderr
