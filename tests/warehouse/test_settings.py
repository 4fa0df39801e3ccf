import re
from datetime import date

import pytest

from searisk.warehouse.errors import UsageError
from searisk.warehouse.reference import settings_template
from searisk.warehouse.seasons import season_of
from searisk.warehouse.settings.study import Settings, load_settings


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "searisk.toml").write_text(text, encoding="utf-8")
        return load_settings(tmp_path / "searisk.toml")

    return load


def test_the_template_means_the_defaults_but_for_two_and_every_line_of_it_can_be_switched_on(load):
    assert load("") == load("\ufeff") == Settings()
    assert load(settings_template()) == load('study.built_in_areas = ["Arctic", "Baltic"]\nreleases.lean = true')
    everything = load(re.sub(r"^# (?=\[|\w+ = )", "", settings_template(), flags=re.MULTILINE))
    assert everything.releases.keep == 30 and everything.seasons == Settings().seasons
    assert 15 < len(re.findall(r"^# \w+ = ", settings_template(), flags=re.MULTILINE)) < 25


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[ais]\nmax_gap = 3", "unknown setting `ais.max_gap` .did you mean `max_gap_h`"),
        ("[[ais.layouts]]\nunit = 'kn'", "unknown setting `ais.layouts.unit`"),
        ("[[ais.layouts]]\ncolumns = { latitude = 'y' }", "ais.layouts.columns.latitude"),
        ("[ais]\nmax_gap_h = -1", "`ais.max_gap_h`: Input should be greater than 0"),
        ("[ais]\nmax_speed_kn = nan", "max_speed_kn"),
        ("[seasons]\nall = [1, 2]", "exactly one season"),
        ("[seasons]\nodd = [1, 3, 5, 7, 9, 11]\neven = [2, 4, 6, 8, 10, 12]", "follow one another"),
        ("[besetting]\nlog_start = 2017-01-01\nlog_end = 2016-01-01", "after log_end"),
        ("[ais", "not valid TOML"),
    ],
)
def test_a_wrong_setting_is_named(load, text, message):
    with pytest.raises(UsageError, match=message):
        load(text)


def test_a_season_is_named_by_the_year_in_which_it_ends():
    names = [season_of(date(2016, month, 15), Settings().seasons) for month in (2, 3, 6, 7, 9, 10, 11, 12)]
    assert names == ["2016-winter", *["2016-spring"] * 2, *["2016-summer"] * 2, *["2016-autumn"] * 2, "2017-winter"]
