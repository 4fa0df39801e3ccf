"""What a real Dagster instance records of a study."""

from datetime import date, timedelta

import dagster as dg
import pytest

from searisk.assets.machinery.catalog import RESULT_STAGES
from searisk.pipelines.automation import judge
from searisk.pipelines.deployment import study_definitions
from searisk.warehouse.errors import UsageError
from searisk.warehouse.results import open_release
from searisk.warehouse.seasons import today
from searisk.warehouse.study import open_study
from searisk.warehouse.tables.registry import tables_in_order
from support import StudyFolder, track

pytestmark = pytest.mark.slow


@pytest.fixture
def instance(tmp_path):
    (tmp_path / "home").mkdir()
    with dg.instance_for_test(temp_dir=str(tmp_path / "home")) as made:
        yield made


def run(study, instance, job="run_study", **options):
    return (
        study_definitions(study.root)
        .resolve_job_def(job)
        .execute_in_process(instance=instance, raise_on_error=False, **options)
    )


def events(instance, *key):
    return [one.asset_materialization for one in instance.fetch_materializations(dg.AssetKey(key), 100).records]


def values(event):
    return {name: one.value for name, one in event.metadata.items()}


def test_each_month_has_its_own_counts_and_one_without_ais_is_never_green(study, instance):
    study.ais("a.csv", track(1, "2016-04-01T01:00", 75, 70), track(1, "2016-07-01T01:00", 75, 70, hours=4))
    study.settings("operation.settle_s = 0")
    parent = run(study, instance, tags={"dagster/schedule_name": "scheduled_run"})
    months = {one.partition: values(one) for one in events(instance, "positions")}
    assert {key: (one["dagster/row_count"], one["days"], one["season"]) for key, one in months.items()} == {
        "2016-04-01": (13, 1, "2016-spring"), "2016-07-01": (25, 1, "2016-summer"),
    }  # fmt: skip
    assert months["2016-04-01"]["data_version"] != months["2016-07-01"]["data_version"]
    partitions = study_definitions(study.root).resolve_asset_graph().get(dg.AssetKey("positions")).partitions_def
    assert partitions.get_partition_keys() == [f"2016-0{month}-01" for month in (4, 5, 6, 7)]

    children = instance.get_runs(dg.RunsFilter(tags={"searisk/parent": parent.run_id}))
    assert {one.tags["dagster/schedule_name"] for one in children} == {"scheduled_run"}
    assert [one.tags["searisk/season"] for one in children if one.job_name == "process_months"] == [
        "2016-spring to 2016-summer"
    ]
    log = " ".join(one.message for one in instance.all_logs(parent.run_id))
    assert len(children) == 4 and all(one.run_id[:8] in log for one in children)

    assert not run(study, instance, "process_months", partition_key="2016-05-01").success
    assert not run(
        study, instance, "backfill", run_config={"ops": {"recompute_period": {"config": {"season": "2015-summer"}}}}
    ).success
    assert instance.get_materialized_partitions(dg.AssetKey("positions")) == set(months)

    def version(name):
        return events(instance, name)[0].tags["dagster/data_version"]

    before = {name: version(name) for name in ("vessels", "ice_exposure", "release")}
    assert run(
        study, instance, "backfill", run_config={"ops": {"recompute_period": {"config": {"season": "2016-spring"}}}}
    ).success
    assert {name: version(name) for name in before} == before and before["release"] == "v0001"
    study.write("vessels/r.csv", "mmsi,ice_class\n1,IA\n")
    run(study, instance)
    assert all(version(name) != before[name] for name in before)


def test_the_months_of_a_study_that_goes_on_reach_the_current_one(study):
    first = date.fromisoformat(today()) - timedelta(days=40)
    study.ais("a.csv", track(1, f"{first}T01:00", 75, 70))
    study.compute("positions")
    keys = (
        study_definitions(study.root)
        .resolve_asset_graph()
        .get(dg.AssetKey("positions"))
        .partitions_def.get_partition_keys()
    )
    assert (keys[0], keys[-1]) == (f"{first:%Y-%m}-01", f"{today()[:7]}-01")


