"""A straight lane to the north with 120 ships of 9 m draught at N(0, 100²), and depths that may be wrong about it."""

from datetime import timedelta

import geopandas
import numpy as np
import polars as pl
import pytest
import rasterio
import shapely
from scipy.stats import norm

from searisk.assets.grounding.coastline import coastline
from searisk.models.grounding.seabed import COASTLINE, Obstacle, Seabed
from searisk.models.legs.drawing import Line, draw_network
from searisk.models.legs.network import Leg
from searisk.warehouse.shores import land_within
from support import at, place, searisk, voyage

SEA, BY_180 = (56.0, 3.0), (10.0, 179.9995)
# The west coast of Jutland runs north some 2 km east of the first, and the second lies inland.
OFF_JUTLAND, INLAND = (55.68, 8.11), (56.2, 9.0)
SHIPS, FREQUENCY = 120, pl.col("frequency_per_year")


def box(west, south, east, north, origin=SEA):
    corners = shapely.box(west, south, east, north).exterior.coords
    return shapely.Polygon([place(x / 1852, y / 1852, origin)[::-1] for x, y in corners])


def ship(number, east_m, origin=SEA, north_nm=4.2, **said):
    said = {"ship_type": 70, "length": 150, "width": 20, "draught": 9} | said
    start = at("2024-06-01") + timedelta(minutes=11.9 * (number % 120))
    return voyage(200_000_000 + number, start, (east_m / 1852, -0.3), (east_m / 1852, north_nm), origin=origin, **said)


def sail(study, *others, origin=SEA, **said):
    offsets_m = np.random.default_rng(1).permutation(norm.ppf((np.arange(SHIPS) + 0.5) / SHIPS, 0, 100))
    study.ais("a.csv", *(ship(number, east_m, origin, **said) for number, east_m in enumerate(offsets_m)), *others)
    study.lines(a=([place(0, 0, origin), place(0, 4, origin)], {"width_m": 2000}))


def chart(study, form, origin=SEA, **shoals):
    """In 30 m of water. Each shoal is its box and its depth."""
    study.path("depths").mkdir(exist_ok=True)
    shapes, depths_m = [box(*one[:4], origin) for one in shoals.values()], [one[4] for one in shoals.values()]
    plane = f"+proj=aeqd +lat_0={origin[0]} +lon_0={origin[1]} +ellps=WGS84"
    areas = geopandas.GeoDataFrame({"name": list(shoals), "depth_m": depths_m}, geometry=shapes, crs=4326).to_crs(plane)
    if form == "areas":
        areas.loc[len(areas)] = "sea", 30, shapely.box(-6000, -2000, 6000, 10_000)
        areas.set_crs(plane, allow_override=True).to_file(study.path("depths/d.gpkg"))
        return
    cells = rasterio.Affine(25, 0, -6000, 0, -25, 10_000)
    values = rasterio.features.rasterize(zip(areas.geometry, depths_m, strict=True), (480, 480), 30, transform=cells)
    with rasterio.open(study.path("depths/d.tif"), "w", "GTiff", 480, 480, 1, plane, cells, "float32") as image:
        image.write(values, 1)


def total(study, **where):
    study.compute("grounding_frequency")
    return study.table("grounding_frequency").filter(True, **where)["frequency_per_year"].sum()


REAL, FALSE = (330, 5000, 900, 6000, 6), (-400, 2000, 400, 2300, 4)


@pytest.mark.parametrize(("form", "origin"), [("areas", SEA), ("grid", SEA), ("areas", BY_180), ("grid", BY_180)])
def test_a_false_shoal_across_the_lane_is_overruled_and_a_real_one_beside_it_survives(study, form, origin):
    sail(study, origin=origin)
    chart(study, form, origin, real=REAL)
    true, on_leg = total(study), total(study, category="on_leg")
    assert on_leg == pytest.approx(1.6e-4 * 365.25 * SHIPS * norm.sf(3.2), rel=0.4)
    assert study.table("grounding_overruled").is_empty()
    chart(study, form, origin, real=REAL, false=FALSE)
    print(f"{total(study) / true:.2f} times the true depths' groundings")
    assert true <= total(study) < 2 * true
    assert total(study, category="on_leg") >= 0.99 * on_leg
    found = study.table("grounding_overruled")
    assert found["stated_depth_m", "least_depth_m"].unique().rows() == [(4, 9)]
    assert np.abs(found["lat"] - place(0, 2150 / 1852, origin)[0]).max() < 0.003
    assert "would ground ships" not in study.notes()


