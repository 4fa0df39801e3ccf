from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from searisk.assets.routes.calendar import openings
from searisk.warehouse.ice_field import NSIDC_NORTH
from support import WGS84, searisk, unpack_real_ice

NORTH = [(74.0, 70.0), (76.0, 72.0)]
NORTH_NM = WGS84.inv(70, 74, 72, 76)[2] / 1852
TO_SABETTA = [(70.45, 58.2), (73.3, 68.5), (73.8, 71.5), (73.3, 73.2), (72.5, 73.6), (71.9, 72.9), (71.3, 72.3)]


def preset_c(tenths, distance_nm):
    return 1 - np.exp(-distance_nm * np.exp(-11.69 + 0.502 * tenths))


def weeks_of(first, last, *open_spells):
    mondays = (date.fromordinal(day) for day in range(first.toordinal(), last.toordinal(), 7))
    return [(day, any(start <= day < end for start, end in open_spells)) for day in mondays]


def test_each_week_matches_the_closed_form_and_a_missing_one_stays_a_gap(study):
    for monday, percent in {"06-06": 95, "06-13": 35, "06-27": 0, "07-04": 95}.items():
        study.ice(f"2016-{monday}", percent)
    study.ice("2016-06-14", 55)
    study.lines("routes.geojson", north=NORTH)
    study.compute("route_calendar")
    weeks = study.table("route_calendar").filter(category="C")
    mixed = 1 - (1 - preset_c(3, NORTH_NM / 2)) * (1 - preset_c(5, NORTH_NM / 2))
    closed, clear = preset_c(9, NORTH_NM), preset_c(0, NORTH_NM)
    np.testing.assert_allclose(weeks["probability"], [closed, mixed, np.nan, clear, closed], rtol=1e-4)
    np.testing.assert_allclose(weeks["open_water_probability"], [0, 0, np.nan, clear, 0], rtol=1e-4)
    assert weeks["is_open", "ice_days"].rows() == [(False, 1), (True, 2), (None, 0), (True, 1), (False, 1)]
    dates = "SELECT opens, closes, open_weeks, closed_weeks, missing_weeks FROM route_openings WHERE category = 'C'"
    assert study.query(dates) == [(date(2016, 6, 13), date(2016, 7, 4), 2, 2, 48)]
    # Water without ice closes no route, and the day on which this one opened is now in the gap.
    study.settings(f"[besetting]\nmax_probability = {clear / 2}")
    study.compute("route_calendar")
    assert study.query(dates) == [(None, date(2016, 7, 4), 1, 3, 48)]


def test_the_place_that_decides_is_named_and_a_route_mostly_unknown_is_not_open(study):
    values = np.zeros(448 * 304, np.uint8)
    values[NSIDC_NORTH.cells(np.array([75.5]), np.array([71.45]))] = 250
    study.ice("2016-06-06", values.reshape(448, 304))
    values[:] = np.where(NSIDC_NORTH.centres()[0].ravel() > 74.7, 255, 0)
    study.ice("2016-06-13", values.reshape(448, 304))
    study.lines("routes.geojson", north=NORTH)
    study.compute("route_calendar", "route_risk")
    ice, unknown = study.table("route_calendar").filter(category="C").to_dicts()
    assert WGS84.inv(71.45, 75.5, ice["worst_lon"], ice["worst_lat"])[2] < 18_000 and ice["worst_area"] == "Kara"
    assert ice["ice_probability"] == pytest.approx(preset_c(9, ice["worst_length_nm"])) and ice["worst_share"] > 0.8
    assert (unknown["is_open"], unknown["worst_lat"]) == (None, None) and unknown["unknown_ice_nm"] > NORTH_NM / 2
    said = searisk("besetting", "route", study.root, "north", "--category", "C", "--season", "2016-spring")
    assert "NM of ice around 75." in said.stderr


def test_a_winter_is_not_split_at_new_year_and_the_dates_spread_over_the_years():
    spells = [
        (date(2015, 5, 4), date(2016, 1, 11)),
        (date(2016, 2, 1), date(2016, 2, 8)),
        (date(2016, 5, 23), date(2016, 12, 19)),
        (date(2017, 5, 15), date(2018, 3, 26)),
    ]
    years = openings(weeks_of(date(2015, 3, 16), date(2018, 4, 9), *spells), is_southern=False)
    assert [(own["opens"], own["closes"]) for own in years[:3]] == [spells[0], *spells[2:]]
    assert [years[0][f"opens_{name}"] for name in ("earliest", "usual", "latest")] == ["05-04", "05-15", "05-23"]
    assert (years[0]["closes_earliest"], years[0]["closes_usual"], years[0]["closes_latest"]) == (
        "12-19",
        "01-11",
        "03-26",
    )
    assert years[3]["opens"] is years[3]["closes"] is None  # It has only the end of the year before's spell.


def test_a_southern_summer_is_one_spell_and_a_route_that_never_closes_has_no_dates():
    summer = date(2015, 12, 7), date(2016, 4, 4)
    [year] = openings(weeks_of(date(2015, 9, 21), date(2016, 9, 12), summer), is_southern=True)
    assert (year["year"], year["opens"], year["closes"]) == (2015, *summer)
    [year] = openings([(date(2016, 3, 21) + timedelta(weeks=week), True) for week in range(52)], is_southern=False)
    assert (year["opens"], year["closes"], year["open_weeks"], year["missing_weeks"]) == (None, None, 52, 0)


@pytest.mark.slow
def test_on_real_ice_the_coast_does_not_close_sabetta_in_september_and_winter_still_does(study):
    for prefix in ("03", "09"):
        unpack_real_ice(study.path("ice"), 2016, prefix)
    study.lines("routes.geojson", sabetta=TO_SABETTA)
    study.settings('[polaris]\nice_type = "medium"')
    study.compute("route_calendar", "polaris_routes")
    weeks = study.table("route_calendar").filter(pl.col("ice_days") == 7, category="C")
    march, september = (weeks.filter(pl.col("week_start").dt.month() == month) for month in (3, 9))
    assert september["is_open"].all() and september["ice_probability"].max() < 2e-4
    assert not march["is_open"].any() and march["probability"].min() > 0.15
    polaris = study.table("polaris_routes").filter(ice_days=7, ice_class="IB")
    assert polaris["outcome"].to_list() == ["special"] * len(march) + ["normal"] * len(september)
    assert polaris["worst_lat"].is_null().to_list() == [False] * len(march) + [True] * len(september)
    assert polaris["besetting_probability"].to_list() == weeks["probability"].to_list()
