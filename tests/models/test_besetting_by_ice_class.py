import numpy as np
import polars as pl
import pytest

from searisk.models.besetting import fit_besetting, fit_by_ice_class

CATEGORIES = {"IA Super": "B", "IA": "B", "PC7": "B", "IB": "C", "IC": "C", "none": "C"}
BASELINES, SLOPE = {"B": -11.5, "C": -10.5}, 0.4


def rate_per_nm(name, factors, tenths):
    return factors[name] * np.exp(BASELINES[CATEGORIES[name]] + SLOPE * tenths)


def simulated(factors, rng, miles=None):
    cells = [(name, tenths, (miles or {}).get(name, 4e4)) for name in factors for tenths in (3, 6, 9)]
    rows = [
        (name, CATEGORIES[name], "sea", tenths, nm, rng.poisson(nm * rate_per_nm(name, factors, tenths)))
        for name, tenths, nm in cells
    ]
    columns = ["ice_class", "category", "area", "concentration_class", "distance_nm", "events"]
    return pl.DataFrame(rows, columns, orient="row")


@pytest.mark.slow
def test_simulated_rates_are_recovered_with_intervals_that_cover():
    rng, covered, errors, errors_by_category = np.random.default_rng(38), [], [], []
    for _ in range(12):
        factors = dict(zip(CATEGORIES, np.exp(rng.normal(0, 0.7, len(CATEGORIES))), strict=True))
        observations = simulated(factors, rng)
        fit = fit_by_ice_class(observations, draws=500)
        assert fit.passed
        pooled = dict(
            fit_besetting(observations, draws=500).rates().filter(concentration_class=9)["category", "median"].rows()
        )
        for row in fit.rates().filter(concentration_class=9).to_dicts():
            true = 1000 * rate_per_nm(row["ice_class"], factors, 9)
            covered.append(row["low"] <= true <= row["high"])
            errors.append(abs(np.log(row["median"] / true)))
            errors_by_category.append(abs(np.log(pooled[row["category"]] / true)))
    assert np.mean(covered) >= 0.88
    assert np.median(errors) < min(0.2, np.median(errors_by_category) / 2)


@pytest.mark.slow
def test_a_class_with_few_miles_stays_near_its_category_and_one_with_many_does_not():
    factors = {"IA Super": 0.25, "IA": 1.75, "PC7": 1}
    observations = simulated(factors, np.random.default_rng(1), {"IA Super": 4e5, "IA": 4e5, "PC7": 20})
    rows = {row["ice_class"]: row for row in fit_by_ice_class(observations).rates().to_dicts()}
    assert rows["IA Super"]["factor_median"] == pytest.approx(0.25, rel=0.25)
    assert rows["IA"]["factor_median"] == pytest.approx(1.75, rel=0.1)
    # It had no event, and its raw rate is 0.
    assert rows["IA Super"]["median"] < rows["PC7"]["median"] < rows["IA"]["median"]
    assert rows["PC7"]["high"] > 10 * rows["PC7"]["low"]


def test_a_class_in_two_categories_is_refused():
    observations = simulated({"IA": 1, "IB": 1}, np.random.default_rng(1)).with_columns(ice_class=pl.lit("IA"))
    with pytest.raises(ValueError, match="IA stands in more than one category"):
        fit_by_ice_class(observations)
    with pytest.raises(ValueError, match="no column ice_class"):
        fit_by_ice_class(observations.drop("ice_class"))
