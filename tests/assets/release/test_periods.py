"""Figures by month, season and area add up, and say truly what changed."""

import re
import shutil
from datetime import date, timedelta

import geopandas
import numpy as np
import polars as pl
import pytest
import shapely

from searisk.assets.coverage.periods import GROUPS, Estimates, Periods
from searisk.simulate.streams import Kind, Stream, sail_streams
from searisk.warehouse.settings.study import Settings
from support import CHECKOUT, StudyFolder, place, searisk

LANES = {"steady": 0, "busier": 12, "narrower": 24}
SHIPS = (Kind("tanker", 80, (150, 200), (9, 15)), Kind("ropax", 60, (180, 190), (16, 20)))


def sail(study, first_day, days, *, changed):
    """Three lanes, each in an area of its own. When `changed`, one has twice the ships and one a third of the width."""
    streams = [
        one
        for name, north in LANES.items()
        for one in Stream(
            [place(-6, north), place(6, north)], 100 if changed and name == "busier" else 50, SHIPS, 0,
            50 if changed and name == "narrower" else 150,
        ).both_ways()
    ]  # fmt: skip
    rng, first_mmsi = np.random.default_rng(first_day.toordinal()), 200_000_000 + 10_000 * (first_day.toordinal() % 999)
    study.ais(
        f"{first_day}.csv", sail_streams(streams, first_day, days, rng, first_mmsi=first_mmsi, every_s=120).reports
    )


def make(study):
    study.lines(**{name: ([place(-5, north), place(5, north)], {"width_m": 1500}) for name, north in LANES.items()})
    boxes = [shapely.box(24, place(0, north - 5)[0], 26, place(0, north + 5)[0]) for north in LANES.values()]
    geopandas.GeoDataFrame({"name": list(LANES)}, geometry=boxes, crs=4326).to_file(study.path("areas.geojson"))
    study.path("depths").mkdir()
    spots = [shapely.Point(place(0, north + 1.5)[::-1]) for north in LANES.values()]
    # Without a sea of their own, the northern lanes would run over Finland.
    shapes = [*(one.buffer(0.005) for one in spots), shapely.box(22, 58.5, 28, 62)]
    shoals = geopandas.GeoDataFrame({"depth_m": [2, 2, 2, 500]}, geometry=shapes, crs=4326)
    shoals.to_file(study.path("depths/d.gpkg"))
    turbine = geopandas.GeoDataFrame({"name": ["mast"]}, geometry=[shapely.Point(place(0, -1)[::-1])], crs=4326)
    turbine.to_file(study.path("structures.geojson"))
    study.settings("collision.resamples = 50\nropax.draws = 5000")
    return study


@pytest.fixture(scope="module")
def winters(tmp_path_factory):
    study = make(StudyFolder(tmp_path_factory.mktemp("winters")))
    sail(study, date(2023, 1, 10), 5, changed=False)
    study.publish()
    study.first = study.results()
    sail(study, date(2024, 1, 10), 5, changed=True)
    study.publish()
    return study


@pytest.mark.slow
def test_summed_blindly_the_new_tables_give_the_key_figures(winters):
    tables = winters.first
    totals = {(row["figure"], row["model"]): row["value"] for row in tables["key_figures"].to_dicts()}
    assert len(totals) == 5 and all(totals.values())
    for name in ("risk_by_month", "risk_by_season"):
        sums = tables[name].group_by("figure", "model").agg(pl.sum("frequency_per_year"))
        assert {row[:2]: row[2] for row in sums.rows()} == pytest.approx(totals, rel=1e-9)
        assert set(tables[name]["area"]) == set(LANES)
        assert (
            tables[name]
            .select(pl.col("frequency_per_year").is_between(2 * pl.col("low"), pl.col("high") / 2).all())
            .item()
        )
    for name, model in (("track_collision_by_kind", "tracks"), ("collision_by_kind", "legs")):
        assert tables[name]["frequency_per_year"].sum() == pytest.approx(totals["collisions", model])
    for name, days in (("risk_by_month", 31), ("risk_by_season", 90)):
        assert tables[name]["observed_share"].to_numpy() == pytest.approx(5 / days, rel=0.02)


@pytest.mark.slow
def test_a_period_has_the_figures_of_a_study_of_its_own(winters, study):
    sail(make(study), date(2024, 1, 10), 5, changed=True)
    study.compute("risk_by_month")
    keys, alone = ["area", "figure", "model"], study.table("risk_by_month")
    both = alone.join(winters.table("risk_by_month").filter(month="2024-01"), keys)
    assert len(both) == len(alone) == 13
    for row in both.to_dicts():
        # The lives lost know the number of ships, and not their lanes.
        if (row["area"], row["figure"]) != ("narrower", "lives_lost"):
            assert row["frequency_per_year_right"] == pytest.approx(row["frequency_per_year"], rel=0.12), row


