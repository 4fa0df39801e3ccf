"""Streams in the open North Sea. Points are miles east and north, and the same ships can be sent another way."""

import json
import shutil
from datetime import timedelta

import geopandas
import numpy as np
import polars as pl
import pytest
import shapely
from scipy.stats import norm

from searisk.assets.scenarios import results
from searisk.warehouse.errors import UsageError
from support import KATTEGAT_LAYOUT, StudyFolder, at, place, real_data, searisk, voyage

SEA, SHIPS = (56.0, 3.0), 60
MAIN, FERRY = [(0, 0), (0, 24)], [(-6, 5), (9, 5)]
DOGLEG = [(0, 0), (0, 2), (4, 9), (4, 15), (0, 22), (0, 24)]
QUIET = "[encounters]\nenabled = false\n[track_collisions]\nenabled = false\n[collision]\nresamples = 100\n"
WAVES = "[ropax]\nwave_probabilities = [0.5, 0.3, 0.1, 0.05, 0.03, 0.02]\n"


def degrees(shape):
    return shapely.transform(shape, lambda xy: np.array([place(*one, SEA)[::-1] for one in xy]))


def save(study, name, shapes, **columns):
    study.path(name).parent.mkdir(exist_ok=True)
    frame = geopandas.GeoDataFrame(
        {"name": list(shapes)} | columns, geometry=list(map(degrees, shapes.values())), crs=4326
    )
    frame.to_file(study.path(name))


def to_starboard(points, offset_nm):
    points = np.array(points) @ [1, 1j]
    ahead = np.pad(np.diff(points) / np.abs(np.diff(points)), 1, "edge")
    mitre = (ahead[:-1] + ahead[1:]) / (1 + (ahead[:-1] / ahead[1:]).real)
    return [(one.real, one.imag) for one in points - 1j * offset_nm * mitre]


def stream(first_mmsi, way, ships=SHIPS, mean_m=400, sd_m=250, **said):
    """Both ways. Offsets and speeds are spread evenly, so two studies have the same ships."""
    said = {"ship_type": 70, "length": 150, "width": 24, "draught": 9} | said
    random, tracks = np.random.default_rng(first_mmsi), []
    for back, points in enumerate((way, way[::-1])):
        offsets_m = random.permutation(norm.ppf((np.arange(ships) + 0.5) / ships, mean_m, sd_m))
        for number, (offset_m, knots) in enumerate(zip(offsets_m, np.resize([10, 12, 14, 16], ships), strict=True)):
            own = to_starboard(points, offset_m / 1852)
            start = at("2024-06-01") + timedelta(hours=21 * number / ships)
            tracks.append(voyage(first_mmsi + 500 * back + number, start, *own, knots=knots, origin=SEA, **said))
    return tracks


def sea(root, settings="", **ways):
    """A ferry's line has ferries. A shoal and a platform lie to the east."""
    study = StudyFolder(root)
    ferries = {"ship_type": 60, "length": 190, "width": 28, "draught": 6}
    streams = [
        stream(200_000_000 + 1000 * at, way, **ferries if name == "ferry" else {})
        for at, (name, way) in enumerate(ways.items())
    ]
    study.ais("a.csv", *(track for own in streams for track in own))
    study.lines(**{name: ([place(*one, SEA) for one in way], {"width_m": 3000}) for name, way in ways.items()})
    save(study, "depths/d.gpkg", {"shoal": shapely.box(4.6, 9.5, 7, 18)}, depth_m=[5])
    save(study, "structures.gpkg", {"platform": shapely.box(2.2, 10, 2.3, 14)})
    study.settings(QUIET + WAVES + settings)
    return study


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    study = sea(tmp_path_factory.mktemp("today"), main=MAIN, ferry=FERRY)
    study.compute("ropax_fn_curve", "grounding_frequency")
    return study


@pytest.fixture
def planning(today, tmp_path):
    return StudyFolder(shutil.copytree(today.root, tmp_path / "planning"))


