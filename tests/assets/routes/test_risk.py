import io
import json

import numpy as np
import polars as pl
import pytest
import rasterio
from global_land_mask import globe
from pyproj import Transformer

from searisk.simulate.kara_routes import ROUTES, routes_geojson
from searisk.simulate.lanes import SeaLane
from searisk.warehouse.ice_field import NSIDC_NORTH
from support import WGS84, StudyFolder, searisk, track, unpack_real_ice

LOOKED_AT = ("besetting_map", "route_risk")

NORTH = [(74.0, 70.0), (76.0, 72.0)]
NORTH_NM = WGS84.inv(70, 74, 72, 76)[2] / 1852


def preset(category, concentration_class, distance_nm):
    baseline, slope = {"A": (-14.19, 0.331), "B": (-12.70, 0.406), "C": (-11.69, 0.502)}[category]
    return 1 - np.exp(-distance_nm * np.exp(baseline + slope * concentration_class))


def route_command(study, *arguments):
    result = searisk("besetting", "route", study.root, *arguments)
    assert result.returncode == 0, result.stderr
    return pl.read_csv(io.StringIO(result.stdout)), result.stderr


@pytest.fixture(scope="module")
def two_springs(tmp_path_factory):
    """Ice and a route, and no AIS: 96 % in 2016 and 48 % in 2017."""
    study = StudyFolder(tmp_path_factory.mktemp("springs"))
    study.ice("2016-05-01", 96, days=2)
    study.ice("2017-05-01", 48, days=2)
    study.ice("2017-05-03", 0)
    study.lines("routes.geojson", north=NORTH)
    study.compute(*LOOKED_AT)
    return study


def test_a_route_through_uniform_ice_matches_the_closed_form(two_springs):
    [row] = two_springs.table("route_risk").filter(category="C").to_dicts()
    assert (row["season"], row["basis"], row["q025"], row["years"], row["ice_days"]) == ("spring", "preset", None, 2, 5)
    assert row["mean"] == pytest.approx(preset("C", 5, NORTH_NM), rel=1e-4)  # 57.6 %
    assert row["highest_year_mean"] == pytest.approx(preset("C", 9, NORTH_NM), rel=1e-4)
    assert row["lowest_year_mean"] == pytest.approx(preset("C", 3, NORTH_NM), rel=1e-4)
    free = np.prod([1 - preset("C", x, NORTH_NM / 5) for x in (9, 9, 4, 4, 0)])
    assert row["mean_in_daily_ice"] == pytest.approx(1 - free, rel=1e-4)
    assert "reconstructed" in two_springs.notes()


def test_the_profile_adds_up_along_the_route(two_springs):
    rows = two_springs.table("route_profile").filter(category="B")
    assert len(rows) > 4
    np.testing.assert_allclose(rows["cumulative_probability"], preset("B", 5, rows["distance_nm"].cum_sum().to_numpy()))
    assert rows["added_probability"].sum() == pytest.approx(preset("B", 5, NORTH_NM), rel=1e-4)


def test_the_map_holds_the_rate_at_the_right_place(study):
    values = np.zeros(448 * 304, np.uint8)
    values[NSIDC_NORTH.cells(np.array([75.0]), np.array([75.0]))] = 250
    study.ice("2016-05-01", values.reshape(448, 304))
    study.lines("routes.geojson", north=NORTH)
    study.publish()
    [cell] = study.table("besetting_map").filter(concentration_class=9).to_dicts()
    assert WGS84.inv(75, 75, cell["lon"], cell["lat"])[2] < 18_000
    assert cell["rate_b_per_1000_nm"] == pytest.approx(1000 * np.exp(-12.70 + 9 * 0.406))
    with rasterio.open(study.latest() / "besetting_map.tif") as image:
        [bands] = image.sample([Transformer.from_crs(4326, image.crs).transform(75, 75)])
        assert bands[image.descriptions.index("spring: rate_b_per_1000_nm")] == pytest.approx(
            cell["rate_b_per_1000_nm"]
        )


def test_a_route_over_land_or_unknown_ice_says_so(study):
    lat, _ = NSIDC_NORTH.centres()
    study.ice("2016-05-01", np.where(lat > 75, 255, 50).astype(np.uint8))
    study.lines("routes.geojson", north=NORTH, yamal=[(70.5, 65), (70.5, 73)], tropics=[(0, -30), (1, -30)])
    study.compute(*LOOKED_AT)
    rows = {row["route"]: row for row in study.table("route_risk").filter(category="C").to_dicts()}
    north, known_nm = rows["north"], NORTH_NM - rows["north"]["unknown_ice_nm"]
    assert known_nm == pytest.approx(NORTH_NM / 2, abs=10)
    assert north["mean"] == pytest.approx(preset("C", 2, known_nm), rel=1e-3)
    worst = 1 - (1 - north["mean"]) * (1 - preset("C", 9, north["unknown_ice_nm"]))
    assert north["mean_if_unknown_closed"] == pytest.approx(worst)
    assert "too low" in north["remark"]
    assert 90 < rows["yamal"]["land_nm"] < 130 and north["land_nm"] == 0
    assert rows["tropics"]["mean"] is None
    assert "cross land: yamal" in study.notes() and "too low: north, tropics" in study.notes()