@pytest.mark.parametrize("form", ["areas", "grid"])
def test_the_rest_of_a_long_false_shoal_and_a_reef_that_touches_it_stay(study, form):
    sail(study)
    chart(study, form, false=(-3000, 2000, 3000, 2600, 4), reef=(300, 2000, 500, 2600, 1))
    total(study)
    cells = study.table("grounding_depths")

    def depth_m(east_m):
        lat, lon = place(east_m / 1852, 2300 / 1852, SEA)
        return cells.sort((pl.col("lat") - lat) ** 2 + ((pl.col("lon") - lon) / 2) ** 2)["depth_m"][0]

    assert [depth_m(one) for one in (-2000, -600, 0, 400, 800)] == [4, 4, 9, 1, 4]


@pytest.mark.parametrize(("ships", "is_overruled"), [(2, False), (3, True)])
def test_it_takes_three_ships(study, ships, is_overruled):
    sail(study, *(ship(200 + 7 * one, 600 + 10 * one) for one in range(ships)))
    chart(study, "areas", real=REAL)
    assert total(study, category="on_leg") > 0
    assert bool(len(study.table("grounding_overruled"))) == is_overruled
    assert ("too few to overrule them" in study.notes()) != is_overruled


def test_ships_that_ran_aground_or_whose_fixes_leap_over_a_shoal_leave_it_standing(study):
    def stranded(number):
        way = ship(number, 500, north_nm=5200 / 1852)
        later = [way.tail(1).with_columns(pl.col("time") + timedelta(minutes=one), sog=0.0) for one in range(1, 60)]
        return pl.concat([way, *later])

    leaping = [ship(300 + 9 * one, 700, every_s=600) for one in range(5)]
    sail(study, *(stranded(200 + 9 * one) for one in range(5)), *leaping)
    chart(study, "areas", real=REAL)
    assert total(study, category="on_leg") > 0
    assert study.table("grounding_overruled").is_empty()


def test_a_pier_stands_in_water_that_was_overruled(study):
    sail(study)
    geopandas.GeoDataFrame({"name": ["pier"]}, geometry=[box(200, 2100, 230, 2150)], crs=4326).to_file(
        study.path("structures.geojson")
    )
    chart(study, "areas", real=REAL)
    struck = total(study, obstacle="pier", category="on_leg")
    chart(study, "areas", false=(*FALSE[:4], 0))
    assert total(study, obstacle="pier", category="on_leg") == pytest.approx(struck) and struck > 0.05
    assert "No ship reaches" not in study.notes()


def test_a_guessed_draught_gives_way_to_a_depth_and_shows_only_half_of_itself(study):
    sail(study, draught=None, length=190)  # The guess is 10 m.
    chart(study, "areas", sill=(-900, 2000, 900, 2300, 8))
    assert total(study, obstacle="sill") == 0
    assert study.table("grounding_overruled").is_empty()
    chart(study, "areas", false=FALSE, real=REAL)
    assert total(study, obstacle="real", category="on_leg") > 0.002
    assert study.table("grounding_overruled")["least_depth_m"].unique().to_list() == [5]


def test_depths_that_the_ships_refute_all_along_are_doubted(study):
    sail(study)
    chart(study, "grid", fathoms=(-5000, -1000, 5000, 9000, 6))
    total(study)
    assert "If one was misread, set its unit" in study.notes()


def test_without_depths_the_coast_takes_ships_and_hides_what_stands_behind_it(study):
    sail(study, origin=OFF_JUTLAND)
    masts = [box(east, 3000, east + 200, 4000, OFF_JUTLAND) for east in (800, 9000)]
    geopandas.GeoDataFrame({"name": ["afloat", "ashore"]}, geometry=masts, crs=4326).to_file(
        study.path("structures.gpkg")
    )
    assert total(study, obstacle=COASTLINE, category="drifting") > 0.01
    assert total(study, obstacle="afloat") > 0 == total(study, obstacle="ashore")
    assert "No ship reaches ashore, since" in study.notes()
    study.compute("key_figures")
    [figure] = study.table("key_figures").filter(figure="groundings").to_dicts()
    assert (figure["trust"], "100% of it rests on the coarse coastline" in figure["reason"]) == ("weak", True)


