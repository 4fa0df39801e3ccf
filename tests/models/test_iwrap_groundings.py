"""Each grounding input of an IWRAP project, on a leg that bends at a coast, between a shoal and a pier."""

import json
import tarfile
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest
import shapely
from scipy.stats import norm

from searisk.models.collision import Line
from searisk.models.collision.iwrap_export import write_iwrap
from searisk.models.collision.iwrap_import import read_iwrap
from searisk.models.collision.rules import Rules
from searisk.models.grounding import Obstacle, grounding_frequencies
from searisk.models.grounding.frequency import strandings, with_draughts
from searisk.models.grounding.iwrap import read_obstacles, write_obstacles
from searisk.models.grounding.iwrap_settings import read_settings, write_settings
from searisk.models.grounding.parameters import Parameters
from searisk.models.grounding.seabed import Seabed
from support import place, real_data


def spot(east, north, names=("lat", "lon")):
    return " ".join(f'{name}="{value}"' for name, value in zip(names, place(east / 1852, north / 1852), strict=True))


def area(name, kind, depth, *bounds):
    items = "".join(f"<item {spot(*xy)}/>" for xy in shapely.box(*bounds).exterior.coords[:-1])
    return f'<area_polygon name="{name}" type="{kind}" depth="{depth}"><polygon>{items}</polygon></area_polygon>'


ENDS = {"a": (0, 0), "b": (0, 10_000), "c": (-8000, 10_000)}
SHARE = '<leg_leg_distribution from_leg_uid="n" to_leg_uid="w" fraction="1"/>'
TURN = f"<leg_leg_distributions>{SHARE}</leg_leg_distributions>"
WAYPOINTS = "".join(
    f'<waypoint guid="{name}" {spot(*xy, ("latitude", "longitude"))}>{TURN * (name == "b")}</waypoint>'
    for name, xy in ENDS.items()
)
ROSE = " ".join(f'angle_{one}="1"' for one in range(0, 360, 45))
PROJECT = f"""<riskmodel default_max_leg_width="3000">
<traffic_distributions><traffic_distribution guid="t"><shiptypes><shiptype name="Bulk carrier"><categories>
<category name="150-175" freq="1000" speed="12" draught="9" width="20"/>
</categories></shiptype></shiptypes></traffic_distribution></traffic_distributions>
<waypoints>{WAYPOINTS}</waypoints>
<manoeuvring_aspects_legs><manoeuvring_aspects_leg guid="m"><mixed_dist>
<mixed_dist_item type="Normal" weight="1" param_0="100" param_1="200"/>
</mixed_dist></manoeuvring_aspects_leg></manoeuvring_aspects_legs>
<legs><leg name="north" guid="n" first_waypoint_guid="a" last_waypoint_guid="b" man_aspects_first_to_last_guid="m"
traffic_distribution_first_to_last_guid="t"/>
<leg name="west" guid="w" first_waypoint_guid="b" last_waypoint_guid="c"/></legs>
<areas>{area("shoal", 0, 5, 400, 3000, 900, 4000)}{area("pier", 1, -1, -300, 6000, -250, 6050)}
{area("sill", 0, 10, -2000, 8000, -400, 8500)}{area("coast", 0, 0, -3000, 11_500, 3000, 13_000)}</areas>
<drifting anchor_probability="0.7" blackout_other="1" drift_speed="1" max_anchor_depth="7">
<repair_time type="Lognormal" combi="/Mean/Std. Dev./Lower Bound" param_0="1" param_1="1" param_2="0"/>
<drift_directions {ROSE}/></drifting>
<global_settings><causation_factors p_grounding_causation="1e-4" p_allision_causation="1e-4" p_headon_causation="5e-5"
p_overtaking_causation="1e-4" p_crossing_causation="1e-4" p_merging_causation="1e-4" p_bend_causation="1e-4"/>
<misc meantime_between_checks="180"/></global_settings></riskmodel>"""
ASPECTS, LEG, FACTORS = ".//manoeuvring_aspects_leg", "legs/leg", ".//causation_factors"


def changed(path=".", inside="", **attributes):
    root = ElementTree.fromstring(PROJECT)
    root.find(path).attrib |= {name: str(value) for name, value in attributes.items()}
    root.find(path).extend(ElementTree.fromstring(f"<a>{inside}</a>"))
    return ElementTree.tostring(root)


def computed(content, **own):
    """By obstacle and category, and the remarks. The same must come of its export."""
    figures = []
    for _ in range(2):
        project = read_iwrap(content)
        parameters, obstacles = Parameters.usual(**read_settings(project, own)), list(read_obstacles(project.root))
        model = replace(project.model, flows=with_draughts(project.model.flows))
        rows = strandings(model, Seabed(obstacles), parameters).rows()
        figures.append(({(o, c): f for o, c, f in rows["obstacle", "category", "frequency_per_year"].rows()}, project))

        def add_to(root, obstacles=obstacles, parameters=parameters):
            write_obstacles(root, obstacles)
            write_settings(root, parameters)

        content = write_iwrap(model, Rules(project.causation), "again", add_to)
    assert figures[1][0] == pytest.approx(figures[0][0], rel=1e-6)
    assert not [one for one in figures[1][1].remarks if "not applied" in one]
    return figures[0][0], " ".join(figures[0][1].remarks)


