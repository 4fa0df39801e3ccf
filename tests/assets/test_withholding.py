"""A stage that fails costs its own figures and those that follow from them, and no others."""

import errno
import shutil

import pytest

from fixtures.every_subject import fill_study
from searisk.assets.encounters import approaches
from searisk.assets.machinery.catalog import DAILY_STAGES, RESULT_STAGES
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.results import open_release
from searisk.warehouse.warnings import ranked_warnings
from support import StudyFolder, assert_same_results, searisk

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    study = StudyFolder(tmp_path_factory.mktemp("whole"))
    fill_study(study)
    study.compute()
    return study


@pytest.fixture
def study(whole, tmp_path):
    study = StudyFolder(shutil.copytree(whole.root, tmp_path / "study"))
    study.may_fail = True
    return study


def fails(monkeypatch, name, error):
    [kind] = [kind for kind in (*DAILY_STAGES, *RESULT_STAGES) if kind.name == name]

    def compute(stage, key):
        raise error

    monkeypatch.setattr(kind, "compute", compute)
    monkeypatch.setattr(kind, "version", 99)


def change(study, old, new):
    study.settings((study.root / "searisk.toml").read_text().replace(old, new))


def test_a_fit_that_does_not_converge_is_withheld_unless_the_settings_say_stop(study, whole):
    change(study, "draws = 400", "draws = 10")
    change(study, "[study]", "checks.blocking = ['effective_sample_size']\n[study]")
    result = searisk("run", study.root)
    assert result.returncode == 1 and "effective sample size" in result.stderr and study.releases() == []
    change(study, "effective_sample_size", "route_risk")
    result = searisk("run", study.root)
    assert result.returncode == 1 and "names route_risk" in result.stderr and study.releases() == []

    change(study, "'route_risk'", "'collision_frequency'")
    result = searisk("run", study.root)
    assert result.returncode == 0 and "besetting_probability failed" in result.stderr
    release = open_release(study.root)
    assert not {"besetting_probability", "besetting_map", "route_risk"} & set(release)
    assert release["collision_frequency"].drop("synthetic").equals(whole.table("collision_frequency"))
    worst = ranked_warnings(release["notes"].to_dicts())[0]
    assert (worst.code, worst.weight, worst.subjects) == ("stage_failed", "severe", {"besetting"})
    assert "Withheld" in searisk("status", study.root).stdout


@pytest.mark.parametrize(
    ("name", "gone", "left"),
    [
        ("grounding_frequency", ["grounding_totals"], ["accident_comparison", "collision_frequency"]),
        ("gate_crossings", ["leg_traffic", "collision_frequency", "grounding_totals"], ["encounters", "route_risk"]),
        ("escort_steps", ["escort_episodes", "encounters"], ["track_collision_frequency"]),
    ],
)
def test_any_optional_stage_is_withheld_with_what_rests_on_it(study, whole, monkeypatch, name, gone, left):
    with monkeypatch.context() as broken:
        fails(broken, name, ZeroDivisionError("by zero"))
        study.publish()
    published = set(open_release(study.root))
    assert not published & set(gone) and published >= set(left)
    assert f"{name} failed" in study.notes() and "ZeroDivisionError: by zero" in study.notes()
    study.compute()
    assert_same_results(study, whole)


def test_one_day_that_ran_out_of_memory_is_tried_again_by_the_next_run(study, whole, monkeypatch):
    find_approaches = approaches.find_approaches

    def short_of_memory(given):
        if given.key == "2016-05-01":
            raise MemoryError
        return find_approaches(given)

    with monkeypatch.context() as broken:
        broken.setattr(approaches, "find_approaches", short_of_memory)
        assert searisk("backfill", study.root, "--season", "2016-spring").returncode == 0
    assert "daily_approaches failed on 2016-05-01. It ran out of memory." in study.notes()
    assert not {"encounters", "track_collision_frequency"} & set(open_release(study.root))
    assert searisk("run", study.root).returncode == 0
    assert_same_results(study, whole)


@pytest.mark.parametrize(
    ("name", "error"), [("vessels", SeariskError("no ships")), ("encounters", OSError(errno.ENOSPC, "No space"))]
)
def test_an_essential_stage_or_a_full_disk_stops_the_release(study, monkeypatch, name, error):
    fails(monkeypatch, name, error)
    with pytest.raises(type(error)):
        study.publish()
    assert study.releases() == []
