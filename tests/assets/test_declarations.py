"""What a stage declares is what makes it stale, and is all that it can read."""

import os
import random
import shutil
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import get_args

import pytest
import tomlkit
from pydantic import ValidationError

from fixtures.every_subject import fill_study
from searisk.assets.machinery import Setting, Tables, read_study
from searisk.assets.machinery.catalog import DAILY_STAGES, INPUT_STAGES, RESULT_STAGES, STAGES
from searisk.assets.machinery.given import UndeclaredReadError, given_to
from searisk.assets.release.stages import KeyFigures
from searisk.assets.tracks.stages import Positions, TrafficDensity
from searisk.warehouse.settings.section import Section
from searisk.warehouse.settings.study import Settings
from searisk.warehouse.store import Store
from searisk.warehouse.study import open_study
from searisk.warehouse.tables.registry import table
from support import StudyFolder, assert_same_results

FIELDS = {}
for name, outer in Settings.model_fields.items():
    is_section = isinstance(outer.default, Section)
    inner = type(outer.default).model_fields if is_section else {}
    FIELDS |= {f"{name}.{key}": field for key, field in inner.items()} or {name: outer}

# Where the schema gives no other value, or none that bears on this study.
OTHER_VALUES = {
    "seasons": {"all": list(range(1, 13))},
    "sources": [{"name": "feed", "url": "feed/{day}.csv", "start": date(2016, 5, 1), "end": date(2016, 5, 1)}],
    "ais.layouts": [{"speed_unit": "m/s"}],
    "accidents.layout": {"date_order": "day_first"},
    "study.built_in_areas": ["Baltic"],
    "besetting.engine": "stanli",
    "report.leave_out": ["ropax"],
    "collision.groups": {"small": ["fishing_ship"]},
    "collision.scenarios": [{"name": "slow", "speed_limit_kn": {"a": 8}}],
    "scenarios": [{"name": "quiet", "no_meeting": ["a"]}],
    "grounding.depths": [{"positive": "down"}],
    "grounding.scenarios": [{"name": "none"}],
    "ropax.acceptance_lines": [{"name": "ours", "fatalities": 10, "frequency_per_year": 0.01}],
    "ropax.wave_probabilities": [0.5, 0.3, 0.1, 0.05, 0.03, 0.02],
    "pilotage.counts": [{"factor": "SCF28", "failures": 3, "pilotages": 2000}],
    "pilotage.controls": [{"name": "link", "cost": 1, "reduces": {"SCF11": 0.5}}],
    "polaris.decayed": [[date(2016, 5, 1), date(2016, 5, 1)]],
}


def nearby(value):
    if isinstance(value, bool):
        yield not value
    elif isinstance(value, int | float):
        yield from (value * 0.9, value * 1.1, value + 1, value - 1)
    elif isinstance(value, str):
        yield f"{value} "
    elif isinstance(value, dict) and value:
        first = next(iter(value))
        yield from (value | {first: other} for other in nearby(value[first]))
    elif isinstance(value, list | tuple) and value:
        yield from ([other, *value[1:]] for other in nearby(value[0]))
        yield value[1:]


def with_another(settings, path):
    """The stated settings, with another valid value for one of them."""
    section, _, key = path.partition(".")
    stated, now = settings.model_dump(exclude_unset=True), settings.model_dump()[section]
    kinds = get_args(FIELDS[path].annotation)
    choices = [choice for choice in (*kinds, *(kinds and get_args(kinds[0]))) if isinstance(choice, str)]
    known = [OTHER_VALUES[path]] if path in OTHER_VALUES else []
    for value in (*known, *choices, *nearby(now[key] if key else now), *(FIELDS[path].examples or ())):
        changed = stated | {section: stated.get(section, {}) | {key: value} if key else value}
        with suppress(ValidationError):
            if Settings.model_validate(changed) != settings:
                return changed
    raise AssertionError(f"add {path} to OTHER_VALUES")


