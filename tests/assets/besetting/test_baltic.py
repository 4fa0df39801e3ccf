"""A made-up winter in the Bay of Bothnia, with a log and no settings."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

from searisk.traffic.areas import built_in_seas
from support import StudyFolder, searisk, track

CLASSES = ("IA Super", "IA", "IB", "IC")
TO_KEMI = [(63.9, 21.6), (65.3, 24.0)]
EVENTS_OF = {"IA Super": 1, "IA": 7, "IB": 8, "IC": 8}


def bothnian_winter(study, *, with_mmsi=True):
    """Each ship crosses 90 NM of close ice every other day."""
    start, tracks, log = datetime(2018, 3, 5, 2), [], ["time,lat,lon,mmsi,category"]
    for number, name in enumerate(CLASSES):
        for voyage in range(8):
            tracks.append(track(number + 1, start + timedelta(days=2 * voyage), *TO_KEMI[0], course=35, hours=9))
            if voyage < EVENTS_OF[name]:
                time, lat, lon = tracks[-1].select("time", "lat", "lon").row(25)
                log.append(f"{time},{lat},{lon},{number + 1 if with_mmsi or voyage % 2 else ''},{'BBCC'[number]}")
    study.ais("winter.csv", *tracks)
    study.write("vessels/r.csv", "mmsi,ice_class\n" + "\n".join(f"{at + 1},{name}" for at, name in enumerate(CLASSES)))
    study.write("besetting_events.csv", "\n".join(log))
    study.ice("2018-03-05", 95, days=15)


def lead(study):
    return study.table("key_figures").filter(figure="besetting").row(0, named=True)


@pytest.mark.slow
def test_without_settings_the_log_is_used_and_the_headline_fits_the_water(study):
    bothnian_winter(study)
    study.publish()
    assert study.query("SELECT area, status, count(*) FROM besetting_events GROUP BY ALL") == [("other", "used", 24)]
    figure = lead(study)
    assert figure["basis"] == "in 100 NM of ice of 90 % or more, for category C"
    assert figure["value"] == pytest.approx(1 - np.exp(-100 * 16 / 1440), abs=0.06)
    cells = study.table("besetting_map").filter(area="other")
    assert len(cells) and cells["lat"].is_between(62, 67).all()
    assert "preset" not in cells["basis"] and "add a log" not in study.notes().lower()
    page = (study.latest() / "report.html").read_text("utf-8")
    assert "Over 100 NM in ice of 90 % or more" in page and "3,000 NM in ice" not in page


@pytest.mark.slow
def test_a_new_study_names_the_basin_and_a_category_without_miles_never_leads(tmp_path):
    assert searisk("init", tmp_path / "new").returncode == 0
    study = StudyFolder(tmp_path / "new")
    bothnian_winter(study)
    study.lines("routes.geojson", kemi=TO_KEMI)
    study.publish()
    assert study.query("SELECT DISTINCT area, log_areas FROM besetting_events, besetting_coverage") == [
        ("Bay of Bothnia",) * 2
    ]
    rows = {row["category"]: row for row in study.table("route_risk").to_dicts()}
    assert [rows[name]["category_seen"] for name in "ABC"] == [False, True, True]
    assert "do not quote" in rows["A"]["remark"] and rows["C"]["remark"] is None
    assert (lead(study)["value"], lead(study)["basis"]) == (rows["C"]["mean"], "on the riskiest voyage, for category C")


@pytest.mark.slow
def test_ice_of_a_kind_that_no_ship_met_neither_leads_nor_closes_a_route(study):
    bothnian_winter(study)
    study.ice("2018-12-03", 45)
    study.lines("routes.geojson", kemi=TO_KEMI)
    study.settings("[besetting]\nmodel_checks = false")
    study.compute("key_figures")
    rows = {row["season"]: row for row in study.table("route_risk").filter(category="B").to_dicts()}
    assert rows["winter"]["q975"] > 0.99 and "too few events in such ice" in rows["winter"]["remark"]
    assert lead(study)["high"] < 3 * lead(study)["low"]
    weeks = study.table("route_calendar").filter(pl.col("ice_days") > 0, category="B")
    assert weeks["is_open"].to_list() == [False, False, False, None]


@pytest.mark.slow
def test_a_log_that_is_set_aside_is_a_severe_warning_and_no_log_is_asked_for(study):
    bothnian_winter(study)
    study.lines("routes.geojson", kemi=TO_KEMI)
    study.settings('[besetting]\nlog_areas = ["Kara"]')
    study.publish()
    assert (lead(study)["trust"], "log_unused" in lead(study)["warnings"]) == ("weak", True)
    assert "24 outside_log_areas" in study.notes() and "Add AIS and a log" not in study.notes()


@pytest.mark.slow
@pytest.mark.parametrize("with_mmsi", [True, False])
def test_the_classes_get_rates_of_their_own_also_where_events_name_no_ship(study, with_mmsi):
    bothnian_winter(study, with_mmsi=with_mmsi)
    study.lines("routes.geojson", kemi=TO_KEMI)
    study.settings("[besetting]\nby_ice_class = true\nmodel_checks = false")
    study.compute("route_calendar", "route_risk")
    rates = dict(study.table("besetting_by_ice_class").filter(concentration_class=9)["ice_class", "median"].rows())
    assert rates["IA Super"] < 0.7 * rates["IA"]
    # Events that name no ship must not lower the rates.
    assert (rates["IB"] + rates["IC"]) / 2 == pytest.approx(1000 * 16 / 1440, rel=0.25)
    week = study.table("route_calendar").filter(pl.col("week_start") == pl.col("week_start").min(), category="B")
    chances = dict(week["ice_class", "probability"].rows())
    assert chances["IA Super"] < chances[None] < chances["IA"]
    said = searisk("besetting", "route", study.root, "kemi", "--ice-class", "1A Super", "--season", "spring").stdout
    assert float(said.splitlines()[1].split(",")[2]) == pytest.approx(chances["IA Super"], rel=1e-4)


def test_the_basins_hold_their_ports():
    ports = {
        "Bay of Bothnia": [(65.67, 24.52), (65.01, 25.41), (65.55, 22.25), (63.86, 23.03), (64.68, 21.26)],
        "Bothnian Sea": [(61.13, 21.45), (62.39, 17.34), (60.69, 17.23), (62.38, 21.21), (63.09, 21.56)],
        "Åland and Archipelago Seas": [(60.09, 19.93), (60.43, 22.22), (59.77, 19.1)],
        "Gulf of Finland": [(60.15, 24.96), (59.45, 24.77), (59.88, 30.2), (60.33, 28.7), (59.68, 28.4)],
        "Gulf of Riga": [(57.05, 24.03), (58.38, 24.48)],
        "Baltic Proper": [(57.4, 21.53), (55.7, 21.1), (54.4, 18.67), (53.92, 14.27), (59.33, 18.1), (56.16, 15.6)],
        "Kattegat and Belts": [(57.69, 11.85), (55.69, 12.6), (54.35, 10.16), (56.15, 10.23), (54.16, 12.1)],
        "other": [(59.9, 10.7), (53.54, 9.95), (58.3, 10.5), (60.8, 31.5)],
    }
    seas = built_in_seas(("Arctic", "Baltic"))
    for name, places in ports.items():
        assert seas.name_at(*np.array(places).T).to_list() == [name] * len(places)
    assert built_in_seas().name_at(np.array([65.0]), np.array([23.0])).item() == "other"
