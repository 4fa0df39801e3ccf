"""backfill, status, forget and the release commands."""

import json
import shutil

import pytest

from searisk.pipelines.launcher import dagster_home
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.releases.check import release_faults
from searisk.warehouse.results import open_release
from searisk.warehouse.seasons import season_period
from searisk.warehouse.settings.study import Settings
from searisk.warehouse.study import open_study
from support import free_port, searisk, searisk_process, track


@pytest.fixture
def sailed(study):
    study.ais("spring.csv", track(1, "2016-04-01T23:00", 75, 70))
    study.ais("old/winter.csv", track(2, "2015-12-31T01:00", 75, 70, hours=1))
    study.ice("2016-04-01", 50)
    study.publish()
    return study


def test_seasons_have_their_days():
    periods = [season_period(name, Settings().seasons) for name in ("2016-winter", "2016-autumn")]
    assert [str(day) for period in periods for day in period] == [
        "2015-12-01",
        "2016-02-29",
        "2016-10-01",
        "2016-11-30",
    ]


@pytest.mark.parametrize(
    ("call", "spoilt", "content", "named"),
    [
        ("run", "dagster.yaml", "storage: {sqlite: {base_dir: {env: NOT_SET_ANYWHERE}}}", '"NOT_SET_ANYWHERE" which'),
        ("serve", "dagster.yaml", "storage: {custom: {module: not_installed, class: Storage}}", "module not_installed"),
        ("run", "history/runs.db", "damaged " * 100, "move that folder away"),
    ],
    ids=["variable", "package", "database"],
)
@pytest.mark.slow
def test_a_fault_in_dagsters_folder_is_one_plain_message(study, call, spoilt, content, named):
    study.ais("a.csv", track(1, "2016-04-01T12:00", 75, 70))
    (dagster_home(open_study(study.root)) / spoilt).write_text(content)
    result = searisk_process(call, study.root, *(["--port", free_port()] if call == "serve" else []), timeout=120)
    [message] = result.stderr.splitlines()
    assert (result.returncode, named in message, "Stack Trace" in message) == (1, True, False)


@pytest.mark.slow
def test_backfill_recomputes_its_season_mends_it_and_publishes_nothing_new(sailed):
    day = json.loads((sailed.root / "store/manifest.json").read_text())["stages"]["positions"]["2016-04-01"]
    (sailed.root / f"store/data/fixes/{day['parts']['fixes']['digest']}.parquet").write_bytes(b"rot")
    assert "2 days recomputed" in searisk("backfill", sailed.root, "--season", "2016-spring").stdout
    assert sailed.value("SELECT count(*) FROM positions") == 13 + 7
    assert "1 day recomputed" in searisk("backfill", sailed.root, "--to", "2015-12-31").stdout
    assert "no AIS in the period" in searisk("backfill", sailed.root, "--season", "2019-summer").stderr
    assert sailed.releases() == ["v0001"]
    for wrong in (
        ["--season", "2016-monsoon"],
        [],
        ["--from", "2016-02-02", "--to", "2016-02-01"],
        ["--from", "1.2.2016"],
    ):
        assert searisk("backfill", sailed.root, *wrong).returncode == 2


def test_status_shows_coverage_gaps_refusals_and_what_is_stale(sailed):
    assert "up to date" in searisk("status", sailed.root).stdout
    sailed.write("ais/empty.csv", "")
    sailed.publish()
    sailed.ais("new.csv", track(3, "2016-05-01T01:00", 75, 70))
    sailed.settings("[ice]\nfill_days = 2")
    manifest = (sailed.root / "store/manifest.json").read_bytes()
    lines = [" ".join(line.split()) for line in searisk("status", sailed.root).stdout.splitlines()]
    assert {
        "2016-04 2016-spring 2 13 13 1",
        "No AIS 2016-01-01 to 2016-03-31",
        "No ice 2015-12-31, 2016-04-02",
        "Refused inputs/ais/empty.csv: it is empty",
        "Stale ais_reports: inputs/ais/new.csv",
        "Stale daily_exposure: 2015-12-31, 2016-04-01 to 2016-04-02",
    } <= set(lines)
    assert (sailed.root / "store/manifest.json").read_bytes() == manifest


