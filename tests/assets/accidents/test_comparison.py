from datetime import date

import geopandas
import numpy as np
import polars as pl
import pytest
import shapely

from searisk.models.accidents import caught, ratio_interval, supported_scale
from searisk.readers.tables.accidents import read_accidents
from searisk.simulate import gulf_of_finland
from searisk.simulate.streams import Stream, sail_streams
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.settings.accidents import AccidentLayout
from support import KATTEGAT_LAYOUT, StudyFolder, place, real_data, searisk

PERIOD = "[accidents]\nlog_start = 2004-01-01\nlog_end = 2023-12-31\n"


def read(path, **layout):
    reading = read_accidents(path, AccidentLayout(**layout))
    return pl.DataFrame(reading.pieces["accident_log"]), reading


def test_the_worked_example():
    assert ratio_interval(3, 1.2) == pytest.approx((0.52, 7.31), abs=0.005)
    assert supported_scale(3, 1.2, 2) == pytest.approx((1.56, 0.51, 3.20), abs=0.005)
    assert ratio_interval(0, 2) == pytest.approx((0, -np.log(0.025) / 2))


@pytest.mark.parametrize("expected", [0.4, 3, 40])
def test_the_intervals_cover_simulated_records(expected):
    rng = np.random.default_rng(1)
    scales = rng.gamma(2, 1 / 2, 4000)
    counts = rng.poisson(scales * expected)
    exact = np.array([ratio_interval(one, expected) for one in counts]).T
    posterior = np.array([supported_scale(one, expected, 2)[1:] for one in counts]).T
    assert ((exact[0] <= scales) & (scales <= exact[1])).mean() >= 0.95
    assert ((posterior[0] <= scales) & (scales <= posterior[1])).mean() == pytest.approx(0.95, abs=0.012)


def test_cells_that_tie_share_the_rank():
    assert caught(np.array([5.0, 0, 0, 0]), np.array([1.0, 3, 0, 0]), 0.5) == pytest.approx(2)


def test_helcoms_record_is_read_unedited():
    rows, reading = read(real_data("accidents/helcom-shipping-accidents.csv"))
    assert (len(rows), rows["time"].null_count(), rows["year"].null_count(), rows["lat"].null_count()) == (
        4542,
        1348,
        0,
        13,
    )
    assert reading.drops["duplicate"] == 11
    counts = {key: len(own) for key, own in rows.group_by("kind", "accident_type")}
    assert counts["grounding", "grounding"] == 1285
    assert [counts["collision", one] for one in ("collision", "allision", "collision_or_allision")] == [
        496 + 11,
        215,
        91,
    ]
    assert (counts["allision", "allision"], counts["allision", "collision"]) == (605, 5)
    assert len(rows.filter("in_port", kind="collision", struck_kind="collision")) == 189
    box = rows.filter(
        pl.col("lon").is_between(10.6, 11.8), pl.col("lat").is_between(57.15, 57.6), pl.col("year") >= 2004
    )
    assert [len(box.filter(accident_type=one)) for one in ("collision", "collision_or_allision", "grounding")] == [
        9,
        1,
        11,
    ]
    assert "`machinery dammage` 34" in reading.warning


def test_another_list_is_read_by_its_own_words_and_as_points(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Når;Latitude;Longitude;Hva\n03.04.2016;60,5;5,1;Grunnstøting\n2011;60;5;Bump\n;60;5;Bump\n"
    )
    with pytest.raises(RefusedFileError, match=r"no column for time.*`columns` under"):
        read(tmp_path / "a.csv")
    rows, _ = read(tmp_path / "a.csv", columns={"date": "Når", "accident_type": "Hva"}, types={"bump": "allision"})
    assert rows.select("year", pl.col("time").dt.month(), "accident_type", "fault").rows() == [
        (2016, 4, "grounding", None), (2011, None, "allision", None), (None, None, "allision", "no_time"),
    ]  # fmt: skip
    points = geopandas.GeoDataFrame(
        {"date": [date(2016, 4, 3)], "type": ["Contact"]}, geometry=[shapely.Point(5, 60)], crs=4326
    )
    points.to_crs(3035).to_file(tmp_path / "a.gpkg")
    assert read(tmp_path / "a.gpkg")[0]["year", "lat", "lon"].row(0) == pytest.approx((2016, 60, 5))
    assert "`allision` 1" in searisk("inspect", tmp_path / "a.gpkg", "--as", "accidents").stdout


@pytest.fixture(scope="module")
def crossing(tmp_path_factory):
    study = StudyFolder(tmp_path_factory.mktemp("crossing"))
    main, ferry = [place(-15, 0), place(15, 0)], [place(0, -8), place(0, 8)]
    streams = [
        *Stream(main, 20, gulf_of_finland.CARGO, 900, 300).both_ways(),
        *Stream(ferry, 10, gulf_of_finland.FERRIES, 700, 200).both_ways(),
    ]
    traffic = sail_streams(streams, date(2024, 6, 1), 2, np.random.default_rng(1), first_mmsi=200_000_000)
    study.ais("a.csv", traffic.reports)
    study.lines(main=main, ferry=ferry)
    shoal = shapely.Point(place(-8, 2)[::-1]).buffer(0.01)
    study.path("depths").mkdir()
    geopandas.GeoDataFrame({"depth_m": [2]}, geometry=[shoal], crs=4326).to_file(study.path("depths/d.gpkg"))
    record = [(f"{2004 + n}-05-01", *place(0.1, 0.1), "Collision", "Sea") for n in range(12)]
    record += [
        ("2010", *place(9, 1.0), "Collision", ""), ("2010", *place(9, 1.2), "Collision", ""),
        ("2003-12-31", *place(9, 0), "Collision", ""),
        ("2011-01-01", *place(0, 7), "Collision", "Port"), ("2011-01-01", *place(9, 40), "Collision", ""),
        ("2012-01-01", *place(-8, 2), "Stranding", ""), ("2012-01-01", *place(-8, 2), "Stranding", ""),
        ("2012-01-01", *place(-8, 6), "Stranding", ""), ("2012-01-01", *place(1, 0), "Contact", ""),
        ("2012-01-01", *place(1, 0), "Fire", ""),
    ]  # fmt: skip
    study.write(
        "accidents.csv",
        pl.DataFrame(record, ["time", "lat", "lon", "accident_type", "location"], orient="row").write_csv(),
    )
    return study


