"""A leg of 8 NM due north, with 5,000 ships a year at 12 kn, 20 m broad and 7 m deep, at N(100, 200²) to starboard."""

import json
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
import shapely
from pyproj import Proj

from searisk.models.collision import Line
from searisk.models.grounding import Obstacle, grounding_frequencies
from searisk.models.grounding.parameters import DATA
from searisk.warehouse.settings.grounding import GroundingSettings
from support import real_data

LENGTH = 8 * 1852
PLANE = Proj(proj="aeqd", lat_0=56, lon_0=11, ellps="WGS84")


def geographic(shape, plane=PLANE):
    return shapely.transform(shapely.segmentize(shape, 500), lambda xy: np.column_stack(plane(*xy.T, inverse=True)))


def box(name, west, south, east, north, depth_m=None, **more):
    return Obstacle(name, geographic(shapely.box(west, south, east, north)), depth_m, **more)


SHOAL, PIER = box("shoal", 400, 3000, 900, 4000, 5), box("pier", 350, 8000, 430, 8050)
AHEAD, COAST = box("ahead", -9000, LENGTH + 1500, 9000, LENGTH + 5000, 0), box("coast", 4000, -9e4, 9e4, 9e4, 0)


def rows(obstacles, way=((0, 0), (0, LENGTH)), legs=None, ships=None, plane=PLANE, **settings):
    points = [plane(*point, inverse=True)[::-1] for point in way]
    names = ["a"] if len(way) == 2 else [f"a.{n}" for n in range(1, len(way))]
    usual = {"ships_per_year": 5000, "speed_kn": 12, "length_m": 120, "breadth_m": 20, "draught_m": 7}
    traffic = pl.DataFrame({"leg": names[:legs], "direction": "forward", "ship_type": "bulk_carrier"})
    traffic = traffic.with_columns(mean_m=100, sd_m=200, **usual | (ships or {}))
    turns = pl.DataFrame([{"from_leg": a, "to_leg": b, "share": 1} for a, b in pairwise(names)])
    return grounding_frequencies(
        [Line("a", points, 2000)], traffic, traffic, obstacles, turns if len(turns) else None, **settings
    )


def total(obstacles, category, name=None, **options):
    found = rows(obstacles, **options).filter(category=category)
    return found.filter(pl.col("obstacle") == name if name else True)["frequency_per_year"].sum()


def test_a_drift_from_the_line_has_the_whole_way_to_go():
    east = {"drift_rose": {90: 1}, "anchor_probability": 0, "drift_from": "line"}
    # The blackouts on the leg, times the chance of no repair within 4,000 m.
    assert total([COAST], "drifting", **east) == pytest.approx(0.38026 * 0.08993, rel=0.01)


def test_the_settings_defaults_are_the_models():
    assert GroundingSettings().model_dump(include=set(DATA["defaults"])) == DATA["defaults"]


@pytest.mark.parametrize("cuts", [(), (3500, 6000, 8020)])
def test_the_worked_examples_hold_however_the_leg_is_cut(cuts):
    way = [(0, north) for north in (0, *cuts, LENGTH)]
    assert total([SHOAL, PIER], "on_leg", "shoal", way=way) == pytest.approx(0.05880, rel=0.01)
    assert total([SHOAL, PIER], "on_leg", "pier", way=way) == pytest.approx(0.03946, rel=0.01)
    assert total([PIER], "on_leg", way=way) == pytest.approx(0.06698, rel=0.01)
    turning = {"way": [*way, (-9000, LENGTH)], "legs": -1}
    assert total([AHEAD], "missed_turn", **turning) == pytest.approx(0.2074, rel=0.01)
    assert total([AHEAD, SHOAL, PIER], "missed_turn", **turning) == pytest.approx(0.1836, rel=0.01)
    assert total([AHEAD], "missed_turn", way=way) == 0
    assert total([COAST], "drifting", way=way) == pytest.approx(8.589e-3, rel=0.01)
    assert total([COAST, box("sea", -9e4, -9e4, 9e4, 9e4, 30)], "drifting", way=way) == pytest.approx(
        2.577e-3, rel=0.01
    )


def test_water_too_deep_to_anchor_in_or_too_near_the_ground_saves_nobody():
    assert total([COAST, box("sea", -9e4, -9e4, 9e4, 9e4, 50)], "drifting") == pytest.approx(8.589e-3, rel=0.01)
    shelf = box("shelf", 3800, -9e4, 4000, 9e4, 20)
    assert total([COAST, shelf], "drifting", anchor_room_m=300) == pytest.approx(8.589e-3, rel=0.01)


def test_omrats_drifting_example():
    case = json.loads(real_data("networks/omrat-drift-example.json").read_text())
    traffic = pl.DataFrame(
        [{"leg": "a", "direction": "forward", "ship_type": "bulk_carrier", "length_m": 200, "breadth_m": 30}]
    ).with_columns(mean_m=0, sd_m=500, **{name: case[name] for name in ("ships_per_year", "speed_kn", "draught_m")})
    towards_deg = 315 + Proj("EPSG:32633").get_factors(14.3, 55.25).meridian_convergence
    found = grounding_frequencies(
        [Line("a", [point[::-1] for point in case["leg"]], 4000)], traffic, traffic,
        [Obstacle("shoal", shapely.Polygon(case["shoal"]), 12)], drift_speed_kn=1.94,
        drift_rose={towards_deg: 1, 135: 7}, repair_mean_h=np.exp(0.5), repair_sd_h=np.sqrt(np.e * (np.e - 1)),
    )  # fmt: skip
    assert found["frequency_per_year"].sum() == pytest.approx(case["omrat"]["groundings_per_year"], rel=0.01)


