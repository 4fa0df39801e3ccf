import numpy as np
import polars as pl
import pytest

from searisk.models.bn import Inference
from searisk.models.escort import assess_escort, escort_network
from searisk.models.escort.assessment import EscortModel
from searisk.models.escort.calibration import calibrate, each_left_out, published_percent, scenario_percent, scenarios
from searisk.models.escort.comparison import findings
from searisk.models.escort.evidence import OwnLimits, observed_states, sun_elevation_deg, with_all_measurements
from searisk.models.escort.network import OUTCOMES, data_file, parameter_table


def percent(parameters):
    answers = Inference(escort_network(parameters)).posteriors_by_row(scenarios(), OUTCOMES)
    return 100 * answers.select("besetting=yes", "collision=yes").to_numpy()


@pytest.mark.slow
def test_left_out_in_turn_the_scenarios_come_closer_to_the_captains_than_the_papers_model_does():
    captains = published_percent("captains")
    papers_error = np.abs(published_percent("paper") - captains).mean(0)
    assert papers_error == pytest.approx([8.0, 12.3], abs=0.05)
    assert (np.abs(each_left_out("captains") - captains).mean(0) < [7, 9]).all()


def test_the_paper_set_is_within_2_and_5_points_of_the_published_outputs():
    assert (np.abs(percent("paper") - published_percent("paper")).mean(0) < [2, 5]).all()


@pytest.mark.parametrize("who", ["captains", "paper"])
@pytest.mark.slow
def test_a_refit_gives_the_shipped_parameters_and_pyagrum_agrees_with_the_fits_shortcut(who):
    np.testing.assert_allclose(scenario_percent(data_file("fitted")[who]), percent(who), atol=1e-9)
    np.testing.assert_allclose(scenario_percent(calibrate(who)), percent(who), atol=0.1)


@pytest.mark.slow
def test_worse_conditions_never_lower_a_probability():
    """Each node goes through its states, in random situations that are partly observed."""
    network, rng = escort_network(), np.random.default_rng(7)
    inference = Inference(network)
    both = ["visibility", "navigation_experience", "working_years", "training", "ship_radar", "ship_radio"]
    both += ["icebreaker_radio", "icebreaking_capacity"]
    for _ in range(60):
        share = rng.choice([0.3, 0.7, 1])
        situation = {root.name: rng.choice(root.states) for root in network.roots if rng.random() < share}
        for name in [*both, "ice_concentration", "ice_type", "ice_ridge"]:
            answers = [inference.marginals(situation | {name: state}, OUTCOMES) for state in network[name].states]
            for outcome in OUTCOMES if name in both else ["besetting"]:
                assert np.diff([one[outcome][0] for one in answers]).max() < 1e-12, (name, outcome, situation)


def test_the_findings_that_do_not_hold_are_those_that_the_docs_name():
    failing = {
        who: [text for text, held in findings(escort_network(who)).items() if not held] for who in data_file("fitted")
    }
    assert failing == {
        "captains": ["Besetting stays within 5 points of 30 % on the voyage"],
        "paper": ["Ice concentration matters most for besetting", "Distance comes second for besetting"],
    }


def test_the_network_has_the_appendixs_59_nodes_and_every_number_has_a_source():
    network, numbers = escort_network(), parameter_table("captains")
    assert len(network.nodes) == 59
    assert {root.name for root in network.roots} == set(scenarios().columns)
    assert set(numbers["source"]) == {"published", "fitted", "assumed"}
    assert numbers.filter(node="ship_radar").row(0) == ("ship_radar", "table", 0.001, "published")
    assert numbers.filter(node="besetting", parameter="thresholds.1")["source"].item() == "fitted"