def outcome(study, scenario, plans=None, more="", **columns):
    """By figure, the rows of the baseline and of the scenario."""
    if plans:
        save(study, "plans.geojson", plans, **columns)
    study.settings(f"{QUIET}{WAVES}{more}[[scenarios]]\nname = 'plan'\n{scenario}")
    study.compute("scenario_results")
    rows = study.table("scenario_results")
    return [{row["figure"]: row for row in rows.filter(scenario=name).to_dicts()} for name in ("baseline", "plan")]


def per_year(rows):
    return {figure: row["frequency_per_year"] for figure, row in rows.items()}


def published(study):
    study.compute("ropax_fn_curve", "grounding_frequency")
    totals = dict(
        study.table("grounding_totals").filter(ship_group="all")["accident_type", "frequency_per_year"].rows()
    )
    found = {"collisions": study.table("collision_totals")["frequency_per_year"][0]}
    found |= {"groundings": totals["grounding"], "allisions": totals["allision"]}
    lives = study.results().get("ropax_lives_lost")
    return found if lives is None else found | {"lives_lost": lives["lives_per_year"][0]}


def ships_on(study, leg):
    return study.table("leg_traffic").filter(leg=leg)["ships_per_year"].sum()


def by_type(study, *kinds, **where):
    rows = study.table("collision_frequency").filter(pl.col("collision_type").is_in(kinds), **where)
    return rows["frequency_per_year"].sum()


@pytest.mark.parametrize("plan", [MAIN, MAIN[::-1], [(0, 0), (0, 7), (0, 24)], [(0, 8), (0, 20)]])
def test_a_line_moved_onto_itself_changes_nothing(planning, plan):
    baseline, moved = outcome(planning, "move = { main = 'same' }", {"same": shapely.LineString(plan)})
    assert per_year(baseline) == pytest.approx(published(planning), rel=1e-9)
    assert len(moved) == 4
    assert {
        row[name] for row in moved.values() for name in ("change_per_year", "change_high", "extra_nm_per_year")
    } == {0}


@pytest.mark.parametrize("rules", ["traffic", "paper"])
def test_a_scenario_equals_a_study_whose_ships_really_sail_the_new_way(planning, tmp_path, rules):
    more = f"[network]\nrules = '{rules}'\n"
    baseline, moved = outcome(planning, "move = { main = 'new' }", {"new": shapely.LineString(DOGLEG)}, more)
    real = published(sea(tmp_path / "real", more, main=DOGLEG, ferry=FERRY))
    print(
        {
            name: (round(moved[name]["relative_change"], 2), round(per_year(moved)[name] / one, 3))
            for name, one in real.items()
        }
    )
    assert per_year(moved) == pytest.approx(real, rel=0.1)
    assert all(abs(moved[name]["relative_change"]) > 0.15 for name in ("collisions", "groundings", "allisions"))
    longer_nm = shapely.LineString(DOGLEG).length - 24
    assert moved["collisions"]["extra_nm_per_year"] == pytest.approx(ships_on(planning, "main.2") * longer_nm, rel=0.03)
    parts = planning.table("scenario_breakdown").filter(scenario="plan", figure="collisions")
    for by in ("leg", "area"):
        assert parts.filter(by=by)["change_per_year"].sum() == pytest.approx(moved["collisions"]["change_per_year"])
    assert baseline["collisions"]["change_per_year"] == 0


def new_legs(study):
    rows = study.table("scenario_shapes").filter(scenario="plan", kind="leg")
    plane = f"+proj=aeqd +lat_0={SEA[0]} +lon_0={SEA[1]} +ellps=WGS84"
    shapes = (
        geopandas.GeoSeries.from_wkt(rows["wkt"].to_list(), crs=4326)
        .to_crs(plane)
        .scale(1 / 1852, 1 / 1852, origin=(0, 0))
    )
    return shapes, rows["ships_per_year"].to_numpy()