@pytest.mark.parametrize("name", ["winter.csv", "ais/old", "inputs/ais/old/winter.csv", None])
@pytest.mark.slow
def test_forget_drops_a_removed_files_rows(sailed, name):
    name = name or sailed.path("ais/old/winter.csv")
    assert "still there" in searisk("forget", sailed.root, name).stderr
    shutil.rmtree(sailed.path("ais/old"))
    assert searisk("forget", sailed.root, name, "other.csv").returncode == 2
    sailed.publish()
    assert sailed.distance_nm() == pytest.approx(30, rel=1e-5)
    assert searisk("forget", sailed.root, name).returncode == 0
    sailed.publish()
    assert sailed.distance_nm() == pytest.approx(20, rel=1e-5)
    assert sailed.value("SELECT count(*) FROM ingest_files WHERE kind = 'ais'") == 1


@pytest.mark.slow
def test_list_and_diff_say_what_moved_and_why(sailed):
    assert searisk("release", "diff", sailed.root).returncode == 2
    sailed.ais("spring.csv", track(1, "2016-04-01T23:00", 75, 70, hours=3))
    sailed.settings("[ais]\nmax_gap_h = 5")
    sailed.publish()
    assert [line[:5] for line in searisk("release", "list", sailed.root).stdout.splitlines()] == [
        "versi",
        "v0001",
        "v0002",
    ]
    output = searisk("release", "diff", sailed.root).stdout
    for text in (
        "inputs/ais/spring.csv changed",
        "ais.max_gap_h: 6.0 -> 5.0",
        "total distance_nm: 30 -> 40 (+33.33%)",
        "most at 2016-spring, Kara, unknown, 5: 20 -> 30",
    ):
        assert text in output
    assert "No table differs" in searisk("release", "diff", sailed.root, "2", "v0002").stdout


def test_verify_finds_one_changed_byte_in_any_file(sailed):
    assert searisk("release", "verify", sailed.root).returncode == 0
    for path in sorted(sailed.latest().iterdir()):
        original = path.read_bytes()
        for position in (0, len(original) // 2, len(original) - 10, len(original) - 1):
            path.write_bytes(original[:position] + bytes([original[position] ^ 1]) + original[position + 1 :])
            [fault] = release_faults(sailed.latest())
            assert fault.startswith(path.name)
        path.write_bytes(original)
    (sailed.latest() / "vessels.parquet").rename(sailed.latest() / "ships.parquet")
    result = searisk("release", "verify", sailed.root)
    assert (result.returncode, "vessels.parquet is missing; ships.parquet was added" in result.stderr) == (1, True)
    with pytest.raises(SeariskError, match=r"vessels\.parquet"):
        open_release(sailed.root)


@pytest.mark.slow
def test_a_check_that_the_settings_make_blocking_publishes_nothing(sailed):
    assert "91 of 94 days have no AIS: 2016-01-01 to 2016-03-31" in sailed.notes()
    sailed.settings('[checks]\nblocking = ["ice_known"]')
    sailed.ais("more.csv", track(3, "2016-05-01T01:00", 75, 70))
    result = searisk("run", sailed.root)
    assert (result.returncode, sailed.releases()) == (1, ["v0001"])
    assert "ice_exposure.ice_known failed" in result.stderr


def test_lost_store_files_are_made_again(sailed, tmp_path):
    shutil.rmtree(sailed.root / "store/data")
    sailed.publish()
    assert (sailed.releases(), sailed.value("SELECT count(*) FROM positions")) == (["v0001"], 20)


def test_a_store_of_a_newer_format_is_refused_and_left_alone(sailed):
    manifest = sailed.root / "store/manifest.json"
    manifest.write_text(newer := json.dumps({"format_version": 99}))
    for call in (["run"], ["status"], ["backfill", "--season", "2016-spring"], ["forget", "x.csv"]):
        result = searisk(call[0], sailed.root, *call[1:])
        assert (result.returncode, "Upgrade searisk" in result.stderr) == (1, True)
    assert manifest.read_text() == newer
