"""Whatever happens to a study's files, a run ends in the whole result or in a plain refusal."""

import shutil
import tarfile
import time
from dataclasses import replace

import numpy as np
import pytest

from searisk.assets.ingest import mending
from searisk.pipelines.update import update_study
from searisk.warehouse.releases.check import release_faults
from searisk.warehouse.results import open_release
from searisk.warehouse.store import Store, parts
from searisk.warehouse.study import open_study
from support import CHECKOUT, StudyFolder, searisk, track

pytestmark = pytest.mark.slow

KINDS = (
    "store/manifest.json",
    "store/manifests/*",
    "store/data/origins/*",
    "store/data/ais_reports/*",
    "store/data/ice_grids/*",
    "store/data/vessel_register/*",
    "store/data/fixes/*",
    "store/data/daily_exposure/*",
    "store/data/ice_exposure/*",
    "store/verified",
    "store/up_to_date",
    "store/dagster/history/runs.db",
    "store/dagster/dagster.yaml",
    "warehouse.duckdb",
    "releases/LATEST",
    "releases/v0002/ais_coverage.parquet",
    "releases/v0002/datapackage.json",
)
HARMS = ("delete", "empty", "cut", "flip")


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    study = StudyFolder(tmp_path_factory.mktemp("sound"))
    study.settings("encounters.enabled = false\ntrack_collisions.enabled = false\nbesetting_candidates.enabled = false")
    study.ice("2016-05-01", 65, days=2)
    study.write("vessels/r.csv", "mmsi,ice_class\n1,IA\n")
    for day in (1, 2):
        study.ais(f"{day}.csv", track(day, f"2016-05-0{day}T01:00", 75, 70, hours=day))
        assert searisk("run", study.root).returncode == 0
        if day == 1:
            study.first_manifest = (study.root / "store/manifest.json").read_bytes()
    return study


def copy_of(sound, root, *, archived):
    study = StudyFolder(shutil.copytree(sound.root, root))
    mending.mark_verified(open_study(study.root))
    for path in list(study.path("").rglob("*.*")) if archived else ():
        path.unlink()
    return study