@pytest.mark.parametrize(
    ("node", "quantity", "states"),
    [
        ("ship_speed", "ship_speed_kn", {3.9: "low", 4: "medium", 8: "medium", 8.1: "high"}),
        ("stopping_ability", "ship_speed_kn", {3.9: "strong", 8.1: "low"}),
        ("distance", "distance_nm", {0.24: "short", 0.25: "moderate", 0.75: "moderate", 0.76: "long"}),
        ("ice_concentration", "concentration_percent", {29: "low", 30: "medium", 70: "medium", 71: "high"}),
        ("ice_ridge", "concentration_percent", {79: "no", 80: "yes", None: None}),
        ("ice_type", "ice_thickness_m", {0.69: "light", 0.7: "moderate", 1.2: "thick"}),
        ("icebreaker_breadth", "icebreaker_breadth_m", {21: "small", 22: "medium", 28: "large"}),
        (
            "wind_direction",
            "wind_direction_deg",
            {30: "parallel", 35: "perpendicular", 175: "parallel", 260: "perpendicular"},
        ),
        ("relative_speed", "icebreaker_speed_kn", {5.4: "negative", 5.5: "neutral", 6.5: "neutral", 6.6: "positive"}),
    ],
)
def test_measurements_become_the_appendixs_states(node, quantity, states):
    rows = pl.DataFrame({"course_deg": 350, "ship_speed_kn": 6} | {quantity: pl.Series(list(states), dtype=pl.Float64)})
    assert observed_states(with_all_measurements(rows), OwnLimits())[node].to_list() == list(states.values())


def test_the_sun_stands_where_the_solstices_and_the_equation_of_time_put_it():
    def elevations(day, lat, lon):
        return sun_elevation_deg(np.datetime64(day) + np.arange(1440).astype("m8[m]"), lat, lon)

    assert elevations("2016-06-21", 75, 70).min() == pytest.approx(23.44 - 15, abs=0.03)
    assert elevations("2016-12-21", 75, -170).max() == pytest.approx(15 - 23.44, abs=0.03)
    # On 3 November the sun is 16.4 minutes fast.
    assert elevations("2016-11-03", 60, 30).argmax() == pytest.approx(10 * 60 - 16.4, abs=1)


def test_the_risk_level_the_angle_and_the_consequences_follow_the_paper():
    rows = pl.DataFrame(
        {
            "ship_speed_kn": [6, 1, 6],
            "distance_nm": 612 / 1852,
            "icebreaker_breadth_m": 30,
            "icebreaker_dwt": 4000,
            "ship_dwt": [40_000, 9000, None],
        }
    )
    found = assess_escort(rows, itsc_probability=0.5)
    expected = found["besetting_probability"] * 0.5 * 50 + found["collision_probability"] * pl.Series([100, 50, 100])
    np.testing.assert_allclose(found["risk_level"], expected)
    assert found["collision_angle_deg"][0] == pytest.approx(1.404, abs=1e-3)
    assert found["outside_consequence_rule"].to_list() == [False, True, None]
    assert found["observed"][0] == "ship_speed stopping_ability distance icebreaker_breadth"
    curve = EscortModel(escort_network()).risk_curve(found.with_row_index(), "index").filter(itsc_probability=0.5)
    np.testing.assert_allclose(curve["risk_level"], expected)


def test_the_recommended_distance_has_the_lowest_risk_level():
    for _, case in EscortModel(escort_network()).distance_advice().group_by("ice", "visibility"):
        assert set(case["recommended_distance"]) == {case.sort("risk_level")["distance"][0]}
        higher = pl.max_horizontal("besetting_probability", "collision_probability")
        assert set(case["balanced_distance"]) == {case.sort(higher)["distance"][0]}


def test_rows_outside_the_papers_cases_are_flagged_with_the_cause():
    rows = pl.DataFrame(
        [
            (0.5, 6, 6, 80, None),
            (12, 6, 6, 80, None),
            (0.5, 0, 6, 80, None),
            (0.5, 6, 6, 0, None),
            (None,) * 4 + ("LOW",),
        ],
        ["distance_nm", "ship_speed_kn", "icebreaker_speed_kn", "concentration_percent", "ship_speed"],
        orient="row",
    )
    assert assess_escort(rows)["outside_range"].to_list() == [
        None, "distance_nm", "ship_speed_kn relative_speed_kn", "concentration_percent", "ship_speed_kn",
    ]  # fmt: skip


def test_the_papers_own_figures_favour_a_long_distance_and_cannot_tell_short_from_moderate():
    for who in ("captains", "paper"):
        short, moderate, long = published_percent(who)[[10, 0, 13]] @ [0.2 * 50, 100]
        assert long < min(short, moderate) / 2
    advice = EscortModel(escort_network("paper")).distance_advice()
    assert set(advice["alike_distances"]) == {"short=moderate"}
    for row in advice.to_dicts():
        assert row[f"collision_if_{row['distance']}"] == pytest.approx(row["collision_probability"])
    assert EscortModel(escort_network()).distance_advice()["alike_distances"].null_count() == len(advice)
