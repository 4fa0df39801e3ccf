"""A thinned feed or a dead receiver gives the whole feed's figures, or says that it cannot. Calm stays calm."""

import shutil
from datetime import timedelta
from functools import cache

import numpy as np
import polars as pl
import pytest

import feeds
from fixtures.every_subject import features
from searisk.assets.release.key_figures import key_figures
from searisk.report.contents import Contents
from searisk.warehouse.warnings import ranked_warnings
from support import StudyFolder, place, real_data, searisk

pytestmark = pytest.mark.slow
FIGURES = ("track_collision_frequency", "collision_frequency")
ABOUT_COVERAGE = {"outage", "quiet_or_unheard", "sparse_ais", "stage_failed"}
GRADES = ("fair", "rough", "weak", "withheld")


def computed(study, water, rows, *names):
    study.settings("[collision]\nresamples = 100")
    if water == "kattegat":
        shutil.copy(real_data("networks/kattegat.geojson"), study.path("network.geojson"))
    elif water == "lanes":
        study.lines(**feeds.LINES)
    else:
        study.lines(gate=([(37.80, -122.53), (37.83, -122.42), (37.80, -122.36)], {"width_m": 2500}))
    rows.write_parquet(study.path("ais/a.parquet"))
    study.compute(*FIGURES, *names)
    return study


def totals(study):
    results = study.results()
    return [results[name]["frequency_per_year"].sum() if name in results else None for name in FIGURES]


def cautions(study):
    return ranked_warnings(study.table("notes").to_dicts())


def said(study):
    return {one.code for one in cautions(study) if one.weight != "minor"} & ABOUT_COVERAGE


def grade(study):
    found = key_figures(Contents(study.results(), {}), "").filter("lead", figure="collisions")
    return GRADES.index(found["trust"][0] if len(found) else "withheld")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    @cache
    def of(water):
        rows = getattr(feeds, water)()
        return rows, computed(StudyFolder(tmp_path_factory.mktemp(water)), water, rows)

    return of


@pytest.mark.parametrize("fault", feeds.FAULTS)
@pytest.mark.parametrize("water", ["kattegat", "san_francisco", "lanes"])
def test_each_fault_leaves_the_figures_within_a_fifth_or_withholds_them_by_name(study, whole, water, fault):
    rows, sound = whole(water)
    computed(study, water, feeds.FAULTS[fault](rows))
    for name, found, expected in zip(
        ("track_collision_frequency", "leg_traffic"), totals(study), totals(sound), strict=True
    ):
        if found is None:
            assert water == "san_francisco" and f"{name} failed. The AIS is too sparse" in study.notes()
        else:
            assert found == pytest.approx(expected, rel=0.2), name
    assert not said(sound) and grade(study) >= grade(sound)
    if fault.startswith("then"):
        assert "outage" in said(study) and "rest on" in study.notes()
        assert all(study.table(name)["observed_share"].min() < 0.65 for name in FIGURES)


@pytest.mark.parametrize("seed", range(8))
def test_no_figure_is_far_off_without_a_warning_about_the_feed(study, whole, seed):
    water = ("lanes", "kattegat")[seed % 2]
    rows, sound = whole(water)
    faulty, story = feeds.with_random_faults(rows, np.random.default_rng(seed))
    computed(study, water, faulty)
    for found, expected in zip(totals(study), totals(sound), strict=True):
        assert said(study) or 1 / 1.5 < found / expected < 1.5, story
    assert grade(study) >= grade(sound)


def without_ships(rows, leaves):
    """Whole voyages are taken out, so that no track is cut."""
    return rows.filter(~leaves.over("mmsi"))


DEPARTURE = pl.col("time").min()


