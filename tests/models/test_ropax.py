from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from searisk.models.bn import Inference
from searisk.models.ropax import ropax_network, ropax_tables
from searisk.models.ropax.curve import fatality_grid
from searisk.models.ropax.impact import limiting_speed_kn, speed_after_evasion_kn
from searisk.models.ropax.network import discretised
from searisk.models.ropax.parameters import RopaxParameters, data_file
from searisk.models.ropax.results import RopaxResults
from searisk.models.ropax.strikes import Strikes
from searisk.warehouse.settings.ropax import RopaxSettings

EQUATIONS = {
    "inner_hull_ruptured": 0.56, "damage_significant": 0.33, "ships_separated": 0.13, "stability_limit_exceeded": 0.13,
    "capsize_by_flooding": 0.017, "machinery_damaged": 0.156, "loss_of_life_flooding": 0.78,
    "loss_of_life_dead_ship": 0.99,
}  # fmt: skip
TABLE_A1 = EQUATIONS | {"damage_significant": 0.19, "ships_separated": 0.88, "capsize_by_flooding": 0.008}
BY_A1 = {"damage_rule": "table_a1", "separation_rule": "table_a1"}


def results(**changes):
    parameters = RopaxParameters.of_the_paper(**changes)
    return RopaxResults(Strikes.of_the_paper(parameters), parameters)


@pytest.fixture(scope="module")
def tables():
    return ropax_tables()


def test_the_settings_defaults_are_the_models():
    defaults = data_file()["paper"] | data_file()["ours"]
    assert RopaxSettings().model_dump(mode="json", include=set(defaults)) == defaults


@pytest.mark.parametrize(("changes", "expected", "capsize"), [({}, EQUATIONS, 0.018), (BY_A1, TABLE_A1, 0.008)])
def test_the_papers_inputs_give_the_reference_probabilities_and_the_network_agrees(changes, expected, capsize):
    ours = dict(results(**changes).probabilities().select("node", "probability").rows())
    print({name: round(value, 4) for name, value in ours.items()})
    assert {name: ours[name] for name in expected} == pytest.approx(expected, abs=0.02)
    assert ours["capsize_by_flooding"] == pytest.approx(capsize, abs=0.003)
    other_draws = RopaxParameters.of_the_paper(seed=2, **changes)
    network = Inference(discretised(Strikes.of_the_paper(other_draws), other_draws)).marginals({}, list(ours))
    print(max(abs(network[name][0] / ours[name] - 1) for name in ours))
    assert {name: values[0] for name, values in network.items()} == pytest.approx(ours, rel=0.1)


@pytest.mark.slow
def test_the_curve_is_that_of_accidents_played_out_one_by_one():
    """With NumPy's own distributions, and every event drawn. Dead ships capsize often here, so that they show."""
    rng, n = np.random.default_rng(9), 1_500_000
    angle, ratio = rng.uniform(10, 170, n), rng.lognormal(0.2548, 0.7014, n)
    speed = np.where(
        angle < 45,
        rng.normal(2.35, 1.64, n),
        np.where(angle > 135, rng.normal(14.2, 5.53, n), rng.normal(10.86, 8.26, n)),
    )
    limit = limiting_speed_kn(rng.uniform(-0.5, 0.5, n), angle, ratio, RopaxParameters.of_the_paper())
    wave = rng.choice(6, n, p=[0.345, 0.39, 0.185, 0.062, 0.015, 0.003]) + rng.random(n)
    low, critical, high = np.array([[1.3, 2, 2.8], [1.5, 2.5, 3.4], [2, 3.5, 4.8], [3.5, 5.5, 7.2]])[
        rng.integers(4, size=n)
    ].T
    swamped = wave > np.clip(rng.logistic(critical, (high - low) / (2 * np.log(99))), low, high)
    floods = swamped & (speed > 1.2 * limit) & (ratio < 1) & (np.abs(angle - 90) < 45)
    rolls_over = (rng.random(n) < 0.2) & ((speed > limit) | (rng.random(n) < 0.5)) & (rng.random(n) < 0.05)
    day = rng.random(n) < 0.5
    times = [rng.triangular(*corners, n) for corners in ((20, 20, 40), (20, 40, 40), (20, 40, 60), (25, 40, 60))]
    evacuation, people = np.choose(2 * (wave > 3) + ~day, times), rng.triangular(200, 900, 3000, n)
    deaths = np.concatenate(
        [
            (people * np.where(minutes < np.where(day, 5, 10), 1, np.maximum(1 - minutes / evacuation, 0)))[happens]
            for happens, minutes in (
                (floods, rng.exponential(20, n)),
                (rolls_over, rng.lognormal(5.9948, 0.6455, n) / 60),
            )
        ]
    )
    ours = ropax_tables(dead_ship_capsize_probability=0.05)
    for fatalities in (1, 100, 500, 1500):
        frequency = ours["ropax_fn_curve"].filter(fatalities=fatalities)["frequency_per_year"].item()
        assert frequency == pytest.approx(0.0385 * (deaths >= fatalities).sum() / n, rel=0.03)
    assert ours["ropax_lives_lost"]["lives_per_year"][0] == pytest.approx(0.0385 * deaths.sum() / n, rel=0.03)


