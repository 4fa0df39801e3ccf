"""The demo and its release, through the real command and the real Dagster."""

import json
import subprocess
import sys

import dagster as dg
import duckdb
import frictionless
import polars as pl
import pytest
from scipy import stats

from searisk.assets.machinery.catalog import STAGES
from searisk.models.besetting.rates import reconstructed_rate_per_nm
from searisk.pipelines.definitions import build_definitions
from searisk.warehouse.tables.registry import all_tables
from support import searisk


def test_the_summary_has_the_headlines_and_with_verbose_all_else(demo):
    assert len(demo.output.splitlines()) <= 14
    for text in ("rows kept", "Collisions (synthetic)", "Groundings", "Besetting", "Lives lost", "releases/v0001"):
        assert text in demo.output
    verbose = searisk("run", demo.root, "--verbose")
    for text in ("duplicate", "jump", *demo.table("notes")["message"]):
        assert text in verbose.stdout + verbose.stderr


def test_the_release_is_a_valid_data_package(demo):
    report = frictionless.validate(str(demo.latest() / "datapackage.json"))
    assert report.valid, report.flatten(["title", "message"])
    descriptor = json.loads((demo.latest() / "datapackage.json").read_text())
    assert {resource["path"] for resource in descriptor["resources"]} | {"datapackage.json"} == {
        path.name for path in demo.latest().iterdir()
    }
    assert descriptor["searisk"]["synthetic"]
    assert all(len(file["sha256"]) == 64 for file in descriptor["searisk"]["inputs"])


def test_every_result_table_is_there_and_the_same_in_all_three_forms(demo):
    with duckdb.connect(demo.latest() / "results.duckdb", read_only=True) as database:
        for name in (name for name, declared in all_tables().items() if declared.place == "release"):
            parquet = pl.read_parquet(demo.latest() / f"{name}.parquet")
            assert len(parquet), name
            assert parquet["synthetic"].all()
            assert database.table(name).pl().equals(parquet), name
            assert pl.read_csv(demo.latest() / f"{name}.csv", schema=parquet.schema).equals(parquet), name


def test_cleaning_gives_back_exactly_the_simulated_arctic_fleet(demo):
    with duckdb.connect(demo.root / "warehouse.duckdb", read_only=True) as warehouse:
        counts = warehouse.sql(
            "SELECT count(*), count(DISTINCT ship_id) FROM positions WHERE mmsi < 200001000"
        ).fetchall()
    assert counts == [(72 * 72 * 72, 72)]  # ships, days, reports a day


def test_the_events_are_as_many_as_the_known_rates_give_over_the_measured_miles(demo):
    cells = demo.query("SELECT category, concentration_class, distance_nm, events FROM besetting_observations")
    expected = sum(reconstructed_rate_per_nm(category, x) * distance_nm for category, x, distance_nm, _ in cells)
    low, high = stats.poisson.interval(0.99, expected)
    assert 20 < low <= sum(cell[3] for cell in cells) <= high


def test_dagster_recorded_every_asset_with_its_months_and_checks(demo):
    with dg.DagsterInstance.from_config(str(demo.root / "store/dagster")) as instance:
        assert not instance.telemetry_enabled
        assert {run.status for run in instance.get_runs()} == {dg.DagsterRunStatus.SUCCESS}
        assert {"2016-05-01", "2017-11-01"} <= instance.get_materialized_partitions(dg.AssetKey("positions"))
        for stage in STAGES:
            event = instance.get_latest_materialization_event(dg.AssetKey(stage.name))
            assert "dagster/row_count" in event.asset_materialization.metadata
        check = dg.AssetCheckKey(dg.AssetKey("besetting_probability"), "rhat")
        assert instance.get_latest_asset_check_evaluation_record(check).evaluation.passed


def test_the_definitions_load(tmp_path):
    dg.Definitions.validate_loadable(build_definitions(tmp_path))


def test_a_second_run_does_nothing_and_needs_no_dagster(demo):
    manifest = (demo.root / "store/manifest.json").stat().st_mtime_ns
    command = [sys.executable, "-X", "importtime", "-m", "searisk.pipelines.cli", "run", demo.root]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "0 files read, 0 days recomputed" in result.stdout
    assert " duckdb\n" in result.stderr
    assert " dagster\n" not in result.stderr
    assert (demo.releases(), (demo.root / "store/manifest.json").stat().st_mtime_ns) == (["v0001"], manifest)


def test_query_prints_csv_when_piped_and_explains_a_mistake(demo):
    result = searisk("query", demo.root, "SELECT mmsi, category FROM vessels WHERE mmsi = 200000001")
    assert result.stdout == "mmsi,category\n200000001,A\n"
    result = searisk("query", demo.root, "FROM ships")
    assert result.returncode == 2
    assert "vessels" in result.stderr


def test_besetting_fit_repeats_the_releases_fit_from_its_csv(demo, tmp_path):
    result = searisk("besetting", "fit", demo.latest() / "besetting_observations.csv", "--out", tmp_path / "out")
    assert result.returncode == 0, result.stderr
    ours, released = (pl.read_csv(folder / "besetting_probability.csv") for folder in (tmp_path / "out", demo.latest()))
    assert ours["mean"].to_list() == pytest.approx(released["mean"].to_list())