def declaring(path, stages):
    return {kind for kind in stages if any(isinstance(read, Setting) and read.path == path for read in kind.declared)}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    study = StudyFolder(tmp_path_factory.mktemp("whole"))
    fill_study(study)
    with (study.root / "searisk.toml").open("a") as file:
        file.write("[verification]\nenabled = true\n[ropax]\nenabled = true\ndraws = 2000\n")
    study.compute()
    return study


def test_a_changed_setting_makes_stale_exactly_the_stages_that_declare_it(whole):
    opened = open_study(whole.root)
    store, derived = Store(opened.store), (*DAILY_STAGES, *RESULT_STAGES)
    idle = {kind.name for kind in derived if not kind(opened, store).entries}
    assert idle == {
        "accident_calibration",
        "besetting_by_ice_class",
        "besetting_checks",
        "imported_traffic",
        "pilotage_yearly",
    }
    for path in FIELDS:
        study = replace(opened, settings=Settings.model_validate(with_another(opened.settings, path)))
        stale = {kind for kind in (*INPUT_STAGES, *derived) if kind(study, store).stale()}
        at_work = [kind for kind in derived if kind.name not in idle or kind(study, store).keys()]
        # The key figures read the warnings, and a setting can silence one at once.
        assert stale - {*INPUT_STAGES, KeyFigures} == declaring(path, at_work), path
        # An input is read again only for the files that the setting bears on.
        assert stale & set(INPUT_STAGES) <= declaring(path, INPUT_STAGES), path


def test_every_setting_is_declared_but_those_that_change_no_result():
    unread = {path for path in FIELDS if not declaring(path, STAGES)}
    assert {path.partition(".")[0] for path in unread - {"study.title", "checks.blocking"}} == {
        "alerts", "compute", "operation", "releases", "report",
    }  # fmt: skip


SAMPLE = random.Random(32).sample(sorted(path for path in FIELDS if declaring(path, STAGES)), 4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", FIELDS if os.environ.get("SEARISK_EVERY_SETTING") else ["checks.max_unknown_ice_share", *SAMPLE]
)
def test_after_a_changed_setting_a_run_equals_a_rebuild(whole, tmp_path, path):
    study = StudyFolder(shutil.copytree(whole.root, tmp_path / "run"))
    study.settings(tomlkit.dumps(with_another(open_study(whole.root).settings, path)))
    study.compute()
    assert_same_results(study, study.rebuilt(tmp_path / "rebuilt"))


def test_what_is_not_declared_cannot_be_read(whole):
    opened = open_study(whole.root)
    given = read_study(opened, Store(opened.store), Tables(Positions, "fixes"), "ais.max_gap_h")
    assert given.rows("fixes").num_rows and given.settings.ais.max_gap_h
    for read in (lambda: given.rows("day_tracks"), lambda: given.sql("vessels"), lambda: given.facts(TrafficDensity)):
        with pytest.raises(UndeclaredReadError):
            read()
    assert not hasattr(given.settings.ais, "max_speed_kn") and not hasattr(given.settings, "checks")
    [density] = [kind for kind in DAILY_STAGES if kind.name == "daily_density"]
    with pytest.raises(UndeclaredReadError, match="day_tracks on 2016-04-30"):
        given_to(density(opened, Store(opened.store)), "2016-05-01").rows("day_tracks", ["2016-04-30"])


def test_the_catalog_runs_each_stage_after_all_that_it_reads():
    for position, kind in enumerate(STAGES):
        assert set(kind.after) <= set(STAGES[:position]), kind.name


def test_two_stages_publish_one_table_only_where_one_replaces_the_other():
    for position, kind in enumerate(RESULT_STAGES):
        for other in RESULT_STAGES[:position]:
            if any(table(name).place == "release" for name in set(kind.tables) & set(other.tables)):
                assert other in kind.replaces or kind in other.replaces, (kind.name, other.name)
