"""POLARIS from ice files and tracks to the tables."""

import shutil
from collections import Counter
from datetime import date, datetime

import netCDF4
import numpy as np
import polars as pl
import pyogrio
import pytest
import shapely
from scipy.stats import chi2

from searisk.assets.ice.grids import IceGrids
from searisk.assets.polaris.regimes import IceRegimes
from searisk.models.polaris.tables import OUTCOMES, outcomes, polaris_tables
from searisk.readers.ice.products import read_ice
from searisk.readers.ice.sigrid import stages_of
from searisk.traffic.ice_lookup import Hit
from searisk.warehouse.ice_field import NSIDC_NORTH, IceField, Stages
from searisk.warehouse.settings.study import Settings
from searisk.warehouse.store import Store
from searisk.warehouse.study import open_study
from support import assert_same_results, real_data, track

LOOKED_AT = ("polaris_routes", "polaris_exposure", "route_risk")

DAY = "2018-03-05"


def model_ice(study, percent, metres, day=DAY, variable="sithick", **attributes):
    """From 70 to 80 N and 60 to 80 E, in half degrees. The values may differ by longitude."""
    with netCDF4.Dataset(study.path(f"ice/model-{day}.nc"), "w") as file:
        for name, values in (("lat", np.arange(70.25, 80, 0.5)), ("lon", np.arange(60.25, 80, 0.5))):
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
        for name, values, said in (
            ("siconc", percent, {"units": "%"}),
            (variable, metres, {"units": "m", **attributes}),
        ):
            field = file.createVariable(name, "f4", ("lat", "lon"))
            field[:] = np.broadcast_to(values, (20, 40))
            field.setncatts(said)


def chart(study, *polygons):
    """Each is the western edge of two degrees at 75 N, and an egg code."""
    eggs = [{"POLY_TYPE": "I"} | dict(field.split("=") for field in egg.split()) for _, egg in polygons]
    rows = pl.DataFrame(eggs).with_columns(
        geometry=pl.Series([shapely.box(west, 74, west + 2, 76).wkb for west, _ in polygons])
    )
    pyogrio.write_arrow(
        rows.to_arrow(),
        study.path(f"ice/chart-{DAY}.shp"),
        geometry_name="geometry",
        geometry_type="Polygon",
        crs="EPSG:4326",
    )


def fleet(study, *classes, lon=70.2, knots=10.0, hours=2.0):
    study.ais(
        "a.csv",
        *(track(at + 1, f"{DAY}T10:00", 75 + at / 50, lon, knots=knots, hours=hours) for at in range(len(classes))),
    )
    study.write("vessels/r.csv", "mmsi,ice_class\n" + "".join(f"{at + 1},{name}\n" for at, name in enumerate(classes)))
    study.compute(*LOOKED_AT)


def by_class(study, *columns):
    return {row[0]: row[1:] for row in study.table("polaris_exposure").select("ice_class", "outcome", *columns).rows()}


def test_a_grid_with_thickness_gives_each_class_its_outcome_and_all_miles(study):
    model_ice(study, 85, 0.8)
    fleet(study, "IA", "IA Super", "Arc4", "Icebreaker9", "")
    assert by_class(study, "lowest_rio", "approximate") == {
        "IA": ("special", -4, False),
        "IA Super": ("normal", 4.5, False),
        "Arc4": ("special", -4, True),
        "Icebreaker9": ("unknown", None, False),
        "unknown": ("unknown", None, False),
    }
    assert study.table("polaris_exposure")["distance_nm"].sum() == pytest.approx(study.distance_nm(), abs=1e-6)
    assert "no row for Icebreaker9" in study.notes()

    study.write("polaris.toml", '[equivalents]\nIcebreaker9 = "PC2"\n')
    study.settings("[polaris]\ndecayed = [[2018-03-01, 2018-03-05]]\n")
    study.compute(*LOOKED_AT)
    assert [by_class(study, "lowest_rio")[name] for name in ("IA", "Icebreaker9")] == [
        ("normal", 4.5),
        ("normal", 21.5),
    ]
    study.write("polaris.toml", "[risk_values]\nIA = [3]\n")
    study.compute(*LOOKED_AT)
    assert "polaris.toml was refused: it is not in the form of the POLARIS tables (risk_values.IA" in study.notes()


