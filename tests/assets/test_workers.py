import os
import shutil
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pytest
from distributed import Client, LocalCluster

import searisk
from searisk.assets.tracks.stages import Positions
from searisk.traffic.steps import whole_runs
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.store import Store
from searisk.warehouse.study import open_study
from support import (
    StudyFolder,
    assert_same_results,
    displace,
    place,
    searisk_process,
    track,
    voyage,
    wait_until,
)

pytestmark = pytest.mark.slow


def fleet_study(root, settings):
    study = StudyFolder(root)
    study.settings(f"[compute]\n{settings}")
    for day in range(1, 9):
        start = f"2016-06-{day:02}T23:00"
        ships = [voyage(230_000_000 + 10 * day + ship, start, (-12, ship / 9), (12, ship / 9)) for ship in range(4)]
        study.ais(f"{day}.csv", *ships, ships[0], displace(track(273_000_000 + day, start, 76, 70), [5]))
    study.write("ais/broken.csv", "not,AIS\n1,2\n")
    study.ice("2016-06-01", 40, days=9)
    study.lines(lane=[place(-10, 0), place(10, 0)])
    return study


@pytest.fixture(scope="module")
def one_core(tmp_path_factory):
    study = fleet_study(tmp_path_factory.mktemp("one_core"), "cores = 1")
    study.compute()
    assert study.table("ice_exposure")["distance_nm"].sum() > 900
    return study


def test_neither_threads_nor_the_size_of_batches_change_a_result(one_core, tmp_path, monkeypatch):
    for name, rows in {
        "traffic.steps.BATCH_FIXES": 37,
        "warehouse.report_files.FILE_ROWS": 300,
        "warehouse.report_files._BLOCK_ROWS": 50,
        "traffic.cleaning.shares.SHARE_ROWS": 120,
        "traffic.cleaning.shares._MANY_FILES": 1,
    }.items():
        monkeypatch.setattr(f"searisk.{name}", rows)
    study = fleet_study(tmp_path, "cores = 2")
    study.compute()
    assert_same_results(study, one_core)


def test_dask_gives_the_same_tables_also_when_a_worker_is_killed_at_work(one_core, tmp_path):
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with LocalCluster(**options) as cluster, Client(cluster) as client, ThreadPoolExecutor(1) as background:
        study = fleet_study(tmp_path, f'scheduler = "{cluster.scheduler_address}"')
        start = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        start += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        workers = [subprocess.Popen([*start, "--name", f"worker-{number}"]) for number in range(2)]

        def first_is_cleaning():
            [first] = [one for one in list(cluster.scheduler.workers.values()) if one.name == "worker-0"]
            return any(task.key.startswith("positions") for task in list(first.processing))

        try:
            client.wait_for_workers(2, timeout=120)
            run = background.submit(searisk_process, "run", tmp_path)
            wait_until(lambda: run.done() or first_is_cleaning(), every_s=0.002)
            assert not run.done(), run.result()
            os.kill(workers[0].pid, signal.SIGKILL)
            assert run.result().returncode == 0
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert_same_results(study, one_core)
    assert study.table("ingest_files").equals(one_core.table("ingest_files"))


@contextmanager
def cluster_with(folder, *before, **environment):
    """A scheduler, and one worker that is started apart in its own folder, through the command `before`."""
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    folder.mkdir(exist_ok=True)
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        start = [*before, sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        start += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        with subprocess.Popen(start, cwd=folder, env=os.environ | environment) as worker:
            try:
                client.wait_for_workers(1, timeout=120)
                yield cluster, worker
            finally:
                worker.kill()


def test_a_worker_with_other_code_is_refused(tmp_path):
    shutil.copytree(next(iter(searisk.__path__)), tmp_path / "other/searisk")
    (tmp_path / "other/searisk/assets/machinery/dask_workers.py").unlink()
    with cluster_with(tmp_path / "worker", PYTHONPATH=str(tmp_path / "other")) as (cluster, _):
        study = fleet_study(tmp_path / "study", f'scheduler = "{cluster.scheduler_address}"')
        with pytest.raises(SeariskError, match="has another version of searisk"):
            study.compute()


def test_a_worker_that_cannot_see_the_study_is_refused(tmp_path):
    hiding = [
        "unshare",
        "--map-root-user",
        "--mount",
        "sh",
        "-c",
        'mount -t tmpfs none "$0" && exec "$@"',
        tmp_path / "study",
    ]
    (tmp_path / "study").mkdir()
    if not shutil.which("unshare") or subprocess.run([*hiding, "true"], check=False).returncode:
        pytest.skip("this system cannot hide a folder from a process")
    with cluster_with(tmp_path / "worker", *hiding) as (cluster, _):
        study = fleet_study(tmp_path / "study", f'scheduler = "{cluster.scheduler_address}"')
        with pytest.raises(SeariskError, match="cannot see"):
            study.compute()


def test_a_run_gives_up_when_the_last_worker_has_gone_and_when_there_is_none(tmp_path):
    with cluster_with(tmp_path / "worker") as (cluster, worker), ThreadPoolExecutor(1) as background:
        study = fleet_study(tmp_path / "study", f'scheduler = "{cluster.scheduler_address}"\nconnect_s = 3')
        run = background.submit(study.compute)
        wait_until(lambda: run.done() or cluster.scheduler.tasks, every_s=0.002)
        worker.kill()
        for attempt in (run.result, study.compute):
            with pytest.raises(SeariskError, match="no worker for 3 s"):
                attempt()


def test_a_scheduler_that_does_not_answer_is_named(tmp_path):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        study = fleet_study(tmp_path, f'scheduler = "{address}"\nconnect_s = 0.2')
        with pytest.raises(SeariskError, match=f"{address} cannot be reached"):
            study.compute()


def test_the_memory_setting_limits_duckdb_and_the_days_at_once(tmp_path):
    opened = open_study(fleet_study(tmp_path, "memory_gb = 1.5").root)
    stage = Positions(opened, Store(opened.store))
    limit = stage.connection.sql("SELECT parse_formatted_bytes(current_setting('memory_limit'))").fetchall()[0][0]
    assert stage.allowance.tasks == 1 and 0.1e9 < limit < 0.75e9


@pytest.mark.parametrize("rows", [1, 7, 50, 1000])
def test_whole_runs_loses_no_row_and_splits_no_ship(rows):
    ships = np.sort(np.random.default_rng(rows).integers(0, 30, 400))
    blocks = [block["ship"].to_numpy() for block in whole_runs(pa.table({"ship": ships}).to_batches(rows), "ship")]
    assert np.array_equal(np.concatenate(blocks), ships)
    assert sum(len(set(block)) for block in blocks) == len(set(ships))