def test_true_changes_of_traffic_show(study, whole):
    rows = feeds.lanes(days=6)
    usual = totals(computed(study, "lanes", rows))
    is_later = DEPARTURE.dt.day() > 3
    halved = totals(computed(study, "lanes", without_ships(rows, is_later & (pl.col("mmsi").first() % 2 == 0))))
    # The replay sees a quarter of the meetings on half of the days; the legs, the square of three quarters.
    assert np.divide(halved, usual) == pytest.approx([5 / 8, 9 / 16], rel=0.1) and "outage" not in study.notes()

    is_eastern = pl.col("lon").min() > place(4, 0)[1]
    closed = totals(computed(study, "lanes", without_ships(rows, is_later & is_eastern)))
    assert np.divide(closed, usual) == pytest.approx([0.76, 0.76], abs=0.08) and not said(study)

    computed(study, "lanes", without_ships(rows, DEPARTURE.dt.hour().is_between(18, 23) | (DEPARTURE.dt.hour() < 4)))
    assert study.table("coverage")["heard_share"].min() == 1 and study.table("silences").is_empty()


def test_a_frozen_in_fleet_is_calm_and_a_sudden_loss_of_ships_is_doubted(study, whole):
    rows, sound = whole("lanes")
    last_day = rows["time"].dt.truncate("1d").max()
    sailed = without_ships(rows, pl.col("time").max() > last_day + timedelta(hours=23))
    harbour = feeds.moored(rows, ships=150, repeats=2).gather_every(7)
    harbour = harbour.with_columns(pl.col("time") - timedelta(days=3), pl.col("lat") + pl.col("mmsi") % 150 / 1e4)
    computed(study, "lanes", feeds.together(sailed, harbour))
    assert np.divide(totals(study), totals(sound)) == pytest.approx([1 / 2, 1 / 4], rel=0.15)
    assert not said(study)

    computed(study, "lanes", feeds.together(rows, feeds.later(rows, 1).filter(pl.col("mmsi") % 5 == 0)))
    assert said(study) == {"quiet_or_unheard"} and totals(study)[0] < 0.6 * totals(sound)[0]
    assert study.table("silences").filter(verdict="doubtful")["day"].dt.day().to_list() == [4, 5, 6]


def test_groundings_pilotages_and_encounters_divide_by_the_same_account(study, tmp_path):
    rows, rates = feeds.lanes(days=2), []
    lat, lon = place(9, 0.45)
    pile = features("Point", [lon, lat], name="pile", width_m=200)
    for feed in (rows, feeds.together(rows, feeds.west(feeds.later(rows, 2)))):
        study.lines(main=feeds.LINES["main"], east=(feeds.LINES["east"], {"pilotage": True}))
        study.write("structures.geojson", pile)
        study.settings("[collision]\nresamples = 100\n[pilotage]\nenabled = true")
        feed.write_parquet(study.path("ais/a.parquet"))
        study.publish()
        rates.append(
            [
                study.table("grounding_frequency")["frequency_per_year"].sum(),
                study.table("pilotage_yearly")["pilotages_per_year"][0],
                study.table("encounter_totals")["encounters_per_year"].sum(),
            ]
        )
    assert rates[0][1] == pytest.approx(80 * 365.25, rel=0.15)
    assert rates[1] == pytest.approx(rates[0], rel=0.05)
    for name in ("grounding_totals", "pilotage_yearly"):
        assert study.table(name)["observed_share"][0] == pytest.approx(1 / 3, abs=0.02)
    cells = study.table("coverage")
    assert cells.filter(pl.col("lon") < 24.85)["heard_share"].mean() > 0.97
    assert cells.filter(pl.col("lon") > 25.15)["heard_share"].median() == pytest.approx(1 / 3, abs=0.01)
    assert (study.latest() / "coverage.tif").exists() and "What the AIS saw" in (
        study.latest() / "report.html"
    ).read_text()
    [line] = [line for line in searisk("status", study.root).stdout.splitlines() if line.startswith("Silent")]
    assert float(line.partition("°E")[0].split()[-1]) == pytest.approx(place(6, 0)[1], abs=0.05)
    assert "2024-06-03 to 2024-06-06" in line


def test_the_quiet_season_of_kitimat_is_calm(study):
    shutil.copy(real_data("ais/kitimat-2018-jul-oct.csv.zst"), study.path("ais"))
    study.settings('[[ais.layouts]]\ncolumns = { ship_id = "ID", time = "Local.Time", ship_type = "Type" }')
    study.compute("coverage")
    cells = study.table("coverage")
    assert np.average(cells["heard_share"], weights=cells["usual_nm_per_day"]) > 0.97 and not said(study)