@pytest.mark.parametrize(
    ("percent", "metres", "options", "expected"),
    [
        (85, np.nan, {}, ("unknown", None)),
        (85, 0, {}, ("unknown", None)),
        (0, np.nan, {}, ("normal", 30)),
        (50, 0.6, {}, ("normal", 15)),
        (50, 0.65, {"variable": "sivol"}, ("normal", 0)),
        (60, 0.78, {"long_name": "grid cell mean ice thickness"}, ("special", -6)),
        (60, 0.78, {"cell_methods": "area: mean where sea_ice"}, ("normal", 6)),
    ],
)
def test_unknown_thickness_is_not_ice_free_and_a_volume_is_no_thickness(study, percent, metres, options, expected):
    model_ice(study, percent, np.where(np.arange(40) == 0, 1, metres), **options)
    fleet(study, "IA")
    assert by_class(study, "lowest_rio") == {"IA": expected}


def test_without_thickness_the_stages_are_skipped_unless_a_type_is_stated(study):
    study.ice(DAY, 80)
    fleet(study, "IA")
    assert "No ice input gives thickness or stages" in study.notes()
    assert not (study.root / "store/data/daily_polaris").exists()
    study.settings('[polaris]\nice_type = "medium"\n')
    study.compute(*LOOKED_AT)
    assert by_class(study, "lowest_rio") == {"IA": ("special", -10)}


def test_a_chart_gives_types_to_a_grid_of_its_days_but_cannot_deny_its_ice(study, tmp_path):
    chart(study, (70, "CT=92 CA=30 SA=95 CB=70 SB=91 CN=97"), (72, "CT=00 POLY_TYPE=W"), (74, "CT=92 SA=98"))
    fleet(study, "PC6", lon=70.5, hours=8)
    degree_nm = 60.3 * np.cos(np.radians(75))
    miles = dict(study.table("polaris_exposure").select("outcome", "distance_nm").rows())
    assert miles == pytest.approx(
        {"elevated": 1.5 * degree_nm, "normal": 2 * degree_nm, "unknown": 80 - 3.5 * degree_nm}, abs=1
    )
    elevated = study.table("polaris_exposure").filter(outcome="elevated").row(0, named=True)
    assert elevated["lowest_rio"] == -9
    assert {elevated[name] for name in ("normal_if_mildest_nm", "trace_nm", "above_speed_nm")} == {miles["elevated"]}

    study.ice(DAY, 80)
    study.compute(*LOOKED_AT)
    assert by_class(study).keys() == {"PC6"} and set(study.table("polaris_exposure")["outcome"]) == {
        "elevated",
        "unknown",
    }
    assert_same_results(study, study.rebuilt(tmp_path / "fresh"))


def test_voyages_are_those_under_special_consideration_or_too_fast(study):
    model_ice(study, 100, np.where(np.arange(40) == 21, 1.5, 1.1))
    study.ais("slow.csv", track(9, f"{DAY}T10:00", 76, 72, knots=3), track(8, f"{DAY}T10:00", 77, 72, knots=3.5))
    study.write("vessels/slow.csv", "mmsi,ice_class\n9,PC7\n8,PC7\n")
    fleet(study, "IA Super", "PC5")
    special, fast = study.table("polaris_voyages").rows(named=True)
    assert (special["mmsi"], special["outcome"], special["lowest_rio"]) == (1, "special", -20)
    assert (special["start_time"], special["end_time"]) == (datetime(2018, 3, 5, 10), datetime(2018, 3, 5, 12))
    assert special["lon"] == pytest.approx(70.5, abs=0.04) and special["special_nm"] == pytest.approx(20, rel=0.01)
    assert (fast["mmsi"], fast["outcome"], fast["speed_limit_kn"], fast["max_speed_kn"]) == (8, "elevated", 3, 3.5)
    assert fast["above_speed_nm"] == pytest.approx(7, rel=0.01)


