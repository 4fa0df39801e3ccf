"""Killed runs, full disks, rivals and readers, with the real command."""

import resource
import shutil
import subprocess
import sys

import duckdb
import pytest

from searisk.warehouse.releases.check import release_faults
from support import StudyFolder, assert_same_results, command, searisk, searisk_process, track, wait_until

pytestmark = pytest.mark.slow

ODD_NAME = "Öl & gås 'it's' \"x\" [1] a=b 100% #?x%20y 海"


def fleet(study, name, first_mmsi):
    days = [f"2016-{month:02d}-{day:02d}T22:00" for month in (4, 5) for day in range(1, 31, 3)]
    study.ais(name, *(track(first_mmsi + n, day, 75, 60 + n, hours=4) for n, day in enumerate(days)))


def assert_releases_whole(study):
    assert [fault for name in study.releases() for fault in release_faults(study.root / "releases" / name)] == []
    assert study.latest().is_dir()


def test_a_run_killed_at_any_stage_leaves_the_last_release_whole_and_the_next_run_right(study, tmp_path):
    fleet(study, "a.csv", 1)
    study.publish()
    fleet(study, "b.csv", 100)
    store = study.root / "store"

    def more(pattern):
        before = len(list(store.glob(pattern)))
        return lambda: len(list(store.glob(pattern))) > before

    moments = [
        lambda: more("scratch/*/dagster/history"),
        lambda: more("data/ais_reports/*"),
        lambda: more("data/fixes/*"),
        lambda: more("data/daily_exposure/*"),
        lambda: more("data/ice_exposure/*"),
        lambda: more("../releases/.draft/*.csv"),
    ]
    for moment in moments:
        reached = moment()
        run = subprocess.Popen(command("run", study.root), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        wait_until(lambda run=run, reached=reached: reached() or run.poll() is not None, every_s=0.002)
        run.kill()
        assert run.wait() == -9
        assert_releases_whole(study)
    assert searisk("run", study.root).returncode == 0
    assert study.releases() == ["v0001", "v0002"]
    assert_same_results(study, study.rebuilt(tmp_path / "fresh"))


@pytest.mark.parametrize(("limit_bytes", "has_dagster_home"), [(2000, False), (30_000, True)])
def test_a_full_disk_is_one_plain_error_and_costs_nothing(study, tmp_path, limit_bytes, has_dagster_home):
    fleet(study, "a.csv", 1)
    searisk("run", study.root) if has_dagster_home else study.publish()
    fleet(study, "b.csv", 100)
    result = searisk_process(
        "run", study.root, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit_bytes, limit_bytes))
    )
    assert result.returncode == 1
    assert "Traceback" not in result.stderr
    assert study.releases() == ["v0001"]
    assert_releases_whole(study)
    assert searisk("run", study.root).returncode == 0
    assert_same_results(study, study.rebuilt(tmp_path / "fresh"))


def test_two_runs_at_once_take_turns_while_others_hold_the_databases_open(study, tmp_path):
    fleet(study, "a.csv", 1)
    study.publish()
    fleet(study, "b.csv", 100)
    code = """import duckdb, sys
held = [duckdb.connect(path) for path in sys.argv[1:]]
for _ in range(2):
    print(*(one.sql("SELECT round(sum(distance_nm)) FROM ice_exposure").fetchall()[0][0] for one in held), flush=True)
    sys.stdin.readline()
"""
    files = study.root / "warehouse.duckdb", study.latest() / "results.duckdb"
    with subprocess.Popen(
        [sys.executable, "-c", code, *files], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as colleague:
        assert colleague.stdout.readline() == "800.0 800.0\n"
        runs = [
            subprocess.Popen(command("run", study.root), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
            for _ in range(2)
        ]
        outputs = [run.communicate()[0] for run in runs]
        assert [run.returncode for run in runs] == [0, 0]
        assert sum("Another run is working" in output for output in outputs) == 1
        assert (
            searisk("query", study.root, "SELECT round(sum(distance_nm)) AS nm FROM ice_exposure").stdout
            == "nm\n1600.0\n"
        )
        assert colleague.communicate("\n\n")[0] == "800.0 800.0\n"
    assert study.releases() == ["v0001", "v0002"]
    assert_releases_whole(study)
    assert_same_results(study, study.rebuilt(tmp_path / "fresh"))


def test_a_study_works_under_an_odd_path_and_after_it_has_moved(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
    study = StudyFolder(tmp_path / ODD_NAME)
    fleet(study, f"{ODD_NAME}.csv", 1)
    study.lines(a=[(75, 60), (75, 62)])
    assert searisk("run", study.root).returncode == 0
    moved = StudyFolder(shutil.move(study.root, tmp_path / "new home"))
    assert "0 files read, 0 days recomputed" in searisk("run", moved.root).stdout
    with duckdb.connect(moved.root / "warehouse.duckdb", read_only=True) as warehouse:
        assert warehouse.sql("SELECT count(DISTINCT ship_id) FROM positions").fetchall() == [(20,)]
    fleet(moved, "b.csv", 100)
    assert searisk("run", moved.root).returncode == 0
    assert moved.distance_nm() == pytest.approx(1600, rel=1e-5)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["new home"]
