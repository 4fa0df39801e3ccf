"""How the store keeps AIS, and the way there from format 1."""

import json
import subprocess
import sys
import tarfile
from pathlib import Path

import duckdb
import polars as pl
import pyarrow.parquet as pq
import pytest

from searisk.warehouse.store import Store
from searisk.warehouse.tables.registry import table
from support import StudyFolder, assert_same_results, searisk, track, voyage

RELEASED = Path(__file__).parents[1] / "fixtures" / "d082abb.tar.xz"
KILLED_AFTER = """
import os, pkgutil, sys
from searisk.pipelines.cli import main
owner, name, sign = pkgutil.resolve_name(sys.argv[2]), *sys.argv[3:]
sound = getattr(owner, name)
def fatal(*arguments):
    result = sound(*arguments)
    if sign in str(arguments):
        os.kill(os.getpid(), 9)
    return result
setattr(owner, name, fatal)
sys.argv[1:] = "run", sys.argv[1]
main()
"""


def report_files(study):
    store = Store(study.root / "store")
    return [
        store.path(part) for entry in store.manifest.entries("ais_reports").values() for part in entry.parts.values()
    ]


def test_a_file_has_only_the_columns_with_values_and_the_view_has_all(study):
    study.ais("a.csv", track(2, "2016-06-01T00:00", 70, 40), track(1, "2016-06-01T00:00:00", 71, 40))
    study.ais("b.csv", voyage(3, "2016-06-01T00:00", (0, 0), (5, 0), name="SYNTHETIC"))
    study.compute()
    files = [pq.read_table(path) for path in report_files(study)]
    assert sorted("name" in rows.column_names for rows in files) == [False, True]
    for rows in files:
        assert "imo" not in rows.column_names and rows["sender"].to_pylist() == sorted(rows["sender"].to_pylist())
    described = study.query("DESCRIBE ais_reports")
    assert [row[0] for row in described] == table("ais_reports").schema.names
    assert ("time", "TIMESTAMP") in [row[:2] for row in described]
    assert study.query("SELECT DISTINCT sender, name FROM ais_reports ORDER BY 1") == [
        (1, None),
        (2, None),
        (3, "SYNTHETIC"),
    ]


def test_microseconds_are_kept(study):
    study.write("ais/a.csv", "mmsi,time,lat,lon\n1,2016-06-01 00:00:00.000123,70,40\n1,2016-06-01 00:00:09.5,70,40\n")
    study.compute()
    assert study.query("SELECT microsecond(time) FROM ais_reports ORDER BY 1") == [(123,), (9_500_000,)]


@pytest.mark.slow
def test_the_migration_needs_no_raw_file_and_survives_being_killed(tmp_path):
    for name in ("killed", "calm"):
        with tarfile.open(RELEASED) as packed:
            packed.extractall(tmp_path / name, filter="data")
    study, calm = StudyFolder(tmp_path / "killed"), StudyFolder(tmp_path / "calm")
    assert not list(study.root.glob("inputs/ais/*"))
    old = duckdb.read_parquet(list(map(str, report_files(study))))
    before = old.order("ALL").fetchall()
    for moment in (
        ("searisk.warehouse.store.parts:Store", "adopt", "ais_reports"),
        ("searisk.warehouse.store.manifest", "write_atomically", '"format":2'),
        ("searisk.warehouse.store.parts:Store", "adopt", "fixes"),
    ):
        assert subprocess.run([sys.executable, "-c", KILLED_AFTER, study.root, *moment]).returncode == -9
    for one in (study, calm):
        assert searisk("run", one.root).returncode == 0
    assert study.query(f"SELECT {', '.join(old.columns)} FROM ais_reports ORDER BY ALL") == before
    assert all(pq.read_metadata(path).num_columns < len(old.columns) for path in report_files(study))
    assert json.loads((study.root / "store/manifest.json").read_text())["format_version"] == 2
    assert_same_results(study, calm)
    assert searisk("check", study.root).returncode == 0

    study.settings((study.root / "searisk.toml").read_text() + "[ais]\nmax_gap_h = 0.01\n")
    study.compute("track_segments")
    assert study.value("SELECT sum(distance_nm) FROM track_segments") == 0 < calm.distance_nm()


def test_one_more_day_sums_only_its_own_month_again_and_equals_a_rebuild(study, tmp_path):
    def day(number, **columns):
        start = pl.select(pl.datetime(2016, 5, 1, 12) + pl.duration(days=number)).item().isoformat()
        return voyage(1 + number // 31, start, *[(0, 0), (9, 0)][:: (-1) ** number], every_s=600, **columns)

    def kept():
        return set(Store(study.root / "store").manifest.entries("kept"))

    study.ais("a.csv", *map(day, range(35)))
    study.compute()
    before = kept()
    study.ais("b.csv", day(35, ship_type=80))
    study.compute()
    for name in ("density_cells", "daily_exposure", "track_segments"):
        may_and_june = {key for key in kept() if key.startswith(name)}
        assert (len(may_and_june), len(may_and_june & before)) == (2, 1)
    assert study.distance_nm() == pytest.approx(36 * 9, rel=0.01)

    study.write("vessels/r.csv", "mmsi,ship_type\n1,60\n")
    study.compute()
    assert_same_results(study, study.rebuilt(tmp_path / "fresh"))
    assert set(study.table("traffic_density")["ship_type"]) == {"all", "passenger_ship", "oil_products_tanker"}