def test_each_row_is_used_or_has_a_reason_and_the_count_stands_against_the_models_figure(crossing):
    crossing.settings(PERIOD)
    crossing.compute()
    assert crossing.table("accident_events")["status"].to_list()[12:] == [
        "used", "used", "outside_period", "in_port", "outside_water", "used", "duplicate", "outside_water",
        "not_modelled", "other_type",
    ]  # fmt: skip
    rows = crossing.table("accident_comparison")
    assert rows["accident_type", "model", "observed"].rows() == [
        ("collision", "legs", 13),
        ("collision", "tracks", 14),
        ("grounding", "legs", 1),
    ]
    assert rows["expected"][0] == pytest.approx(20 * crossing.table("collision_totals")["frequency_per_year"][0])
    assert rows["expected"][1] == pytest.approx(
        20 * crossing.table("track_collision_frequency")["frequency_per_year"].sum()
    )
    ranking = crossing.table("accident_ranking").filter(water_share=0.1)
    assert ranking["enough"].to_list() == [True, True, False] and ranking["model_share"][0] >= 12 / 13
    crossing.settings(PERIOD.replace("2004-01-01", "2010-06-01"))
    crossing.compute()
    assert crossing.table("accident_events")["status"][12] == "year_partly_outside"


def test_a_record_that_lies_elsewhere_tests_and_calibrates_nothing(crossing):
    record = crossing.path("accidents.csv").read_text()
    crossing.settings(PERIOD)
    crossing.compute()
    plain = crossing.table("collision_totals")
    crossing.write("accidents.csv", pl.read_csv(record.encode()).with_columns(-pl.col("lon")).write_csv())
    crossing.settings(PERIOD + "calibrate = true")
    try:
        crossing.compute()
        assert crossing.table("collision_totals").equals(plain)
        assert crossing.table("accident_comparison").is_empty()
        assert "No accident of the record lies in the study's water" in crossing.notes()
    finally:
        crossing.write("accidents.csv", record)


@pytest.mark.slow
def test_results_are_calibrated_only_on_request_and_then_marked(crossing):
    crossing.settings(PERIOD)
    crossing.compute()
    plain = crossing.results()
    assert "calibrated" not in crossing.notes()
    crossing.settings(PERIOD + "calibrate = true")
    crossing.publish()
    now, compared = crossing.results(), plain["accident_comparison"]
    legs, tracks, ground = (compared["observed"] + 2) / (compared["expected"] + 2)
    assert now["accident_comparison"].equals(compared)
    for name, column, scale in (
        ("collision_frequency", "frequency_per_year", legs), ("collision_frequency", "candidates_per_year", 1),
        ("collision_totals", "return_period_years", 1 / legs), ("track_collision_grid", "frequency_per_year", tracks),
        ("grounding_legs", "frequency_per_year", ground), ("ropax_lives_lost", "lives_per_year", legs),
    ):  # fmt: skip
        assert now[name][column].sum() == pytest.approx(scale * plain[name][column].sum(), rel=1e-3)
        assert plain[name][column].sum() > 0
    assert '<span class="mark">calibrated</span>' in (crossing.latest() / "report.html").read_text()
    crossing.settings("")
    crossing.compute()
    assert crossing.table("collision_totals").equals(plain["collision_totals"]) and "log_start" in crossing.notes()


@pytest.mark.slow
def test_the_kattegat_against_helcoms_record(study):
    for name, source in {
        "ais/k.parquet": "ais/kattegat-2025.parquet", "network.geojson": "networks/kattegat.geojson",
        "depths/k.tif": "depths/kattegat-400m.tif", "accidents.csv": "accidents/helcom-shipping-accidents.csv",
    }.items():  # fmt: skip
        study.write(name, real_data(source).read_bytes())
    study.settings(PERIOD + KATTEGAT_LAYOUT)
    study.compute("accident_comparison")
    rows = study.table("accident_comparison")
    assert rows["accident_type", "model", "observed"].rows() == [
        ("collision", "legs", 1), ("collision", "tracks", 4), ("grounding", "legs", 5),
    ]  # fmt: skip
    assert rows["expected"].to_list() == pytest.approx([0.36, 2.4, 0.088], rel=0.03)
    assert study.table("accident_ranking").filter(water_share=0.1)["model_share"].to_list() == pytest.approx(
        [0, 0, 0.54], abs=0.05
    )
    events, fixes = study.table("accident_events"), pl.read_parquet(study.path("ais/k.parquet"))
    # A collision counts in a cell with traffic, and a grounding up to 2 NM beside the traffic.
    for kind, lat, lon in events.filter(status="used")["accident_type", "lat", "lon"].rows():
        away_km = np.hypot(111 * (fixes["Latitude"] - lat), 60 * (fixes["Longitude"] - lon)).min()
        assert away_km < {"collision": 2.5, "grounding": 2 * 1.852}[kind]
    assert len(events) == 4542
    study.settings(f"{PERIOD}margin_m = 1000\n{KATTEGAT_LAYOUT}")
    study.compute("accident_comparison")
    assert study.table("accident_comparison")["observed"][0] == 3
