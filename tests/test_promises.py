"""What was written against a release keeps working, and what was stored with one keeps opening."""

import tarfile
from pathlib import Path

import pytest

from promises import promised_names
from searisk.warehouse.results import open_release
from support import StudyFolder, searisk

FIXTURES = Path(__file__).with_name("fixtures")


@pytest.mark.parametrize("listing", sorted(FIXTURES.glob("*.names")), ids=lambda path: path.stem)
def test_no_name_of_a_release_has_gone(listing):
    released = set(listing.read_text().splitlines())
    assert {name.split()[0] for name in released} >= {"python", "command", "setting", "column", "asset", "job"}
    assert sorted(released - promised_names()) == []


def unpacked(archive, folder):
    with tarfile.open(archive) as packed:
        packed.extractall(folder, filter="data")
    assert searisk("release", "verify", folder).returncode == 0
    return StudyFolder(folder), open_release(folder, "v0001")


def assert_as_before(old, new, *columns):
    for name, rows in old.items():
        assert set(rows.columns) <= set(new[name].columns)
        assert len(new[name]) or not len(rows), name
    for name, column in columns:
        assert new[name][column].to_list() == pytest.approx(old[name][column].to_list())


@pytest.mark.slow
@pytest.mark.parametrize("archive", sorted(FIXTURES.glob("*.tar.xz")), ids=lambda path: path.name)
def test_a_study_of_an_earlier_release_opens_whole_with_its_ais_and_ice_archived(archive, tmp_path):
    study, old = unpacked(archive, tmp_path)
    assert searisk("run", study.root).returncode == 0
    new = open_release(study.root)
    assert_as_before(old, new, ("ice_exposure", "distance_nm"), ("leg_traffic", "passages"))
    assert study.value("SELECT count(*) FROM positions") == old["ais_coverage"]["fixes"].sum() > 0
    assert all(new["notes"]["code"]) and all(new["notes"]["subject"])
    assert not {"stage_failed", "read_otherwise"} & set(new["notes"]["code"])
    history = searisk("query", study.root, "SELECT release, value FROM key_figure_history WHERE model = 'legs'").stdout
    assert f"v0001,{old['collision_totals']['frequency_per_year'][0]}" in history and "v0002," in history
    assert "0 days recomputed" in searisk("run", study.root).stdout

    # The first releases had only the paper's rules.
    if archive.name in ("format-1.tar.xz", "d082abb.tar.xz"):
        study.settings((study.root / "searisk.toml").read_text().replace("[network]", '[network]\nrules = "paper"'))
    assert searisk("backfill", study.root, "--from", "2000-01-01").returncode == 0
    columns = (
        ("ice_exposure", "distance_nm"),
        ("leg_traffic", "passages"),
        ("collision_frequency", "frequency_per_year"),
    )
    assert_as_before(old, open_release(study.root), *columns)