def test_miles_under_escort_are_marked_and_gain_nothing(study):
    model_ice(study, 85, 0.8)
    ahead = track(1, f"{DAY}T10:00", 75, 70, knots=6, hours=3, every_s=60)
    behind = ahead.with_columns(pl.col("mmsi") + 1, pl.col("time") + pl.duration(minutes=6))
    study.ais("a.csv", ahead, behind, track(2, f"{DAY}T20:00", 75, 73, knots=6, hours=1))
    study.write("vessels/r.csv", "mmsi,ice_class,icebreaker\n1,PC2,true\n2,IA,false\n")
    study.compute(*LOOKED_AT)
    [escorted_nm] = (
        study.table("escort_episodes")
        .select(6 * (pl.col("end_time") - pl.col("start_time")).dt.total_minutes() / 60)
        .row(0)
    )
    assert by_class(study, "escorted_nm") == {
        "PC2": ("normal", 0),
        "IA": ("special", pytest.approx(escorted_nm, rel=0.01)),
    }
    assert 15 < escorted_nm < 18


def test_routes_by_week_and_month_beside_the_besetting_probability(study):
    for day, percent, metres in (("2018-03-05", 85, 0.8), ("2018-03-06", 85, 0.4), ("2018-03-12", 20, 0.4)):
        model_ice(study, percent, metres, day)
    study.lines("routes.geojson", inside=[(75, 70), (75, 75)], beyond=[(75, 75), (75, 85)])
    study.compute(*LOOKED_AT)
    rows = study.table("polaris_routes").filter(ice_class="IA")
    columns = "period_start", "outcome", "outcome_with_escort", "normal_days", "ice_days", "lowest_rio"
    assert rows.filter(route="inside").select(columns).rows() == [
        (date(2018, 3, 5), "special", "normal", 1, 2, -4),
        (date(2018, 3, 12), "normal", "normal", 1, 1, 26),
    ]
    assert rows.filter(route="beyond")["outcome"].to_list() == ["special", "unknown"]
    distance_nm = study.table("route_risk").filter(route="inside")["distance_nm"][0]
    expected = [-np.expm1(-distance_nm * np.exp(-12.70 + 0.406 * tenths)) for tenths in (8, 2)]
    assert rows.filter(route="inside")["besetting_probability"].to_list() == pytest.approx(expected)

    study.settings('[polaris]\nroute_period = "month"\n')
    study.compute(*LOOKED_AT)
    month = study.table("polaris_routes").filter(route="inside", ice_class="IA")
    assert month.select("period_end", "outcome", "normal_days").rows() == [(date(2018, 3, 31), "special", 2)]


def test_besettings_by_outcome_count_the_events_and_miles_of_the_fit(study):
    model_ice(study, 85, 0.8)
    events = [f"{DAY}T{hour}:00,75.0,70.5,1" for hour in (10, 11)] + ["2019-01-01T10:00,75.0,70.5,1"]
    study.write("besetting_events.csv", "\n".join(["time,lat,lon,mmsi", *events]))
    study.settings("[besetting]\nmodel_checks = false\ndraws = 400\n")
    fleet(study, "IA", "PC3", "")
    normal, special = study.table("polaris_besetting").rows()
    thousands = special[1] / 1000
    assert (normal[0], normal[2], special[0], special[2]) == ("normal", 0, "special", 2)
    assert normal[1] + special[1] == pytest.approx(study.table("besetting_observations")["distance_nm"].sum())
    assert special[3:] == pytest.approx(np.array([2, chi2.ppf(0.025, 4) / 2, chi2.ppf(0.975, 6) / 2]) / thousands)


