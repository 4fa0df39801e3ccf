"""Places, ships and seasons in words, and the ranking of places."""

from typing import get_args

import numpy as np
import polars as pl
import pytest

from searisk.models.circles import heaviest_circles
from searisk.report.accident_points import accident_points
from searisk.report.contents import Contents
from searisk.report.names import PlaceNames, ship_names, with_months
from searisk.report.outline import SECTIONS
from searisk.warehouse.settings.release import ReportSection
from searisk.warehouse.towns import from_town
from support import WGS84


@pytest.mark.parametrize(
    ("lat", "lon", "text"),
    [
        (59.85, 24.935, "19 NM S of Helsinki"),
        (47.6, -122.35, "off Seattle"),
        (37.815, -122.4, "3 NM N of San Francisco"),  # Chinatown is nearer.
        (30, -40, None),
        (89.9, 0, None),
    ],
)
def test_a_position_goes_by_its_town(lat, lon, text):
    assert from_town(lat, lon) == text


def test_a_town_is_found_across_180():
    assert from_town(-16.4, -179.9).endswith("NM E of Labasa")


def legs(**lines):
    rows = [(name, name, 2000.0, *start, *end) for name, (start, end) in lines.items()]
    return pl.DataFrame(rows, ["leg", "line", "width_m", "start_lat", "start_lon", "end_lat", "end_lon"], orient="row")


def test_the_studys_own_names_come_first():
    network = legs(main=((30, -41), (30, -39)), ferry=((29, -40), (31, -40)), lane_7b=((31, -41), (31, -40.5)))
    piers = pl.DataFrame({"structure": "east pier", "bridge": "Long Bridge", "wkt": "POINT (-40.5 30.002)"})
    names = PlaceNames(network, piers, has_own_areas=True)
    assert names.name({"lat": 30, "lon": -40}) == "where “ferry” meets “main”, at 30.000°N 40.000°W"
    assert names.name({"lat": 30, "lon": -40.5, "area": "Roads"}).startswith("on “main”, in Roads, ")
    assert names.name({"lat": 30, "lon": -40.5}, at_structure=True).startswith("at Long Bridge, ")
    assert names.name({"lat": 31, "lon": -40.7, "area": "other"}) == "at 31.000°N 40.700°W"


def test_a_ship_without_a_name_goes_by_what_she_is():
    rows = [("1", "ANNA", None, 70, 90.0), ("2", None, "bulk_carrier", 70, 180.0), ("3", None, None, 84, None)]
    vessels = pl.DataFrame(rows, ["ship_id", "name", "ship_type", "ais_ship_type", "length_m"], orient="row")
    names = ship_names(vessels, ["1", "2", "3", "4"])
    assert list(names.values()) == ["ANNA", "bulk carrier of 180 m (2)", "tanker (3)", "ship 4"]


def test_a_season_has_its_months():
    seasons = {"winter": [12, 1, 2], "thaw": [5]}
    assert [with_months(name, seasons) for name in ("2017-winter", "thaw")] == [
        "2017-winter (December to February)",
        "thaw (May)",
    ]


def test_every_section_can_be_left_out():
    assert sorted(get_args(ReportSection)) == sorted(section.name for section in SECTIONS)


def test_circles_hold_what_a_plain_count_gives_them():
    random = np.random.default_rng(3)
    lat, lon, weights = 60 + 0.1 * random.random(300), 179.9 + 0.2 * random.random(300), random.random(300)
    left = np.ones(300, bool)
    for centre, held in heaviest_circles(lat, lon, weights, 1852, 5):
        away_m = WGS84.inv(lon, lat, np.full(300, lon[centre]), np.full(300, lat[centre]))[2]
        assert set(np.flatnonzero(left & (away_m < 1840))) <= set(held) <= set(np.flatnonzero(left & (away_m < 1865)))
        left[held] = False
    assert 0 < left.sum() < 200


def test_a_legs_collisions_are_spread_along_it_also_across_180():
    leg = legs(main=((60, 179.9), (60, -179.9))).with_columns(
        length_nm=6.0, head_on_per_year=0.3, overtaking_per_year=0.1, bend_per_year=0.0, area=pl.lit("other")
    )
    points = accident_points(Contents({"collision_legs": leg}, {}), "collisions", "legs")
    assert dict(points.group_by("accident_type").agg(pl.sum("frequency_per_year")).rows()) == pytest.approx(
        {"head_on": 0.3, "overtaking": 0.1}
    )
    assert (points["lon"].abs() > 179.9).all() and (points["lon"] > 0).mean() == 0.5
