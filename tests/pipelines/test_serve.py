"""The real Dagster daemon and webserver, on a free port of the loopback interface."""

import json
import socket
import subprocess
import time
import urllib.request
from dataclasses import replace

import dagster as dg
import polars as pl
import psutil
import pytest

from searisk.pipelines.automation import judge
from searisk.pipelines.definitions import build_definitions
from searisk.pipelines.launcher import Parent
from searisk.pipelines.update import update_study
from searisk.warehouse.store.lock import study_lock
from searisk.warehouse.study import open_study
from support import StudyFolder, command, free_port, searisk_process, track, wait_until

pytestmark = pytest.mark.slow

QUICK = "[operation]\nsensor_interval_s = 1\nsettle_s = 1\nretry_s = 1\ncron = '7 5 * * *'\n"


def graphql(port, query):
    request = urllib.request.Request(
        f"http://127.0.0.1:{port}/graphql", json.dumps({"query": query}).encode(), {"Content-Type": "application/json"}
    )
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
        return json.load(response)["data"]


def test_the_daemon_publishes_new_and_late_files_and_tries_again_after_a_failure(tmp_path):
    study, port = StudyFolder(tmp_path / 'Åland\'s "sea" 1'), free_port()
    study.settings(QUICK)
    server = subprocess.Popen(command("serve", study.root, "--port", port))

    def seasons():
        if not study.releases():
            return {}
        exposure = pl.read_parquet(study.root / "releases" / study.releases()[-1] / "ice_exposure.parquet")
        return dict(exposure.group_by("season").agg(pl.col("distance_nm").sum().round()).rows())

    try:
        study.ais("spring.csv", track(1, "2016-04-01T01:00", 75, 70))
        study.ais("autumn.csv", track(1, "2016-10-01T01:00", 75, 70))
        wait_until(lambda: seasons() == {"2016-spring": 20, "2016-autumn": 20}, every_s=1)

        # A file in the draft's place makes publishing fail; removing it changes nothing that the sensor watches.
        (study.root / "releases/.draft").touch()
        study.ais("late.csv", track(2, "2016-03-15T01:00", 74, 60, hours=3))
        failed = """{ runsOrError(filter: {pipelineName: "run_study", statuses: [FAILURE]})
                      { ... on Runs { results { id } } } }"""
        wait_until(lambda: graphql(port, failed)["runsOrError"]["results"], every_s=1)
        (study.root / "releases/.draft").unlink()
        wait_until(lambda: seasons() == {"2016-spring": 50, "2016-autumn": 20}, every_s=1)

        shown = graphql(
            port,
            """{ assetNodes { assetKey { path } groupName description metadataEntries { label }
                    assetMaterializations(limit: 1) { metadataEntries { label } } }
                 repositoriesOrError { ... on RepositoryConnection { nodes {
                    schedules { cronSchedule scheduleState { status } } sensors { sensorState { status } } } } } }""",
        )
        for node in shown["assetNodes"]:
            assert node["description"]
            assert node["groupName"] != "default"
            assert {"label": "dagster/column_schema"} in node["metadataEntries"]
            assert {"label": "dagster/row_count"} in node["assetMaterializations"][0]["metadataEntries"], node[
                "assetKey"
            ]
        months = '{ assetNodeOrError(assetKey: {path: ["positions"]}) { ... on AssetNode { partitionKeys } } }'
        spanned = [f"2016-{month:02d}-01" for month in range(3, 11)]
        wait_until(lambda: graphql(port, months)["assetNodeOrError"].get("partitionKeys") == spanned, every_s=1)
        runs = """{ runsOrError(filter: {pipelineName: "process_months"})
                    { ... on Runs { results { tags { key value } } } } }"""
        for run in graphql(port, runs)["runsOrError"]["results"]:
            tags = {one["key"]: one["value"] for one in run["tags"]}
            assert tags["dagster/sensor_name"] == "inputs_changed" and tags["searisk/parent"]
        [repository] = shown["repositoriesOrError"]["nodes"]
        assert repository["schedules"] == [{"cronSchedule": "7 5 * * *", "scheduleState": {"status": "RUNNING"}}]
        family = psutil.Process(server.pid).children()
        listening = {one.laddr.ip for process in family for one in process.net_connections() if one.status == "LISTEN"}
        assert listening == {"127.0.0.1"}
        assert "already being served" in searisk_process("serve", study.root, "--port", free_port()).stderr
    finally:
        server.terminate()
        assert server.wait(60) == 0
    assert not any(process.is_running() for process in family)


def test_a_taken_port_and_a_bad_cron_line_are_named(study):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = searisk_process("serve", study.root, "--port", taken.getsockname()[1])
    assert (result.returncode, "--port" in result.stderr) == (2, True)
    study.settings("[operation]\ncron = 'at night'")
    result = searisk_process("serve", study.root, "--port", free_port())
    assert (result.returncode, "operation.cron" in result.stderr) == (2, True)


@pytest.fixture
def instance(tmp_path):
    with dg.instance_for_test(temp_dir=str(tmp_path)) as made:
        yield made


def test_the_sensor_waits_for_a_growing_file_a_live_run_and_nothing_else(study, instance):
    def wants_run(settle_s=0, later_s=0):
        return isinstance(
            judge(replace(open_study(study.root), settle_s=settle_s), instance, time.time() + later_s), dg.RunRequest
        )

    update_study(open_study(study.root), parent=Parent(instance))
    assert not wants_run()
    study.ais("a.csv", track(1, "2016-04-01T01:00", 75, 70))
    assert not wants_run(settle_s=3600)
    assert update_study(replace(open_study(study.root), settle_s=3600), parent=Parent(instance)).files_read == []
    assert wants_run()
    with study_lock(open_study(study.root), print):
        assert not wants_run()

    job = build_definitions(study.root).resolve_job_def("run_study")
    lost = instance.create_run_for_job(job, status=dg.DagsterRunStatus.STARTED)
    assert not wants_run()
    assert wants_run(later_s=600)
    assert instance.get_run_by_id(lost.run_id).is_failure

    update_study(open_study(study.root), parent=Parent(instance))
    assert not wants_run()
    study.settings("[ais]\nmax_gap_h = 2")
    assert wants_run()


def test_a_backfill_from_the_ui_recomputes_its_days(study, instance):
    study.ais("a.csv", track(1, "2016-04-01T01:00", 75, 70), track(1, "2016-08-01T01:00", 75, 70))
    study.publish()
    definitions = build_definitions(study.root)

    def updated():
        return (
            instance.get_latest_materialization_event(dg.AssetKey("positions"))
            .asset_materialization.metadata["updated"]
            .value
        )

    config = {"ops": {"recompute_period": {"config": {"season": "2016-spring"}}}}
    definitions.resolve_job_def("backfill").execute_in_process(config, instance)
    assert (instance.get_materialized_partitions(dg.AssetKey("positions")), updated()) == ({"2016-04-01"}, 1)
    months = definitions.resolve_job_def("process_months")
    for tags, expected in (({}, 1), ({"searisk/planned": "true"}, 0), ({"dagster/backfill": "abc"}, 1)):
        months.execute_in_process(instance=instance, partition_key="2016-08-01", tags=tags)
        assert updated() == expected