@pytest.fixture(scope="module")
def plain():
    figures, remarks = computed(changed())
    assert figures["shoal", "on_leg"] == pytest.approx(0.1 * (norm.cdf(4.05) - norm.cdf(1.45)), rel=0.01)
    assert "not applied" not in remarks
    return figures


def is_ground(category):
    return lambda obstacle, own: obstacle != "pier" and own == category


@pytest.mark.parametrize(
    ("path", "name", "value", "touches"),
    [
        (ASPECTS, "grounding_causation_rf", 10, is_ground("on_leg")),
        (ASPECTS, "grounding_no_turn_rf", 10, is_ground("missed_turn")),
        (ASPECTS, "grounding_drifting_rf", 10, is_ground("drifting")),
        (ASPECTS, "allision_causation_rf", 10, lambda *key: key == ("pier", "on_leg")),
        (ASPECTS, "allision_drifting_rf", 10, lambda *key: key == ("pier", "drifting")),
        (ASPECTS, "aton_reduction_factor", 10, lambda _, category: category != "drifting"),
        (FACTORS, "p_grounding_no_turn_causation", 1e-5, is_ground("missed_turn")),
        (FACTORS, "p_grounding_drifting_causation", 0.1, is_ground("drifting")),
        (FACTORS, "p_allision_drifting_causation", 0.1, lambda *key: key == ("pier", "drifting")),
        ("areas/area_polygon", "causationReductionFactor", 10, lambda *key: key == ("shoal", "on_leg")),
    ],
)
def test_a_factor_divides_its_own_accidents_and_no_others(plain, path, name, value, touches):
    expected = {key: one / (10 if touches(*key) else 1) for key, one in plain.items()}
    assert expected != plain
    assert computed(changed(path, **{name: value}))[0] == pytest.approx(expected)


def test_a_lanes_check_time_and_a_legs_extension_govern_the_missed_turn(plain):
    key, metres_a_second = ("coast", "missed_turn"), 12 * 1852 / 3600
    slower = np.exp(1500 / metres_a_second * (1 / 180 - 1 / 60))
    assert computed(changed(ASPECTS, grounding_check_time=60))[0][key] == pytest.approx(plain[key] * slower, rel=0.01)
    for extensions, is_reached in (
        ({"max_extension_last": 0}, False), ({"max_extension_last": 1400}, False),
        ({"max_extension_last": 1600, "max_extension_first": 0}, True),
    ):  # fmt: skip
        assert computed(changed(LEG, **extensions))[0].get(key, 0) == pytest.approx(plain[key] * is_reached)


def test_ships_beyond_the_width_for_powered_accidents_do_not_count():
    found = computed(changed(LEG, max_width_powered=1000))[0]["shoal", "on_leg"]
    assert found == pytest.approx(0.1 * (norm.cdf(2) - norm.cdf(1.45)), rel=0.02)


def test_a_safety_margin_holds_for_all_ships_or_by_type(plain):
    key, by_type = ("sill", "on_leg"), changed(".//shiptype", grounding_safety_margin=2)
    assert key not in plain and key not in computed(by_type)[0]
    for content in (
        changed(grounding_safety_margin=2),
        by_type.replace(b"<riskmodel", b'<riskmodel grounding_safety_margin_by_type="true"'),
    ):
        assert computed(content)[0][key] == pytest.approx(0.1 * norm.cdf(-2.45), rel=0.02)
        assert key not in computed(content, under_keel_margin_m=0)[0]


def test_drift_has_its_limits_its_room_to_anchor_and_a_legs_own_settings(plain):
    def adrift(content, **own):
        return {name: one for (name, category), one in computed(content, **own)[0].items() if category == "drifting"}

    usual = adrift(changed())
    limited = adrift(changed(".//drift_directions", **{f"angle_maxdist_{one}": 1400 for one in range(0, 360, 45)}))
    assert "coast" not in limited and 0.5 * usual["shoal"] < limited["shoal"] < usual["shoal"]
    no_anchor = adrift(changed(use_anchor_check="false"))
    assert no_anchor["coast"] > usual["coast"]
    assert adrift(changed("drifting", min_anchor_dist_from_ground=1000)) == pytest.approx(no_anchor)
    own = '<drifting blackout_other="3"><drift_directions angle_180="1"/></drifting>'
    assert adrift(changed(LEG, own, use_drift_param="false")) == usual
    assert adrift(changed(LEG, own, use_drift_param="true"))["shoal"] == pytest.approx(3 * usual["shoal"])
    assert adrift(changed(LEG, own, use_drift_direction="true")) == pytest.approx(adrift(changed(), drift_rose={0: 1}))
    assert "no values of its own" in computed(changed(LEG, use_drift_param="true"))[1]