def test_ships_open_a_river_that_the_coastline_lacks(study):
    sail(study, origin=INLAND)
    # Without that, all 43,830 ships a year would be on a course for land, and 7 would ground.
    assert total(study, category="on_leg") < 0.02
    assert study.table("grounding_overruled")["source", "stated_depth_m"].unique().rows() == [(COASTLINE, 0)]


def test_the_coastline_gives_way_to_any_depth():
    network = draw_network([Line("a", [OFF_JUTLAND, place(0, 4, OFF_JUTLAND)], 1000)])
    fjord = Obstacle("fjord", box(3000, 0, 9000, 2000, OFF_JUTLAND), 12)
    lat, lon = np.array([place(x / 1852, y / 1852, OFF_JUTLAND) for x, y in ((-2000, 0), (6000, 1000), (6000, 6000))]).T
    found = Seabed([fjord, *coastline(network, 10_000, [fjord], [])]).depth_at(lat, lon)
    assert found == pytest.approx([np.nan, 12, -np.inf], nan_ok=True)


def test_a_row_says_when_it_rests_on_a_tail_or_on_the_lane_of_other_ships(study):
    # Four tankers keep to the middle, too few for a lane of their own, and only they need 12 m.
    sail(study, *(ship(200 + 9 * one, 10 * one, ship_type=80, draught=14) for one in range(4)))
    chart(study, "areas", real=(*REAL[:4], 6), bank=(-250, 1000, -150, 1500, 12))
    total(study)
    rows = study.table("grounding_frequency").filter(category="on_leg")
    shares = {name: own for name, *own in rows["obstacle", "unseen_tail_share", "borrowed_lane_share"].rows()}
    assert shares == {"bank": [0, 1], "real": [1, 0]}
    study.compute("key_figures")
    assert "borrowed from other types" in study.table("key_figures").filter(figure="groundings")["reason"][0]


def test_a_leg_that_was_moved_off_its_ships_is_a_major_warning(study):
    sail(study)
    study.compute("leg_traffic")
    assert "Next to none" not in study.notes()
    moved, far = ([place(east, 0, SEA), place(east, 4, SEA)] for east in (1.5, 20))
    study.lines(moved=(moved, {"width_m": 1000}), far=(far, {"width_m": 1000}))
    study.compute("leg_traffic")
    [message] = study.table("notes").filter(code="legs_miss_traffic")["message"]
    assert "near moved (0 of about 1" in message and "far" not in message
    study.lines(moved=(moved, {"width_m": 1000}), kept=([place(0, 0, SEA), place(0, 4, SEA)], {"width_m": 1000}))
    study.compute("leg_traffic")
    assert "Next to none" not in study.notes()


@pytest.mark.slow
def test_a_suggested_leg_does_not_span_the_island_between_two_lanes(study, tmp_path):
    # Ven lies in the Sound, and is 2.5 km wide.
    ven, random = (55.907, 12.697), np.random.default_rng(1)
    offsets_nm = random.choice([-1, 1], 100) * random.uniform(1.1, 2.0, 100)
    starts = (at("2024-06-01") + timedelta(minutes=14 * one) for one in range(100))
    ways = zip(range(200_000_000, 200_000_100), starts, offsets_nm, strict=True)
    study.ais("a.csv", *(voyage(n, start, (x, -6), (x, 6), origin=ven, ship_type=70) for n, start, x in ways))
    assert searisk("network", "suggest", study.root, "--out", study.path("network.geojson")).returncode == 0
    study.compute("route_network")
    island = land_within((12.66, 55.88, 12.74, 55.93), "i")
    for leg in (Leg(**row) for row in study.stage_rows("route_network")):
        lat, lon = leg.off_plane(
            np.array([-1, 1, 1, -1]) * leg.length_m / 2 + np.array([-1j, -1j, 1j, 1j]) * leg.width_m / 2
        )
        assert (shapely.Polygon(np.column_stack([lon, lat])) & island).area < 0.2 * island.area
