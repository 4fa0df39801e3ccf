import json

import numpy as np
import pytest

from searisk.readers.geo.areas import read_areas
from searisk.traffic.areas import built_in_seas, study_areas
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.ice_field import NSIDC_NORTH
from support import real_data


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def geojson(named_rings, kind="Polygon", **extra):
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": {"type": kind, "coordinates": rings}}
        for name, rings in named_rings
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **extra})


def names_at(areas, *places):
    return [areas.names[found] for found in areas.locate(*np.array(places, dtype=float).T)]


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "areas.geojson").write_text(text)
        return study_areas(read_areas(tmp_path / "areas.geojson").pieces["areas"])

    return load


def test_the_built_in_seas_agree_with_nsidcs_mask():
    mask = np.fromfile(real_data("geo/Arctic_region_mask_Meier_AnnGlaciol2007.msk"), np.uint8)
    seas = built_in_seas()
    found = np.array(seas.names)[seas.locate(*(angles.ravel() for angles in NSIDC_NORTH.centres()))]
    for code, name in enumerate(["Barents", "Kara", "Laptev", "East Siberian", "Chukchi"], start=8):
        assert np.mean(found[mask == code] == name) >= 0.95
        assert np.mean(mask[(found == name) & (mask < 20)] == code) >= 0.95


def test_ports_and_gulfs_belong_to_their_seas_and_the_baltic_does_not():
    ports = [(68.97, 33.05), (64.55, 40.5), (71.27, 72.07), (69.4, 86.17), (71.64, 128.9), (69.7, 170.3), (65.7, 24.1)]
    assert names_at(built_in_seas(), *ports) == [
        "Barents",
        "Barents",
        "Kara",
        "Kara",
        "Laptev",
        "East Siberian",
        "other",
    ]


@pytest.mark.parametrize("east", [-170, 190])
def test_an_area_may_cross_180(load, east):
    areas = load(geojson([("strait", [box(170, 60, east, 75)])]))
    assert names_at(areas, (70, 175), (70, 180), (70, -175), (70, 0), (70, -165)) == ["strait"] * 3 + ["other"] * 2


def test_holes_overlaps_and_a_band_round_the_world(load):
    areas = load(geojson([("ring", [box(0, 60, 30, 80), box(10, 65, 20, 75)]), ("north", [box(-180, 70, 180, 90)])]))
    assert names_at(areas, (72, 5), (72, 15), (67, 15), (89, -120)) == ["ring", "north", "other", "north"]


def test_a_projected_area_round_the_pole(load):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3413"}}
    areas = load(geojson([("pole", [box(-5e5, -5e5, 5e5, 5e5)])], crs=crs))
    assert names_at(areas, (89.9, 10), (86, 179), (84, 0), (85, -45)) == ["pole", "pole", "pole", "other"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "not valid GeoJSON"),
        (geojson([]), "no features"),
        (geojson([("a", [box(0, 0, 1, 1)]), (None, [box(0, 0, 1, 1)])]), "feature 2 has no name"),
        (geojson([("a", box(0, 0, 1, 1))], kind="LineString"), "`a` is not a polygon"),
        (geojson([("other", [box(0, 0, 1, 1)])]), "rename"),
        (geojson([("a", [box(70, 100, 75, 120)])]), "not longitude and latitude"),
    ],
)
def test_faulty_areas_are_refused(load, text, cause):
    with pytest.raises(RefusedFileError, match=cause):
        load(text)