def test_the_counts_on_the_canadian_chart():
    rows = pyogrio.read_arrow(real_data("ice") / "sigrid3/03012022_CEXPRWA.shp", read_geometry=False)[1].to_pylist()
    codes = [stages_of(row) for row in rows if row["POLY_TYPE"] == "I"]
    every, tables = np.arange(len(codes)), polaris_tables()
    field = IceField(NSIDC_NORTH, np.full(len(codes), 10_000), stages=Stages(every, codes))
    regimes = IceRegimes(lambda day: [], date(2022, 1, 3), tables, Settings())
    indexed = regimes.indexed(regimes.of_cells(Hit(regimes.day, field, every, every)))
    assert (len(codes), indexed.has_trace.sum()) == (176, 39)

    def counts(index, column):
        found = Counter(np.array(OUTCOMES)[outcomes(index, tables.limits_kn)[:, column]])
        return [found[name] for name in ("normal", "elevated", "special")]

    for name, expected in {
        "IA": ([10, 0, 166], -50, 18, 19, [19, 0, 157], 5),
        "PC4": ([128, 10, 38], -20, 29, 138, [176, 0, 0], 7),
    }.items():
        rio = indexed.worst[:, column := tables.classes.index(name)]
        found = counts(indexed.worst, column), rio.min(), rio.max(), (rio >= -10).sum(), counts(indexed.mildest, column)
        assert (*found, (rio == 0).sum()) == expected


@pytest.mark.filterwarnings("ignore:.*winding order")
@pytest.mark.parametrize(
    ("name", "day"), [("03012022_CEXPRWA", "2022-01-03"), ("aari_arc_20140211_pl_a", "2014-02-11")]
)
def test_a_point_in_a_real_polygon_gets_that_polygons_ice(study, name, day):
    for path in real_data("ice").glob(f"sigrid3/{name}.*"):
        shutil.copy(path, study.path("ice/x").parent)
    study.compute(*LOOKED_AT)
    polygons = pyogrio.read_dataframe(study.path(f"ice/{name}.shp")).query("POLY_TYPE == 'I'")
    inner = polygons.to_crs(3413).make_valid().buffer(-10_000)
    polygons = polygons.set_geometry(inner)[~inner.is_empty]
    points, opened = polygons.representative_point().to_crs(4326), open_study(study.root)
    fields_of, tables = IceGrids(opened, Store(opened.store)).fields_of, polaris_tables()
    regimes = IceRegimes(fields_of, date.fromisoformat(day), tables, opened.settings)
    rio = regimes.indexed(regimes.at(points.y.to_numpy(), points.x.to_numpy())[0]).worst[:, tables.classes.index("IA")]
    whole = ((polygons["SB"] == "-9") & polygons["CT"].isin(["91", "92"])).to_numpy()
    of_stage = {"82": 20, "83": 20, "86": -30, "87": 0, "91": -20, "95": -50, "99": np.nan}
    assert whole.sum() > 20
    np.testing.assert_equal(rio[whole], polygons["SA"][whole].map(of_stage).to_numpy(float))


def test_ice_that_an_earlier_version_read_is_read_again_and_an_archived_chart_is_named(study, monkeypatch):
    def as_then(*arguments):
        reading = read_ice(*arguments)
        for key, facts in reading.piece_facts.items():
            del facts["has_types"]
            pl.read_parquet(reading.pieces[key].path).drop("stages", strict=False).write_parquet(
                reading.pieces[key].path
            )
        return reading

    chart(study, (70, "CT=92 SA=91"))
    with monkeypatch.context() as earlier:
        earlier.setattr(IceGrids, "version", 1)
        earlier.setattr("searisk.readers.ice.products.read_ice", as_then)
        model_ice(study, 85, 0.8, "2018-04-05")
        study.compute("ice_grids")
    (study.root / "inputs/ice").rename(study.root / "archive")
    study.ais("april.csv", track(1, "2018-04-05T10:00", 75, 70))
    fleet(study, "IA")
    assert study.table("polaris_exposure").select("outcome", "lowest_rio").rows() == [
        ("special", -4),
        ("unknown", None),
    ]
    assert f"An earlier version read inputs/ice/chart-{DAY}.shp without the stages" in study.notes()

    (study.root / "archive").rename(study.root / "inputs/ice")
    study.compute(*LOOKED_AT)
    assert by_class(study, "lowest_rio") == {"IA": ("special", -20)} and "earlier version" not in study.notes()