def test_a_normal_repair_time_is_normal_and_another_curve_is_not_taken_as_lognormal(plain):
    content = changed(".//repair_time", type="Normal", combi="/Mean/Std. Dev.", param_0=0, param_1=2)
    parameters = Parameters.usual(**read_settings(read_iwrap(content), {}))
    assert parameters.still_adrift(np.array([1852.0, 4 * 1852])) == pytest.approx(norm.sf([0.5, 2]))
    assert computed(content, repair_mean_h=1)[0] == plain
    figures, remarks = computed(changed(".//repair_time", type="Weibull", param_0=9))
    assert figures == plain and "Weibull" in remarks


@pytest.mark.parametrize(
    ("path", "name", "usual", "other"),
    [
        (".", "calc_squat", "false", "true"),
        (".", "use_leg_interaction", "true", "false"),
        (LEG, "is_canal", "false", "true"),
        (LEG, "some_new_rf", 1, 4),
        (".//category", "p_ballast", 0, 0.5),
    ],
)
def test_an_attribute_that_is_left_out_is_named_unless_it_has_its_default(path, name, usual, other):
    assert name not in " ".join(read_iwrap(changed(path, **{name: usual})).remarks)
    assert f"`{name}` = {other}" in " ".join(read_iwrap(changed(path, **{name: other})).remarks)


def test_a_real_projects_settings_keep_their_meanings():
    project = read_iwrap(real_data("networks/halsafjord-iwrap.xml").read_bytes())
    found = read_settings(project, {})
    assert (found["drift_speed_kn"], found["anchor_probability"], found["repair_mean_h"]) == pytest.approx((1, 0.7, 1))
    assert sorted(set(found["blackouts_per_year"].values()))[:2] == pytest.approx([0.1, 1.03])
    assert not [one for one in project.remarks if "not applied" in one]


def bornholmsgat(**settings):
    """Drifting allisions and groundings, on each of the four legs."""
    with tarfile.open(real_data("iwrap/bornholmsgat-drift.tar.xz")) as archive:
        project = json.load(archive.extractfile(next(one for one in archive if one.name.endswith(".omrat"))))
    obstacles = [Obstacle(name, shapely.from_wkt(wkt), float(depth)) for name, depth, wkt in project["depths"]]
    obstacles += [Obstacle(f"farm {name}", shapely.from_wkt(wkt)) for name, _, wkt in project["objects"]]
    lines, traffic, lanes = [], [], []
    for name, leg in project["segment_data"].items():
        ends = [tuple(map(float, leg[end].split()))[::-1] for end in ("Start_Point", "End_Point")]
        lines.append(Line(name, ends, 15_000))
        for number, own in enumerate(project["traffic_data"][name].values(), start=1):
            lane = {"leg": name, "direction": ("forward", "reverse")[number - 1]}
            # Each stream keeps to starboard, as the separation scheme there has it.
            lanes.append(lane | {"mean_m": abs(leg[f"mean{number}_1"]), "sd_m": leg[f"std{number}_1"]})
            cells = (np.ravel(own[one]) for one in ("Frequency (ships/year)", "Speed (knots)", "Draught (meters)"))
            traffic += [
                lane | {"ships_per_year": float(ships), "speed_kn": float(knots), "draught_m": float(draught)}
                for ships, knots, draught in zip(*cells, strict=True)
                if float(ships)
            ]
    traffic = pl.DataFrame(traffic).with_columns(ship_type=pl.lit("general_cargo_ship"), length_m=120, breadth_m=20)
    rows = grounding_frequencies(lines, traffic, pl.DataFrame(lanes), obstacles, **settings)
    kinds = ("drifting_allision", "drifting_grounding")
    return np.array(
        [[rows.filter(accident_type=one, leg=leg)["frequency_per_year"].sum() for leg in "1234"] for one in kinds]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "allisions", "groundings"),
    [
        ({}, 0.018, 1.6e-4),
        ({"drift_from": "line"}, 0.0048, 7.9e-5),
        ({"is_repair_normal": True}, 0.021, 1.5e-6),
        ({"is_repair_normal": True, "repair_mean_h": 0}, 0.0060, 5.9e-8),
    ],
)
def test_the_figures_that_stand_beside_iwraps_for_bornholmsgat(settings, allisions, groundings):
    found = bornholmsgat(**settings)
    print(np.array2string(found, formatter={"float": "{:.2g}".format}))
    assert found.sum(axis=1) == pytest.approx([allisions, groundings], rel=0.05)