def test_ships_are_led_round_an_area_by_the_shortest_way_that_is_deep_enough(planning):
    farm = shapely.box(-5, 13, 0.5, 15)
    _, rows = outcome(planning, "avoid = ['farm']\nclearance_m = 926", {"farm": farm})
    legs, ships = new_legs(planning)
    assert legs.distance(farm).min() == pytest.approx(0.5, rel=0.06) and legs.total_bounds[2] < 1.1
    assert ships == pytest.approx(ships_on(planning, "main.2"))
    # From the crossing at (0, 5), past the two corners with their half mile, to the end.
    shortest_nm = np.hypot(1, 8) + 2 + np.hypot(1, 9) - 19
    assert rows["collisions"]["extra_nm_per_year"] / ships.mean() == pytest.approx(shortest_nm, rel=0.15)
    # The short way round a larger farm would now lead over the shoal, which reaches 7 NM out.
    farm = shapely.box(-5, 13, 4, 15)
    outcome(planning, "avoid = ['farm']", {"farm": farm})
    legs, _ = new_legs(planning)
    assert legs.distance(farm).min() >= 0.99 and legs.total_bounds[0] < -5.9


def test_lanes_that_are_pressed_into_one_water_meet_each_other(tmp_path):
    west, east = [(-8, 0), (-8, 24)], [(-4, 0), (-4, 24)]
    study = sea(tmp_path / "two", west=west, east=east)
    plans = {"onto": shapely.LineString(east), "beside": shapely.LineString([(-4.08, 0), (-4.08, 24)])}
    # Twice the ships in one water meet four times as often, where two waters gave twice.
    baseline, onto = outcome(study, "move = { west = 'onto' }", plans)
    assert onto["collisions"]["relative_change"] == pytest.approx(1, abs=0.08)
    _, beside = outcome(study, "move = { west = 'beside' }")
    real = sea(tmp_path / "real", west=[(-4.08, 0), (-4.08, 24)], east=east)
    real.lines(both=([place(*one, SEA) for one in east], {"width_m": 3000}))
    assert per_year(beside)["collisions"] == pytest.approx(published(real)["collisions"], rel=0.1)
    _, around = outcome(study, "avoid = ['farm']", {"farm": shapely.box(-20, 9, -3.5, 15)})
    assert new_legs(study)[1].max() == pytest.approx(ships_on(study, "west") + ships_on(study, "east"))
    assert per_year(around)["collisions"] > 1.2 * per_year(baseline)["collisions"]


def test_a_branch_follows_its_junction_out_of_the_area(tmp_path):
    study = sea(tmp_path / "fork", main=[(-8, 0), (-8, 24)], branch=[(-8, 0), (-8, 12), (-18, 22)])
    study.lines(
        **{
            name: ([place(*one, SEA) for one in way], {"width_m": 3000})
            for name, way in {"main": [(-8, 0), (-8, 24)], "branch": [(-8, 12), (-18, 22)]}.items()
        }
    )
    farm = shapely.box(-8.5, 11, -4, 13)
    outcome(study, "avoid = ['farm']", {"farm": farm})
    legs, ships = new_legs(study)
    assert legs.distance(farm).min() >= 0.99
    assert shapely.union_all(legs.buffer(0.01)).geom_type == "Polygon"
    ends = [ships[legs.distance(shapely.Point(one)).to_numpy().argmin()] for one in ((-8, 0), (-8, 24), (-18, 22))]
    assert ends == pytest.approx([ships_on(study, leg) for leg in ("main.1", "main.2", "branch")], rel=0.02)


