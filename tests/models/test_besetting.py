import numpy as np
import polars as pl
import pytest
from scipy import stats

from searisk.models.besetting import fit_besetting, polar_ship_category
from searisk.models.besetting.ice_classes import identify_ice_class

RATES = {"A": (-14.19, 0.331), "B": (-12.70, 0.406), "C": (-11.69, 0.502)}
PAPER = {("A", 6): 0.015, ("B", 6): 0.1, ("C", 6): 0.4, ("A", 9): 0.04, ("B", 9): 0.3, ("C", 9): 0.9}


def simulated(distance_nm, areas=("Kara", "Laptev", "East Siberian"), seed=0, categories="ABC"):
    rng = np.random.default_rng(seed)
    return pl.DataFrame(
        {
            "category": category,
            "area": area,
            "concentration_class": x,
            "distance_nm": float(distance_nm),
            "events": int(rng.poisson(distance_nm * np.exp(RATES[category][0] + RATES[category][1] * x))),
        }
        for category in categories
        for area in areas
        for x in range(10)
    )


def test_ample_data_give_the_papers_six_probabilities():
    fit = fit_besetting(simulated(3e7))
    assert fit.passed
    rows = fit.probabilities().filter(pl.col("concentration_class").is_in([6, 9])).to_dicts()
    assert len(rows) == 18
    for row in rows:
        assert row["mean"] == pytest.approx(PAPER[row["category"], row["concentration_class"]], rel=0.1)
        assert row["q025"] < row["median"] < row["q975"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "mean_sd"),
    [
        ([("A", "x", 1, 1.0, 0), ("B", "x", 0, 2.0, 3), ("B", "y", 1, 1.0, 1), ("C", "y", 0, 0.5, 2)], 1.5),
        ([("A", "x", 0, 5000.0, 0), ("A", "y", 9, 5000.0, 0), ("B", "x", 0, 5000.0, 0), ("B", "x", 9, 5000.0, 0)], 10),
    ],
    ids=["some events", "none"],
)
def test_the_posterior_is_that_of_the_papers_priors(cells, mean_sd):
    """Importance sampling from the priors as the paper writes them, which knows nothing of our parametrisation."""
    observations = pl.DataFrame(cells, schema=simulated(1).columns, orient="row")
    rng, n = np.random.default_rng(3), 1_500_000
    baseline_sd, slope_sd, area_sd = (np.sqrt(np.abs(np.sqrt(s2) * rng.standard_t(4, (n, 1)))) for s2 in (2, 2, 1))
    prior = {
        "baseline": rng.normal(0, mean_sd, (n, 1)) + baseline_sd * rng.normal(size=(n, 3)),
        "slope": rng.normal(0, mean_sd, (n, 1)) + slope_sd * rng.normal(size=(n, 3)),
        "area_effect": area_sd * rng.normal(size=(n, 2)),
        "baseline_sd": baseline_sd,
        "area_sd": area_sd,
    }
    weight = np.ones(n)
    for category, area, x, distance_nm, events in cells:
        c, a = "ABC".index(category), "xy".index(area)
        log_rate = prior["baseline"][:, c] + prior["slope"][:, c] * x + prior["area_effect"][:, a]
        weight *= stats.poisson.pmf(events, distance_nm * np.exp(np.minimum(log_rate, 50)))

    fit = fit_besetting(observations, prior_mean_sd=mean_sd, draws=4000)
    for name, values in prior.items():
        mean = np.average(values, axis=0, weights=weight)
        sd = np.sqrt(np.average((values - mean) ** 2, axis=0, weights=weight))
        ours = fit.parameters.filter(parameter=name)
        np.testing.assert_allclose(ours["mean"], mean, atol=0.06 * sd.max())
        np.testing.assert_allclose(ours["sd"], sd, rtol=0.08)


@pytest.mark.parametrize("events", [0, 1, 2, 5])
def test_few_events_sample_well_at_the_first_attempt(events):
    counts = np.random.default_rng(events).multinomial(events, np.arange(20) / 190)
    fit = fit_besetting(simulated(5000, areas=["Kara"], categories="AB").with_columns(events=counts))
    assert fit.diagnostics.select("passed", "divergences").rows() == [(True, 0)]


def test_an_area_with_three_times_the_events_gets_three_times_the_rate():
    harsh = simulated(9e6, areas=["harsh"], seed=1).with_columns(distance_nm=3e6)
    fit = fit_besetting(pl.concat([simulated(3e6, areas=["mild"]), harsh]))
    assert np.mean(fit.posterior.rates_per_nm("C", "harsh") / fit.posterior.rates_per_nm("C", "mild")) == pytest.approx(
        3, rel=0.06
    )


@pytest.mark.slow
def test_a_bad_fit_is_retried_more_carefully_and_is_not_called_good():
    fit = fit_besetting(simulated(5000, areas=["Kara"], categories="C"), draws=10)
    assert not fit.passed
    assert fit.diagnostics["passed"].to_list() == [False] * 4
    assert fit.diagnostics["target_acceptance"].is_sorted()
    assert fit.diagnostics["draws"][-1] > fit.diagnostics["draws"][0]


def test_the_same_seed_gives_the_same_table_whatever_the_order_and_splitting_of_rows():
    rows = simulated(2e4, areas=["Kara"])
    halves = rows.with_columns(distance_nm=1e4)
    split = pl.concat([halves, halves.with_columns(events=pl.lit(0, pl.Int64))]).reverse()
    assert fit_besetting(split).probabilities([10]).equals(fit_besetting(rows).probabilities([10]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"concentration_class": 10}, "from 0 to 9"),
        ({"distance_nm": -1.0}, "0 or more"),
        ({"distance_nm": float("nan")}, "0 or more"),
        ({"events": 0.5}, "whole number"),
        ({"distance_nm": 0.0, "events": 1}, "some distance"),
        ({"distance_nm": 0.0, "events": 0}, "nothing to fit"),
    ],
)
def test_impossible_observations_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        fit_besetting(simulated(10).with_columns(**change))


@pytest.mark.parametrize(
    ("category", "spellings"),
    [
        ("A", ["PC1", "PC 5", "Polar Class 3", "Icebreaker9", "LL2", "Arc7", "ARC 6", "Arc9", "ULA", "RMRS Arc7"]),
        ("B", ["PC6", "pc-7", "E3", "Arc 4", "UL", "LU5", "IAA", "A1", "1A", "IA", "L1", "ICE-1A", "ICE-1A*"]),
        ("B", ["IAS", "IA Super", "1A Super", "IA Supper", "FS Ice Class 1A", "FS Ice Class 1A Super"]),
        ("C", ["E2", "E", "Ice1", "Ice 3", "L4", "1D", "1C", "IB", "1B", "B", "DNV ICE-10 IB", "II", "III", "None"]),
        ("unknown", [None, "", " ", "NN", "-", "PC8", "Arc", "Ice", "strong"]),
    ],
)
def test_ice_classes_follow_table_2(category, spellings):
    assert {name: polar_ship_category(name) for name in spellings} == dict.fromkeys(spellings, category)


def test_a_study_can_add_and_move_ice_classes():
    own = {"ICE-15": "A", "1A": "C"}
    assert identify_ice_class("ice 15", own) == ("ICE-15", "A")
    assert identify_ice_class("FS Ice Class IA", own) == ("IA", "C")
    assert identify_ice_class("1A Super", own) == ("IA Super", "B")