def test_single_ships_played_out_one_by_one_agree():
    """Among overlapping and scattered shoals, a slanting coast and a pile, with Shapely's own intersections."""
    rng, count = np.random.default_rng(1), 80_000
    scattered = shapely.MultiPolygon([shapely.box(-600, 2000, -250, 2300), shapely.box(500, 2000, 1500, 2300)])
    shapes = {
        (scattered, 4): "grounding",
        (shapely.Point(800, 2600).buffer(500), 6): "grounding",
        (shapely.Polygon([(-3000, LENGTH + 300), (4000, LENGTH + 3500), (0, LENGTH + 9000)]), 0): "grounding",
        (shapely.box(-2500, 6000, -1800, 11_000), None): "allision",
        (shapely.Point(150, 9000).buffer(25), None): "allision",
    }
    holding = shapely.box(-1700, 0, -1200, 9000)
    obstacles = [Obstacle(str(n), geographic(shape), depth) for n, (shape, depth) in enumerate(shapes)]
    way = [(0, 0), (0, LENGTH), (-9000, LENGTH)]
    found = rows([*obstacles, Obstacle("sand", geographic(holding), 20)], way=way, legs=1)

    def first(starts, step, targets):
        paths = shapely.linestrings(np.stack([starts, starts + step], axis=1))
        distance = np.full((len(targets), len(starts)), np.inf)
        for at, target in enumerate(targets):
            near = shapely.intersects(target, paths)
            distance[at, near] = shapely.distance(
                shapely.points(starts[near]), shapely.intersection(paths[near], target)
            )
        return distance.min(axis=0), np.array(list(shapes.values()))[distance.argmin(axis=0)]

    offset, targets = rng.normal(100, 200, count), [shape for shape, _ in shapes]
    distance, kind = first(np.column_stack([offset, 0 * offset]), (0, 30_000), [one.buffer(10) for one in targets])
    blind = 5000 * np.exp(-np.maximum(distance - LENGTH, 0) / (180 * 12 * 1852 / 3600))
    expected = {
        f"powered_{name}": factor * (blind * (kind == name)).mean()
        for name, factor in (("grounding", 1.6e-4), ("allision", 1.9e-4))
    }
    starts, angle = np.column_stack([offset, rng.uniform(0, LENGTH, count)]), np.arange(count) % 8 * np.pi / 4
    step = 30_000 * np.column_stack([np.sin(angle), np.cos(angle)])
    distance, kind = first(starts, step, targets)
    drifted = 1852 * rng.lognormal(np.log(0.5) / 2, np.sqrt(np.log(2)), (30, count))
    strikes = (
        (drifted > distance).mean(axis=0)
        * (distance > 0)
        * np.where(first(starts, step, [holding])[0] < distance, 0.3, 1)
    )
    expected |= {f"drifting_{name}": 0.38026 * (strikes * (kind == name)).mean() for name in ("grounding", "allision")}
    ours = dict(found.group_by("accident_type").agg(pl.sum("frequency_per_year")).rows())
    assert ours == pytest.approx(expected, rel=0.03)


def test_an_obstacle_counts_once_however_many_edges_or_copies_it_has_and_a_gap_stays_open():
    assert total([SHOAL, SHOAL, box("part", 500, 3100, 800, 3900, 2)], "on_leg") == pytest.approx(0.05880, rel=0.01)
    mirror = geographic(shapely.box(-700, 3000, -200, 4000))
    assert total([Obstacle("two", SHOAL.shape | mirror, 5)], "on_leg") == pytest.approx(2 * 0.05880, rel=0.01)
    bow_tie = shapely.Polygon([PLANE(*xy, inverse=True) for xy in [(400, 3000), (900, 4000), (900, 3000), (400, 4000)]])
    assert total([Obstacle("invalid", bow_tie, 5)], "on_leg") == pytest.approx(0.05880, rel=0.01)


def test_water_level_and_margin_decide_and_land_is_land_at_any_level():
    assert total([SHOAL], "on_leg", water_level_m=2) == 0
    assert total([SHOAL], "on_leg", water_level_m=2, under_keel_margin_m=0.1) > 0
    assert total([box("islet", 400, 3000, 900, 4000, 0)], "on_leg", water_level_m=10) > 0


def test_a_ship_passes_under_a_span_only_if_it_is_known_to_be_lower_and_a_doubt_shields_nothing():
    span = box("span", -2000, 1000, 2000, 1020, clearance_m=30)
    for height, strikes in ((29, 0), (31, 0.95), (0, 0.95)):
        assert total([span], "on_leg", ships={"air_draught_m": height}) == pytest.approx(strikes)
    assert total([span, SHOAL], "on_leg", "shoal") == pytest.approx(0.05880, rel=0.01)


def test_broadside_a_ship_meets_a_pile_thirteen_times_as_often():
    pile = [Obstacle("pile", geographic(shapely.Point(2000, 7000)), width_m=10)]
    point, broadside = (total(pile, "drifting", drifting_ship_size=one) for one in (False, True))
    assert broadside / point == pytest.approx(13, rel=0.02)


def test_it_works_across_180_degrees():
    plane = Proj(proj="aeqd", lat_0=56, lon_0=179.999, ellps="WGS84")
    shoal = Obstacle("shoal", geographic(shapely.box(400, 3000, 900, 4000), plane), 5)
    assert total([shoal], "on_leg", plane=plane) == pytest.approx(0.05880, rel=0.01)


@pytest.mark.parametrize(
    ("obstacles", "cause"), [([], "no depths"), ([Obstacle("utm", shapely.Point(5e5, 6e6))], "not in degrees")]
)
def test_what_would_give_nothing_is_refused(obstacles, cause):
    with pytest.raises(ValueError, match=cause):
        rows(obstacles)