def test_the_rules_hold_their_closed_forms(tmp_path):
    study = sea(tmp_path / "bent", main=DOGLEG)

    def change(scenario):
        return outcome(study, scenario)[1]["collisions"]["change_per_year"]

    assert change("no_meeting = ['main']") == pytest.approx(-by_type(study, "head_on", "bend"))
    overtaking = by_type(study, "overtaking")
    assert by_type(study, "bend") > 0
    assert change("no_overtaking = ['main']") == pytest.approx(-overtaking)
    assert change("no_overtaking = ['main']\nmin_length_m = 151") == 0
    # Two ships of one lane overlap in inverse proportion to its spread.
    narrower = change("no_meeting = ['main']\nlane_width_scale = { main = 0.5 }") + by_type(study, "head_on", "bend")
    assert narrower == pytest.approx(overtaking, rel=0.02)
    # At a bend the ship on the inside has further to go, and more time to notice.
    apart = change("no_overtaking = ['main']\nlanes_apart_m = { main = 2000 }") + overtaking
    assert -apart > by_type(study, "head_on") + 0.5 * by_type(study, "bend")


def test_a_rule_for_long_ships_spares_only_the_pairs_of_short_ones(study):
    boats = stream(201_000_000, MAIN, length=50, width=24)
    study.ais("a.csv", *stream(200_000_000, MAIN), *boats)
    study.lines(main=([place(*one, SEA) for one in MAIN], {"width_m": 3000}))
    _, rows = outcome(study, "no_meeting = ['main']\nno_overtaking = ['main']\nmin_length_m = 100")
    assert rows["collisions"]["relative_change"] == pytest.approx(-0.75, abs=0.02)


def test_a_new_ferry_on_a_new_line_equals_a_real_one(today, tmp_path):
    study = sea(tmp_path / "without", main=MAIN)
    passages = ships_on(today, "ferry.1")
    ferry = f"line = 'ferry'\nship_type = 'passenger_ship'\npassages_per_year = {passages}\nspeed_kn = 12.6"
    plans = {"ferry": shapely.LineString(FERRY)}
    _, rows = outcome(study, f"no_meeting = ['ferry']\n[[scenarios.flows]]\n{ferry}\nlength_m = 190", plans)
    assert rows["collisions"]["change_per_year"] == pytest.approx(by_type(today, "crossing"), rel=0.05)
    _, rows = outcome(
        study, "[[scenarios.flows]]\n" + ferry.replace("'ferry'", "'main'") + "\nlength_m = 156\nships = 1"
    )
    # One ship meets only the others, and at their middle speed she overtakes less than they do.
    assert 1 < rows["collisions"]["relative_change"] < 2


def test_growth_and_a_project_give_four_cases_and_a_change_is_surer_than_a_total(planning):
    scenario = "traffic_growth = { all = 1.5 }\nmove = { main = 'new' }"
    baseline, rows = outcome(planning, scenario, {"new": shapely.LineString(DOGLEG)})
    for figure, power in (("collisions", 2), ("groundings", 1), ("allisions", 1), ("lives_lost", 2)):
        cases = planning.table("scenario_cases").filter(figure=figure)
        cases = {
            (traffic, is_with): one
            for traffic, is_with, one in cases["traffic", "with_project", "frequency_per_year"].rows()
        }
        assert (cases["today", False], cases["future", True]) == (per_year(baseline)[figure], per_year(rows)[figure])
        for is_with in (False, True):
            assert cases["future", is_with] == pytest.approx(1.5**power * cases["today", is_with])
    _, rows = outcome(planning, "causation_scale = { ferry = 0.5 }")
    row, [total] = rows["collisions"], planning.table("collision_totals").filter(ship_group="all").to_dicts()
    assert row["change_low"] < row["change_per_year"] < row["change_high"] < 0
    assert (
        row["relative_high"] - row["relative_low"] < 0.2 * (total["q975"] - total["q025"]) / total["frequency_per_year"]
    )


def test_a_speed_limit_makes_each_collision_less_deadly(planning):
    _, rows = outcome(planning, "speed_limit_kn = { main = 6, ferry = 6 }")
    assert 1 + rows["lives_lost"]["relative_change"] < 0.8 * (1 + rows["collisions"]["relative_change"])


