import re

import polars as pl
import pytest

from searisk.pipelines.update import month_ranges
from support import searisk, track, voyage


@pytest.mark.slow
def test_an_empty_study_runs_and_says_what_to_do(tmp_path):
    assert searisk("init", tmp_path / "new").returncode == 0
    result = searisk("run", tmp_path / "new")
    assert result.returncode == 0
    assert "Put AIS files into" in result.stdout


def test_wrong_calls_exit_with_2_and_one_plain_message(study, tmp_path):
    study.settings("[ais]\nmax_gap = 3")
    calls = {
        "max_gap_h": ("run", study.root),
        "not a study": ("run", tmp_path / "nowhere"),
        "already a study": ("init", study.root),
        "not a demo": ("demo", study.root),
        "no file": ("besetting", "fit", tmp_path / "none.csv", "--out", tmp_path),
    }
    for message, arguments in calls.items():
        result = searisk(*arguments)
        assert result.returncode == 2
        assert message in result.stderr.splitlines()[-1]
        assert "Traceback" not in result.stderr
    assert (study.root / "searisk.toml").read_text() == "[ais]\nmax_gap = 3"


@pytest.mark.slow
def test_bad_files_are_named_with_their_causes_and_cost_no_other_data(study):
    rows = track(1, "2016-08-31T23:00", 75, 70)
    study.ais("good.csv", rows)
    rows.write_parquet(study.path("ais/cut.parquet"))
    bad = {
        "ais/cut.parquet": (study.path("ais/cut.parquet").read_bytes()[:-40], "damaged or cut short"),
        "ais/empty.csv": ("", "empty"),
        "ais/register.csv": ("mmsi,ice_class\n1,IA\n", "no column for time"),
        "ice/nt_20160831_f17_nrt_n.bin": ("<!DOCTYPE html>", "web page"),
        "vessels/notes.txt": ("Remember the milk", "no column for mmsi or imo"),
        "areas.geojson": ("{]", "not valid GeoJSON"),
    }
    for name, (content, _) in bad.items():
        study.write(name, content)
    study.write("besetting_event.csv", "misnamed")

    strict = searisk("run", study.root, "--strict")
    assert (strict.returncode, study.releases()) == (1, [])
    result = searisk("run", study.root)
    assert result.returncode == 0
    refused = dict(study.query("SELECT file, message FROM ingest_files WHERE status = 'refused'"))
    for name, (_, cause) in bad.items():
        assert cause in refused[f"inputs/{name}"]
        for output in (strict.stderr, result.stderr):
            assert any(name in line and cause in line for line in output.splitlines())
    assert "Not read: besetting_event.csv" in result.stderr
    assert study.distance_nm() == pytest.approx(20, rel=1e-5)


@pytest.mark.slow
def test_a_failed_check_exits_with_1_and_publishes_nothing(study, tmp_path):
    study.ais("a.csv", track(1, "2016-05-01T01:00", 75, 70))
    study.ice("2016-05-01", 95)
    study.write("vessels/r.csv", "mmsi,ice_class\n1,IA\n")
    study.write("besetting_events.csv", "time,lat,lon,category\n" + "2016-05-01,75,70,B\n" * 20)
    study.settings("checks.blocking = ['besetting_probability']\n[besetting]\ndraws = 10")
    (tmp_path / "t.csv").write_text("category,area,concentration_class,distance_nm,events\nB,Kara,9,20,20\n")
    fit = ("besetting", "fit", tmp_path / "t.csv", "--out", tmp_path / "out", "--draws", 10)
    for result in (searisk("run", study.root), searisk(*fit)):
        assert result.returncode == 1
        assert "effective sample size" in result.stderr
        assert "Traceback" not in result.stderr
    assert study.releases() == []
    assert not (tmp_path / "out").exists()


def test_nearby_months_share_a_run():
    days = ["2016-12-31", "2017-02-01", "2017-02-02", "2019-08-01"]
    assert month_ranges(days) == [("2016-12", "2017-02"), ("2019-08", "2019-08")]


def test_a_run_on_ais_alone_is_short_says_nothing_of_ice_and_shows_a_refused_network(study):
    ships = [voyage(ship, "2020-01-01T10:00", *[(0, 0), (9, 0)][:: (-1) ** ship], origin=(29, -94)) for ship in (1, 2)]
    study.ais("a.csv", *ships, track(3, "2020-01-01T11:30", 29, -94).with_columns(ice_class=pl.lit("odd")))
    study.write("network.geojson", "{}")
    result = searisk("run", study.root)
    output = result.stdout + result.stderr
    assert len(output.splitlines()) <= 12 and not re.search(r"\b(ice|Skipped|1 days|1 files)\b", output)
    assert "inputs/network.geojson was refused" in result.stderr.splitlines()[0]
    assert "AIS of 3 ships on 1 day" in output and "searisk network suggest" in output
    assert not study.table("notes").filter(pl.col("message").str.contains(r"\bice\b"), level="warning").height

    study.ice("2016-01-01", 50)
    study.compute()
    assert {"ice_known", "category_known", "ice_class_without_category"} <= set(
        study.table("notes").filter(level="warning")["code"]
    )