def harm(path, how, rng):
    content = bytearray(path.read_bytes())
    content[rng.integers(len(content))] ^= 1 << rng.integers(8)
    path.unlink() if how == "delete" else path.write_bytes(
        {"empty": b"", "cut": content[: len(content) // 2], "flip": content}[how]
    )


def assert_whole(study):
    assert release_faults(study.latest()) == []
    rows = open_release(study.root)["ice_exposure"]
    assert dict(rows.select("category", "distance_nm").rows()) == pytest.approx({"B": 10, "unknown": 20}, rel=1e-4)
    assert rows["concentration_class"].to_list() == [6, 6]


def days_later(monkeypatch, study):
    monkeypatch.setattr(parts, "RETIREMENT_S", -1)
    return searisk("run", study.root)


@pytest.mark.parametrize("archived", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_damage_ends_in_the_whole_result_or_a_plain_refusal(sound, tmp_path, monkeypatch, kind, archived):
    """Each kind gets two harms, and over both cases all four."""
    rng = np.random.default_rng(KINDS.index(kind))
    for how in rng.permutation(HARMS)[int(archived) :: 2]:
        study = copy_of(sound, tmp_path / how, archived=archived)
        current = Store(study.root / "store").current()
        paths = [
            one
            for one in sorted(study.root.glob(kind))
            if "data" not in one.parts[-3] or "origins" in kind or "/".join(one.parts[-3:]) in current
        ]
        harm(paths[-1], how, rng)
        results = [searisk("run", study.root), days_later(monkeypatch, study)]
        monkeypatch.undo()
        is_only_copy = archived and any(name in kind for name in ("ais_reports", "ice_grids", "vessel_register"))
        for result in results:
            assert result.returncode == is_only_copy or "dagster" in kind, result.stderr
            assert not is_only_copy or ("inputs/" in result.stderr and "searisk forget" in result.stderr)
        assert_whole(study)
        assert is_only_copy or "dagster" in kind or study.value("SELECT count(*) FROM positions") == 20


@pytest.mark.parametrize("copies_too", [False, True])
@pytest.mark.parametrize("older", [False, True])
def test_a_lost_or_older_manifest_is_made_again(sound, tmp_path, monkeypatch, older, copies_too):
    study = copy_of(sound, tmp_path / "copy", archived=True)
    manifest = study.root / "store/manifest.json"
    manifest.write_bytes(sound.first_manifest) if older else manifest.unlink()
    if copies_too:
        shutil.rmtree(study.root / "store/manifests")
    assert searisk("check", study.root).returncode == 1
    assert "Mending the study: store/manifest.json is" in searisk("run", study.root).stderr
    assert days_later(monkeypatch, study).returncode == searisk("check", study.root).returncode == 0
    assert_whole(study)
    assert study.query("SELECT file FROM ingest_files WHERE kind = 'ais'") == [
        ("inputs/ais/1.csv",),
        ("inputs/ais/2.csv",),
    ]


def test_rot_that_leaves_no_time_stamp_is_found_by_check_and_when_the_file_is_read(sound, tmp_path):
    study = copy_of(sound, tmp_path / "copy", archived=False)
    for path in study.root.glob("store/data/ais_reports/*"):
        harm(path, "flip", np.random.default_rng(1))
    time.sleep(0.02)
    mending.mark_verified(open_study(study.root))
    assert searisk("check", study.root).stdout.count("is damaged") == 2
    assert searisk("backfill", study.root, "--season", "2016-spring").returncode == 0
    assert searisk("check", study.root).returncode == 0
    assert_whole(study)


def test_a_release_with_less_ais_waits_for_forget(sound, tmp_path):
    study = copy_of(sound, tmp_path / "copy", archived=False)
    study.path("ais/2.csv").unlink()
    shutil.rmtree(study.root / "store")
    result = searisk("run", study.root)
    assert result.returncode == 1 and "2016-05-02" in result.stderr and "inputs/ais/2.csv" in result.stderr
    assert_whole(study)
    assert searisk("forget", study.root, "2.csv").returncode == searisk("run", study.root).returncode == 0
    assert study.distance_nm() == pytest.approx(10, rel=1e-4)


def test_a_copy_taken_during_a_run_restores(sound, tmp_path):
    """Its manifests are from before the second file and its data from after, or the reverse."""
    for number, early in enumerate(("manifest", "data")):
        study = copy_of(sound, tmp_path / str(number), archived=False)
        store = study.root / "store"
        if early == "manifest":
            shutil.rmtree(store / "manifests")
            (store / "manifest.json").write_bytes(sound.first_manifest)
        else:
            listed = sound.first_manifest.decode()
            for path in (one for one in store.glob("data/*/*") if one.stem not in listed):
                path.unlink()
        (store / "scratch/half").mkdir(parents=True)
        assert searisk("check", study.root, "--repair").returncode == 0
        assert_whole(study)


@pytest.mark.parametrize("after_a_run", [True, False])
def test_a_store_of_the_first_format_is_protected_too(tmp_path, monkeypatch, after_a_run):
    with tarfile.open(CHECKOUT / "tests/fixtures/format-1.tar.xz") as packed:
        packed.extractall(tmp_path, filter="data")
    study = StudyFolder(tmp_path)
    fixes = open_release(study.root)["ais_coverage"]["fixes"].sum()
    if after_a_run:
        assert searisk("run", study.root).returncode == 0
    (study.root / "store/manifest.json").unlink()
    assert days_later(monkeypatch, study).returncode == (0 if after_a_run else 1)
    assert searisk("check", study.root, "--repair").returncode == 0
    assert study.value("SELECT count(*) FROM positions") == fixes


def test_a_growing_log_is_read_on_the_schedule_up_to_its_last_whole_line(study):
    text = track(1, "2016-05-01T01:00", 75, 70).write_csv()
    unattended = replace(open_study(study.root), settle_s=3600)
    for end, reads_growing, rows in ((-9, False, 0), (-9, True, 12), (None, True, 13)):
        study.write("ais/log.csv", text[:end])
        update_study(replace(unattended, reads_growing=reads_growing))
        assert (study.value("SELECT count(*) FROM positions"), study.drops()) == (rows, {})


def test_query_keeps_text_from_becoming_a_formula(sound):
    sql = "SELECT '=1+1' AS a, -1 AS b, '@x' AS c"
    assert searisk("query", sound.root, sql).stdout == "a,b,c\n'=1+1,-1,'@x\n"
    assert searisk("query", sound.root, sql, "--raw").stdout == "a,b,c\n=1+1,-1,@x\n"
