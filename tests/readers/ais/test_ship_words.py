"""What files say about a sender's type, and whether it is a ship at all."""

import shutil

import geopandas
import polars as pl
import pytest

from searisk.models.ship_types import classify_ships
from support import track


def ship(number, **said):
    rows = track(366_000_000 + number, "2024-06-01T10:00", 39, -73 + number / 10, course=0)
    return rows.with_columns(**{name: pl.lit(value) for name, value in said.items()})


def types(study):
    study.compute("vessels")
    return classify_ships(study.table("vessels").sort("ship_id"))


@pytest.mark.parametrize(
    "stated",
    [
        {1004: "general_cargo_ship", 1012: "passenger_ship", 1024: "oil_products_tanker", 1025: "support_ship"},
        {1001: "fishing_ship", 1019: "pleasure_boat", 1020: "other_ship"},
        {75: "bulk_carrier", 76: "container_ship", 77: "roro_cargo_ship", 38: "fishing_ship", 4: "support_ship"},
        {
            "Cargo ship - All": "general_cargo_ship",
            "Tanker - Hazard A (Major)": "oil_products_tanker",
            "Ro-Ro/Passenger Ship": "passenger_ship",
            "Container Ship": "container_ship",
            "Engaged in dredging": "support_ship",
            "Other - Carrying dangerous cargo": "other_ship",
            "Reserved": "other_ship",
        },
    ],
)
def test_a_type_is_known_by_its_code_or_its_words(study, stated):
    study.ais("a.csv", *(ship(at, ship_type=one) for at, one in enumerate(stated)))
    assert types(study)["ship_type"].to_list() == list(stated.values())
    assert "not known" not in study.notes()


def test_a_cruise_ship_is_no_ferry(study):
    study.ais("a.csv", ship(0, ship_type=65, length=290), ship(1, ship_type=60, length=190))
    assert types(study)["kind"].to_list() == ["merchant", "ferry"]


@pytest.mark.parametrize("files", [1, 20])
def test_unknown_words_are_listed(study, files):
    for at in range(files):
        study.ais(f"{at}.csv", ship(at, ship_type="Gondola"), ship(at + 20, ship_type="Cargo"))
    assert types(study)["unknown_type"].sum() == files
    assert "map them under [[ais.layouts]]: `Gondola`" in study.notes()


def test_net_buoys_are_no_ships_and_boats_with_such_names_are(study):
    buoys = ["41207-01 97%", "NET MARK 8.1V", "BUOY-7 76%", "MIN YU 03-8V2", "NETBUOY 12"]
    boats = ["OH BUOY 2", "100%", "BUOY TENDER 5", "INTERNET", "MSC V"]
    # Half of each one's reports have no name, as when it comes in a message of its own.
    tracks = [ship(at, name=name) for at, name in enumerate(buoys + boats)]
    study.ais("a.csv", *(one.with_columns(name=pl.when(pl.int_range(pl.len()) < 6).then("name")) for one in tracks))
    study.compute("vessels", "ingest_drops")
    assert sorted(study.table("vessels")["name"]) == sorted(boats)
    assert study.drops() == {"not_a_ship": 13 * len(buoys)}


def test_a_yacht_that_shows_her_battery_is_no_buoy(study):
    yacht = ship(0, name="SWALLOW-99%").with_columns(ship_type=pl.when(pl.int_range(pl.len()) > 6).then(37))
    study.ais("a.csv", yacht, ship(1, name="41207-01 97%", ship_type=30))
    study.compute("vessels", "ingest_drops")
    assert (study.table("vessels")["name"].to_list(), study.drops()) == (["SWALLOW-99%"], {"not_a_ship": 13})


@pytest.mark.parametrize("name", ["a.shp", "a.zip", "a.gpkg"])
@pytest.mark.filterwarnings("ignore")
def test_points_in_a_gis_file_are_read_with_their_names_cut(study, tmp_path, name):
    rows = ship(0, VesselType="Tanker").with_columns(pl.col("mmsi").cast(float), pl.col("time").cast(str)).to_pandas()
    points = geopandas.GeoDataFrame(rows, geometry=geopandas.points_from_xy(rows.pop("lon"), rows.pop("lat")), crs=4326)
    (folder := tmp_path / "points").mkdir()
    target = folder / "a.shp" if name == "a.zip" else study.path(f"ais/{name}")
    points.rename(columns={"time": "BaseDateTime"}).to_crs(32618).to_file(target)
    if name == "a.zip":
        shutil.make_archive(study.path("ais/a"), "zip", folder)
    assert types(study)["ship_type"].to_list() == ["oil_products_tanker"]
    study.compute("ice_exposure")
    assert study.distance_nm() == pytest.approx(20, rel=1e-3)