@pytest.mark.slow
def test_a_route_beyond_the_fitted_areas_is_less_certain_and_the_draws_open_in_arviz(study):
    import arviz

    study.ais("a.csv", track(1, "2016-05-01T01:00", 75, 70, hours=10))
    study.write("vessels/r.csv", "mmsi,ice_class\n1,IA\n")
    study.ice("2016-05-01", 95)
    study.write("besetting_events.csv", "time,lat,lon,category\n" + "2016-05-01,75,70,B\n" * 20)
    study.lines("routes.geojson", kara=[(75, 70), (75.05, 70)], laptev=[(75, 125), (75.05, 125)])
    study.publish()
    kara, laptev = study.table("route_risk").filter(category="B").to_dicts()
    # With a vague prior, the rate's posterior is close to Gamma(20, 100).
    assert kara["mean"] == pytest.approx(1 - (100 / (100 + kara["distance_nm"])) ** 20, rel=0.02)
    assert (kara["new_area_nm"], laptev["new_area_nm"]) == (0, laptev["distance_nm"])
    assert laptev["q025"] < kara["q025"] / 2 and laptev["q975"] > kara["q975"]
    assert "With one area" in study.notes() and "span one year" in study.notes()

    draws = arviz.from_netcdf(study.latest() / "besetting_posterior.nc").posterior
    [row] = study.table("besetting_parameters").filter(parameter="slope", level="B").to_dicts()
    assert float(draws["slope"].sel(category="B").mean()) == pytest.approx(row["mean"])
    assert float(arviz.rhat(draws)["slope"].sel(category="B")) == pytest.approx(row["rhat"])
    assert draws.attrs["inference_library"] == study.table("besetting_diagnostics")["engine"][-1]


def test_new_ice_recomputes_only_its_season_and_equals_a_rebuild(study, tmp_path):
    study.lines("routes.geojson", north=NORTH)
    study.ice("2016-05-01", 96)
    study.ice("2016-08-01", 20)
    assert study.compute(*LOOKED_AT)["seasonal_ice"] == 2
    study.ice("2016-08-02", 60)
    assert study.compute(*LOOKED_AT)["seasonal_ice"] == 1
    assert study.table("route_risk").equals(study.rebuilt(tmp_path / "again").table("route_risk"))


def test_the_command_gives_a_season_a_year_or_a_voyage_over_daily_ice(two_springs):
    rows, warnings = route_command(two_springs, "north", "--ice-class", "1A Super", "--season", "spring")
    assert rows["mean"].item() == two_springs.table("route_risk").filter(category="B")["mean"].item()
    assert "reconstructed" in warnings
    rows, _ = route_command(
        two_springs, two_springs.path("routes.geojson"), "--category", "c", "--season", "2016-spring"
    )
    assert rows["mean"].item() == pytest.approx(preset("C", 9, NORTH_NM), rel=1e-4)
    # 60 NM before midnight UTC, and then open water.
    voyage = ("--departure", "2017-05-02T21:00+03:00", "--speed", 10)
    rows, _ = route_command(two_springs, "north", "--ice-class", "none", *voyage, "--profile")
    free = (1 - preset("C", 4, 60)) * (1 - preset("C", 0, NORTH_NM - 60))
    assert rows["cumulative_probability"][-1] == pytest.approx(1 - free, rel=0.005)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("south --category A --season spring", 2, "whose routes are: north"),
        ("north --ice-class strong --season spring", 2, "not an ice class"),
        ("north --category A --season summer", 2, "has ice for spring, 2016-spring"),
        ("north --category A --departure 2016-05-01", 2, "--speed"),
        ("north --category A --departure 1/5/2016 --speed 9", 2, "must be like"),
        ("north --category A --departure 2030-05-01 --speed 9", 1, "no ice along"),
    ],
)
def test_the_command_explains_a_mistake(two_springs, arguments, code, message):
    result = searisk("besetting", "route", two_springs.root, *arguments.split())
    assert (result.returncode, result.stdout) == (code, "")
    assert message in result.stderr


def test_the_demos_routes_keep_to_the_sea():
    for name, points in ROUTES.items():
        lane = SeaLane(points)
        assert not globe.is_land(*lane.at(np.arange(0, lane.length_nm, 0.2))[:2]).any(), name


@pytest.mark.slow
def test_on_real_ice_spring_is_worse_than_autumn_and_summer_and_weak_ships_fare_worse(study):
    for year in (2015, 2016, 2017):
        unpack_real_ice(study.path("ice"), year)
    study.write("routes.geojson", json.dumps(routes_geojson()))
    study.compute(*LOOKED_AT)
    risk = study.table("route_risk").filter(pl.col("season") != "winter")
    print(risk.filter(category="C").pivot("season", index="route", values="mean").write_csv())
    assert (len(risk), risk["unknown_ice_nm"].sum()) == (45, 0)
    by_season = risk.pivot("season", index=["route", "category"], values="mean")
    assert by_season.filter((pl.col("spring") <= pl.col("autumn")) | (pl.col("autumn") <= pl.col("summer"))).is_empty()
    by_category = risk.pivot("category", index=["route", "season"], values="mean")
    assert by_category.filter((pl.col("C") <= pl.col("B")) | (pl.col("B") <= pl.col("A"))).is_empty()