def test_every_answer_is_an_asset_with_its_own_schema_and_any_other_table_is_found(demo):
    graph, tables = study_definitions(demo.root).resolve_asset_graph(), open_release(demo.root)

    def columns(key, label="dagster/column_schema"):
        return [one.name for one in graph.get(key).metadata[label].columns]

    with dg.DagsterInstance.from_config(str(demo.root / "store/dagster")) as instance:
        for one in tables_in_order():
            key, names = dg.AssetKey(one.name), [column.name for column in one.columns]
            if graph.has(key):
                assert columns(key) == names and values(events(instance, one.name)[0])["dagster/row_count"] == len(
                    tables[one.name]
                )
            else:
                [key] = dg.AssetSelection.from_string(f'tag:"{one.name}"').resolve(graph)
                assert one.tier != "answer" and columns(key, f"columns of {one.name}") == names
                assert values(events(instance, *key.path)[0]).get(f"rows of {one.name}") == len(tables[one.name]), (
                    one.name
                )
        assert columns(dg.AssetKey("release")) == columns(dg.AssetKey("accident_calibration")) == []
        for stage in RESULT_STAGES:
            assert events(instance, stage.name)[0].tags["dagster/code_version"].endswith(f"+{stage.version}")
        release = values(events(instance, "release")[0])
        for figure, value in tables["key_figures"].filter("lead")["figure", "value"].rows():
            assert release[figure] == values(events(instance, "key_figures")[0])[figure] == value
        assert release["report"] == (demo.latest() / "report.html").as_uri()
        assert "2017-01-01" not in instance.get_materialized_partitions(dg.AssetKey("daily_exposure"))


@pytest.mark.parametrize(
    ("named", "asset", "check"),
    [("days_covered", "ice_exposure", "days_covered"), ("encounter_totals", "encounters", "not_withheld")],
)
def test_a_check_that_the_study_names_blocks_at_its_asset_on_every_run(
    study, instance, monkeypatch, named, asset, check
):
    monkeypatch.setattr("searisk.assets.encounters.listing.closest_tracks", None)
    study.ais("a.csv", track(1, "2016-04-01T01:00", 75, 70), track(1, "2016-04-09T01:00", 75, 70))
    key = dg.AssetCheckKey(dg.AssetKey(asset), check)
    assert not study_definitions(study.root).resolve_asset_graph().get_check_spec(key).blocking
    study.settings(f'checks.blocking = ["{named}"]')
    assert study_definitions(study.root).resolve_asset_graph().get_check_spec(key).blocking
    for _ in range(2):
        assert not run(study, instance).success
        record = instance.get_latest_asset_check_evaluation_record(key)
        assert record.run_id == instance.get_runs(limit=1)[0].run_id
        assert (record.evaluation.passed, record.evaluation.severity) == (False, dg.AssetCheckSeverity.ERROR)
        assert not events(instance, "key_figures") and not study.releases()
    study.settings("")
    assert run(study, instance).success and study.releases() == ["v0001"]
    assert not instance.get_latest_asset_check_evaluation_record(key).evaluation.passed


def test_two_studies_and_an_asset_of_our_own_run_in_one_deployment(tmp_path, instance):
    studies = {name: StudyFolder(tmp_path / name) for name in ("north", "south")}
    studies["north"].ais("a.csv", track(1, "2016-04-01T01:00", 75, 70))
    studies["south"].ais("a.csv", track(1, "2019-08-01T01:00", -40, 70, hours=5))

    @dg.asset(deps=[["north", "release"], ["sea", "south", "ice_exposure"]])
    def miles():
        sums = [open_release(one.root)["ice_exposure"]["distance_nm"].sum() for one in studies.values()]
        return dg.MaterializeResult(metadata={"miles": round(sum(sums))})

    def deployment():
        own = dg.Definitions(assets=[miles], jobs=[dg.define_asset_job("backfill", [miles])])
        north, south = (
            study_definitions(studies["north"].root, "north"),
            study_definitions(studies["south"].root, ["sea", "south"]),
        )
        dg.Definitions.validate_loadable(merged := dg.Definitions.merge(north, south, own))
        return merged

    definitions = deployment()
    for job in ("north_run_study", "sea_south_run_study", "backfill"):
        assert definitions.resolve_job_def(job).execute_in_process(instance=instance).success
    assert values(events(instance, "miles")[0]) == {"miles": 70}
    assert instance.get_materialized_partitions(dg.AssetKey(["sea", "south", "positions"])) == {"2019-08-01"}
    assert {key.path[0] for key in instance.all_asset_keys()} == {"north", "sea", "miles"}
    only_one = deployment().resolve_job_def("north_publish_results")
    assert only_one.execute_in_process(
        instance=instance, asset_selection=[dg.AssetKey(["north", "risk_by_season"])]
    ).success

    theirs = instance.create_run_for_job(definitions.resolve_job_def("backfill"), status=dg.DagsterRunStatus.STARTED)
    studies["north"].settings("ais.max_gap_h = 2")
    assert isinstance(judge(open_study(studies["north"].root), instance, 1e12), dg.RunRequest)
    assert not instance.get_run_by_id(theirs.run_id).is_finished
    with pytest.raises(UsageError, match="key prefix"):
        study_definitions(tmp_path, "my study")
