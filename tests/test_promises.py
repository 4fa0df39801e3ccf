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


@pytest.mark.slow
@pytest.mark.parametrize("archive", sorted(FIXTURES.glob("*.tar.xz")), ids=lambda path: path.name)
def test_a_study_of_an_earlier_release_opens_whole_with_its_ais_and_ice_archived(archive, tmp_path):
    with tarfile.open(archive) as packed:
        packed.extractall(tmp_path, filter="data")
    study = StudyFolder(tmp_path)
    assert searisk("release", "verify", study.root).returncode == 0
    old = open_release(study.root, "v0001")
    study.settings((study.root / "searisk.toml").read_text().replace("[network]", '[network]\nrules = "paper"'))
    assert searisk("backfill", study.root, "--from", "2000-01-01").returncode == 0
    new = open_release(study.root)
    for name, rows in old.items():
        assert set(rows.columns) <= set(new[name].columns)
    for name, column in (
        ("ice_exposure", "distance_nm"),
        ("leg_traffic", "passages"),
        ("collision_frequency", "frequency_per_year"),
    ):
        assert new[name][column].to_list() == pytest.approx(old[name][column].to_list())
    assert study.value("SELECT count(*) FROM positions") == old["ais_coverage"]["fixes"].sum() > 0
    assert all(new["notes"]["code"]) and all(new["notes"]["subject"])
    assert "0 days recomputed" in searisk("run", study.root).stdout