def test_the_limiting_speed_follows_table_3_and_the_mass_ratio():
    location, angle, ratio = np.array([[0, 90, 1], [0.5, 170, 1], [-0.35, 52.5, 1], [0, 90, 2], [0, 90, 0.5]]).T
    expected = [6.56, 8.92, (8.2 + 8.4 + 7.63 + 7.73) / 4, 6.56 / (0.84 * 2.33 / 3) ** 0.5, 0.8 * 6.56 / 1.13**0.5]
    np.testing.assert_allclose(limiting_speed_kn(location, angle, ratio, RopaxParameters.of_the_paper()), expected)


def test_the_limiting_speed_rises_without_a_step_and_keeps_the_energy_of_the_tables_lightest_ship():
    ratio = np.geomspace(0.1, 2000, 4000)
    speed_kn = limiting_speed_kn(0 * ratio, 90 + 0 * ratio, ratio, RopaxParameters.of_the_paper())
    assert (np.diff(speed_kn) >= 0).all() and np.diff(np.log(speed_kn)).max() < 0.005
    striking_t, light = 19_610 / ratio, ratio >= 1.33
    energy = 0.5 * 19_610 * striking_t / (19_610 + striking_t) * speed_kn**2
    np.testing.assert_allclose(energy[light], energy[light][0])


def test_evasive_action_gives_the_speeds_of_section_4_2():
    shares = (np.arange(100_000) + 0.5) / 100_000
    striking, struck = (speed_after_evasion_kn(*speeds, 90, shares, shares) for speeds in ((1, 0), (0, 1)))
    assert (np.mean(striking < 0.75), striking.mean(), struck.mean()) == pytest.approx(
        (6 / 7, 37 / 84, 1 / 3), abs=1e-4
    )
    assert speed_after_evasion_kn(10, 8, np.array([0, 180]), np.ones(2), np.ones(2)) == pytest.approx([2, 18])


def test_f_never_rises_with_n_lies_in_its_band_and_adds_up_to_the_lives_lost(tables):
    curve = tables["ropax_fn_curve"]
    assert all(curve[name].is_sorted(descending=True) for name in ("frequency_per_year", "q025", "q975"))
    assert curve.select(pl.col("frequency_per_year").is_between("q025", "q975").all()).item()
    area = np.trapezoid(curve["frequency_per_year"], curve["fatalities"])
    assert area == pytest.approx(tables["ropax_lives_lost"]["lives_per_year"][0], rel=0.005)
    assert tables["ropax_fatality_rate"]["probability"].sum() == pytest.approx(1)
    assert np.prod(tables["ropax_influence"].filter("in_band").group_by("variable").len()["len"].to_list()) == 768


def test_a_doubtful_collision_frequency_widens_the_band_and_leaves_the_curve():
    parameters = RopaxParameters.of_the_paper(draws=5000)
    sure, doubtful = (RopaxResults(Strikes.of_the_paper(parameters), parameters, k).fn_curve[0] for k in (1, 1000))
    assert doubtful["frequency_per_year"].equals(sure["frequency_per_year"])
    assert 900 < doubtful["q975"].item() / sure["median"].item() < 1000 * sure["q975"].item() / sure["median"].item()


def test_each_control_option_lowers_the_whole_curve(tables):
    curves = tables["ropax_control_curves"].pivot("control", index="fatalities", values="frequency_per_year")
    assert curves["baseline"].equals(tables["ropax_fn_curve"]["frequency_per_year"])
    for name in curves.columns[2:]:
        assert (curves[name] <= curves["baseline"]).all() and curves[name][0] < 0.95 * curves["baseline"][0], name


@pytest.mark.slow
def test_the_monte_carlo_error_is_the_scatter_between_seeds():
    runs = pl.concat(results(seed=seed, draws=5000).fn_curve.filter(fatalities=100) for seed in range(40))
    assert runs["frequency_per_year"].std() == pytest.approx(runs["monte_carlo_error"].mean(), rel=0.3)


def test_the_network_reasons_back_from_many_deaths_to_a_rough_sea(tables):
    inference = Inference(ropax_network())
    before = inference.marginals({}, ["fatalities", "wave_height_m"])
    over_500 = tables["ropax_fn_curve"].filter(fatalities=500)["frequency_per_year"].item() / 0.0385
    assert before["fatalities"][0] == pytest.approx(over_500, rel=0.1)
    after = inference.marginals({"fatalities": "over_500"}, ["wave_height_m"])["wave_height_m"]
    assert before["wave_height_m"][2:].sum() < 0.3 and after[2:].sum() > 0.9


def test_a_small_ship_has_a_short_curve():
    assert fatality_grid(replace(RopaxParameters.of_the_paper(), people_on_board=(3, 5, 12))).tolist() == [
        *range(1, 11),
        12,
    ]