def test_a_change_to_one_scenario_recomputes_only_that_one_and_reads_no_track(planning, tmp_path, monkeypatch):
    older = "[[collision.scenarios]]\nname = 'more'\ntraffic_growth = { all = 2 }\n"
    plans = {"new": shapely.LineString(DOGLEG), "other": shapely.LineString(FERRY)}
    outcome(planning, "move = { main = 'new' }", plans, older)
    assert planning.table("collision_scenarios")["relative_change"][0] == pytest.approx(3)
    computed, work = [], results._rows
    monkeypatch.setattr(results, "_rows", lambda *given: computed.append(given[1].scenario.name) or work(*given))
    planning.settings((planning.root / "searisk.toml").read_text() + "\nno_meeting = ['ferry']")
    assert {name for name, keys in planning.compute("scenario_results").items() if keys} == {"scenario_results"}
    save(planning, "plans.geojson", plans | {"other": shapely.LineString(MAIN)})
    planning.compute("scenario_results")
    assert computed == ["plan"]
    assert "fixes" not in {name for read in results.Scenarios.declared for name in getattr(read, "names", ())}
    assert planning.table("scenario_results").equals(planning.rebuilt(tmp_path / "again").table("scenario_results"))


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        ("move = { main = 'nwe' }", "has no line `nwe`; the nearest is `new`"),
        ("avoid = ['new']", "has no polygon `new`"),
        ("no_meeting = ['mian']", "the network has no `mian`"),
    ],
)
def test_a_scenario_that_names_nothing_is_an_error(planning, scenario, cause):
    with pytest.raises(UsageError, match=f"Scenario `plan`.*{cause}"):
        outcome(planning, scenario, {"new": shapely.LineString(DOGLEG)})


@pytest.mark.slow
def test_the_report_leads_with_the_largest_change_and_the_map_layer_has_the_new_course(planning):
    _, rows = outcome(planning, "move = { main = 'new' }", {"new": shapely.LineString(DOGLEG)})
    assert searisk("run", planning.root).returncode == 0
    largest = max(rows.values(), key=lambda row: abs(row["relative_change"]))
    assert f"With “plan”, {largest['figure']} rise" in (planning.latest() / "report.html").read_text()
    layer = geopandas.read_file(planning.latest() / "scenarios.gpkg")
    assert set(layer[layer["scenario"] == "plan"]["kind"]) == {"leg", "left_leg"}


@pytest.mark.slow
def test_a_farm_on_the_kattegats_main_route(study):
    study.write("ais/k.parquet", real_data("ais/kattegat-2025.parquet").read_bytes())
    study.write("network.geojson", real_data("networks/kattegat.geojson").read_bytes())
    study.write("depths/k.tif", real_data("depths/kattegat-400m.tif").read_bytes())
    [south] = [
        one
        for one in json.loads(study.path("network.geojson").read_text())["features"]
        if one["properties"]["name"] == "south"
    ]
    site = shapely.geometry.shape(south["geometry"]).centroid.buffer(0.02, cap_style="square")
    geopandas.GeoDataFrame({"name": ["site"], "planned": [True]}, geometry=[site], crs=4326).to_file(
        study.path("plans.geojson")
    )
    shutil.copy(study.path("plans.geojson"), study.path("structures.geojson"))
    scenarios = "".join(
        f"[[scenarios]]\nname = '{name}'\nadd_structures = ['site']\n{more}\n"
        for name, more in (("through", ""), ("round", "avoid = ['site']"))
    )
    study.settings(KATTEGAT_LAYOUT + QUIET + scenarios)
    study.compute("scenario_results")
    rows = study.table("scenario_results")
    through, around = (rows.filter(scenario=one, figure="allisions").row(0, named=True) for one in ("through", "round"))
    assert around["frequency_per_year"] < 0.5 * through["frequency_per_year"]
    assert around["extra_nm_per_year"] > 0 == through["extra_nm_per_year"]
