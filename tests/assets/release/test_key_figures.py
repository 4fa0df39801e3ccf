"""One table of answers, whose grades are earned."""

import shutil
from datetime import date

import geopandas
import numpy as np
import polars as pl
import pytest
import shapely

from searisk.simulate.streams import Kind, Stream, sail_streams
from support import StudyFolder, place, searisk

pytestmark = pytest.mark.slow
LINE, SHIPS = [place(-5, 0), place(5, 0)], (Kind("tanker", 80, (150, 200), (9, 15)),)
SETTINGS = "collision.resamples = 100\n[accidents]\nlog_start = 1724-01-01\nlog_end = 2023-12-31\n"


def sail(study, days):
    streams = Stream([place(-6, 0), place(6, 0)], 60, SHIPS, 0, 100).both_ways()
    reports = sail_streams(streams, date(2024, 6, 1), days, np.random.default_rng(1), first_mmsi=1, every_s=120).reports
    study.ais("a.csv", reports.with_columns(draught=9.0))


def figures(study):
    study.compute("key_figures")
    return {(row["figure"], row["model"]): row for row in study.table("key_figures").to_dicts()}


def grades(study):
    return {key: row["trust"] for key, row in figures(study).items()}


def record(study, count):
    rows = [(f"{1900 + n % 120}-05-{1 + n // 120:02d}", *place(0, 0.01), "collision") for n in range(count)]
    study.write("accidents.csv", pl.DataFrame(rows, ["time", "lat", "lon", "accident_type"], orient="row").write_csv())


@pytest.fixture(scope="module")
def fortnight(tmp_path_factory):
    study = StudyFolder(tmp_path_factory.mktemp("fortnight"))
    sail(study, 15)
    study.lines(main=(LINE, {"width_m": 1500}))
    shoal = shapely.Point(place(0, 1.5)[::-1]).buffer(0.005)
    sea = shapely.box(24, 59.5, 26, 60.5).difference(shoal)
    study.path("depths").mkdir()
    geopandas.GeoDataFrame({"depth_m": [2, 50]}, geometry=[shoal, sea], crs=4326).to_file(study.path("depths/d.gpkg"))
    study.settings(SETTINGS)
    study.compute("key_figures")
    return study


@pytest.fixture
def water(fortnight, tmp_path):
    return StudyFolder(shutil.copytree(fortnight.root, tmp_path / "water"))


TRACKS, LEGS, AGROUND = ("collisions", "tracks"), ("collisions", "legs"), ("groundings", "legs")


def test_each_figure_has_one_lead_and_the_whole_interval_of_its_table(fortnight):
    found = figures(fortnight)
    assert {key: (row["lead"], row["trust"], row["warnings"]) for key, row in found.items()} == {
        TRACKS: (True, "rough", ""), LEGS: (False, "rough", ""), AGROUND: (True, "rough", ""),
    }  # fmt: skip
    for key, name, own, wide in (
        (TRACKS, "track_collision_by_group", {"collision_type": "all"}, ""),
        (LEGS, "collision_totals", {}, "wide_"),
        (AGROUND, "grounding_totals", {"accident_type": "grounding"}, "wide_"),
    ):
        total = fortnight.table(name).filter(ship_group="all", **own)
        assert total["frequency_per_year", f"{wide}q025", f"{wide}q975"].row(0) == tuple(
            found[key][one] for one in ("value", "low", "high")
        )
        assert found[key]["high"] > 3 * found[key]["low"]


def test_only_a_record_of_ten_accidents_that_fits_makes_a_figure_fair(water):
    expected = round(300 * figures(water)[LEGS]["value"])
    assert expected >= 12
    record(water, expected)
    assert [grades(water)[key] for key in (TRACKS, LEGS, AGROUND)] == ["fair", "fair", "rough"]
    water.settings(SETTINGS + "calibrate = true")
    assert grades(water)[LEGS] == "rough" and "calibrated" in figures(water)[LEGS]["warnings"]
    water.settings(SETTINGS.replace("1724", str(2024 - round(300 * 5 / expected))))
    water.write(
        "accidents.csv", "time,lat,lon,accident_type\n" + "".join(f"202{n},60,25,collision\n" for n in range(4))
    )
    assert grades(water)[LEGS] == "rough" and "too small" in figures(water)[LEGS]["reason"]
    water.settings(SETTINGS)
    record(water, 5 * expected)
    assert [grades(water)[key] for key in (TRACKS, LEGS, AGROUND)] == ["weak", "weak", "rough"]


def test_a_warning_counts_against_the_figures_that_it_touches_and_no_others(water):
    water.write("depths/broken.tif", "no grid")
    assert grades(water) == {TRACKS: "rough", LEGS: "rough", AGROUND: "weak"}
    water.path("depths/broken.tif").unlink()
    water.write("ais/broken.csv", "no,ships\n1,2\n")
    assert {(row["trust"], row["warnings"]) for row in figures(water).values()} == {("weak", "file_refused")}


def test_neither_less_data_nor_a_trip_through_iwrap_raises_a_grade(water, tmp_path):
    def through_iwrap(name):
        assert searisk("network", "export", water.root, "--out", tmp_path / f"{name}.xml").returncode == 0
        other = StudyFolder(tmp_path / name)
        other.write("iwrap.xml", (tmp_path / f"{name}.xml").read_bytes())
        other.settings(SETTINGS)
        record(other, round(300 * figures(other)[LEGS]["value"]))
        return figures(other)[LEGS]

    sail(water, 1)
    record(water, round(300 * figures(water)[LEGS]["value"]))
    assert grades(water)[LEGS] == "rough" and "few_days" in figures(water)[AGROUND]["warnings"]
    imported = through_iwrap("day")
    assert imported["lead"] and imported["trust"] == "rough" and "bear it out" in imported["reason"]
    water.ais("a.csv", pl.read_csv(water.path("ais/a.csv")).filter(pl.col("time") < "2024-06-01T08"))
    assert grades(water)[LEGS] == "weak" and "8 h of AIS" in figures(water)[LEGS]["reason"]
    assert through_iwrap("hours")["warnings"].startswith("weak_source")


def test_a_withheld_figure_keeps_its_row_with_the_reason_and_the_other_model_leads(water, monkeypatch):
    monkeypatch.setattr("searisk.assets.encounters.frequency.hot_spots", None)
    water.may_fail = True
    water.settings("track_collisions.exclude_pairs = [[1, 2]]\n" + SETTINGS)
    found = figures(water)
    assert (found[TRACKS]["value"], found[TRACKS]["trust"], found[TRACKS]["lead"]) == (None, "withheld", False)
    assert "track_collision_frequency failed" in found[TRACKS]["reason"]
    assert (found[LEGS]["lead"], found[LEGS]["trust"]) == (True, "rough")