@pytest.mark.slow
def test_a_change_is_told_from_chance_and_traffic_from_other_causes(winters):
    rows = winters.table("risk_by_season")
    assert rows.filter(season="2023-winter")["change"].is_null().all()
    for model in ("tracks", "legs"):
        now = rows.filter(season="2024-winter", figure="collisions", model=model)
        assert {row[0]: row[1:] for row in now["area", "change", "cause"].rows()} == {
            "steady": ("within_chance", None), "busier": ("higher", "traffic"), "narrower": ("higher", "other"),
        }  # fmt: skip
        before = rows.filter(season="2023-winter", figure="collisions", model=model)
        assert now["earlier_per_year"].to_list() == pytest.approx(before["frequency_per_year"].to_list())
    aground = rows.filter(season="2024-winter", figure="groundings", area="busier").row(0, named=True)
    assert aground["by_traffic_per_year"] == pytest.approx(aground["earlier_per_year"], rel=0.2)
    assert "The number of ships explains it." in (winters.latest() / "report.html").read_text()


@pytest.mark.slow
def test_the_manuals_three_questions_have_their_answers(winters):
    def answer(table):
        [sql] = [one for one in re.findall(r'query demo "(.*?)"', page, re.DOTALL) if f"FROM {table}" in one]
        return pl.read_csv(searisk("query", winters.root, sql).stdout.encode())

    page, lead = (CHECKOUT / "docs/releases.md").read_text(), winters.table("key_figures").row(0, named=True)
    assert answer("risk_by_season")["area", "season"].rows() == [
        (area, f"{year}-winter") for area in sorted(LANES) for year in (2023, 2024)
    ]
    assert answer("key_figure_history")["release", "value"].rows() == [
        ("v0001", winters.first["key_figures"]["value"][0]), ("v0002", lead["value"]),
    ]  # fmt: skip
    kinds = answer("track_collision_by_kind")
    assert len(kinds) == 3 and kinds["collisions"].sum() == pytest.approx(lead["value"])


@pytest.mark.slow
def test_calibrated_periods_follow_the_calibrated_figures(winters, tmp_path):
    study = StudyFolder(shutil.copytree(winters.root, tmp_path / "study"))
    study.write("accidents.csv", "time,lat,lon,accident_type\n2020-01-01,60,25,collision\n")
    with (study.root / "searisk.toml").open("a") as file:
        file.write("\n[accidents]\nlog_start = 2000-01-01\nlog_end = 2023-12-31\ncalibrate = true")
    study.compute("risk_by_month")
    scales = study.table("key_figures").select("figure", "model", scale="value")
    scales = scales.with_columns(pl.col("scale") / winters.table("key_figures")["value"])
    rows = study.table("risk_by_month").join(scales, ["figure", "model"], maintain_order="left")
    assert rows["scale"].min() < 0.7
    np.testing.assert_allclose(
        rows["frequency_per_year"] / rows["scale"], winters.table("risk_by_month")["frequency_per_year"], 1e-3
    )


def daily_counts(periods, counts):
    """The estimates of a figure that is the mean of a count on each day."""
    means = (periods.day_weights @ counts / periods.day_weights.sum(axis=2))[..., None]
    days = periods.day_weights[:, 0].sum(axis=1, keepdims=True)
    return Estimates(["sea"], means, np.ones_like(days), np.ones_like(days), days, days)


def test_the_interval_covers_and_one_change_in_twenty_is_marked_by_chance():
    days = [date(year, 6, 1) + timedelta(days=n) for year in (2022, 2023, 2024) for n in range(30)]
    periods, rng = Periods(days, Settings().seasons), np.random.default_rng(1)
    assert np.bincount(periods.group_of_day).tolist() == [9] * GROUPS
    rows = pl.concat(
        periods.rows("f", "m", daily_counts(periods, rng.gamma(2, 0.5, 90))).filter(period="2024-06").drop("cause")
        for _ in range(600)
    )
    assert (np.abs(np.log(rows["frequency_per_year"])) < np.log(rows["sampling_factor"])).mean() == pytest.approx(
        0.95, abs=0.025
    )
    assert (rows["change"] != "within_chance").mean() == pytest.approx(0.05, abs=0.025)


def test_half_a_winter_is_set_against_the_same_half():
    days = [date(2022, 12, 1) + timedelta(days=n) for n in (*range(90), *range(365, 396))]
    periods = Periods(days, Settings().seasons)
    counts = np.array([1.0 if day.month == 12 else 5.0 for day in days])
    row = periods.rows("f", "m", daily_counts(periods, counts)).filter(period="2024-winter").row(0, named=True)
    assert (row["earlier_per_year"], row["change"], row["observed_share"]) == (1, "within_chance", round(31 / 91, 4))
