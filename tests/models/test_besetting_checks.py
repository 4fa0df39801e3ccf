import numpy as np
import polars as pl
import pytest
from scipy import stats

from searisk.models.besetting import fit_besetting
from searisk.models.besetting.checks import (
    each_year_from_the_others,
    predictive_counts,
    prior_sensitivity,
    reweighted,
    surprises,
)
from searisk.models.besetting.posterior import Posterior
from searisk.simulate.besetting_counts import simulate_counts

pytestmark = pytest.mark.slow


def refit(observations, prior_mean_sd):
    return fit_besetting(observations, prior_mean_sd=prior_mean_sd)


def counts(events, seed=0):
    return simulate_counts(events, np.random.default_rng(seed))


@pytest.fixture(scope="module")
def ample():
    return fit_besetting(counts(20_000))


def test_rates_are_per_1000_nm_beside_the_raw_ones(ample):
    truth = counts(20_000).filter(category="C", concentration_class=6)
    [row] = ample.rates().filter(category="C", concentration_class=6).to_dicts()
    assert row["raw_per_1000_nm"] == pytest.approx(1000 * truth["events"].sum() / truth["distance_nm"].sum())
    assert row["median"] == pytest.approx(1000 * truth["rate_per_nm"][0], rel=0.03)
    assert row["prior_share"] < 0.01


def test_a_route_matches_the_closed_form_and_the_table_for_its_length(ample):
    stretches = pl.DataFrame({"area": "Kara", "concentration_class": [9, 9], "distance_nm": [1000.0, 2000.0]})
    [row] = ample.probabilities().filter(category="B", area="Kara", concentration_class=9).to_dicts()
    assert ample.route_probability("B", stretches) == pytest.approx(
        {n: row[n] for n in ("mean", "median", "q025", "q975")}
    )
    preset = Posterior.preset().route_probability("B", stretches)
    assert preset == {"mean": pytest.approx(0.3, abs=0.003), "q025": None, "median": None, "q975": None}
    with pytest.raises(ValueError, match="concentration_class"):
        ample.route_probability("B", stretches.with_columns(concentration_class=-1))


def test_an_area_without_data_draws_an_effect_from_the_spread_between_areas(ample):
    posterior = ample.posterior
    effect = np.log(posterior.rates_per_nm("C", "Chukchi")[:, 0]) - posterior.draws["baseline"][..., 2].ravel()
    assert stats.kstest(effect / posterior.draws["area_sd"].ravel(), "norm").pvalue > 0.01
    assert np.array_equal(posterior.rates_per_nm("C", "Chukchi"), posterior.rates_per_nm("C", "Chukchi"))
    assert not np.allclose(posterior.rates_per_nm("C", "Chukchi"), posterior.rates_per_nm("C", "Barents"))


def test_predictive_counts_are_poisson_when_the_rate_is_certain():
    cell = pl.DataFrame({"category": "C", "area": "x", "concentration_class": 0, "distance_nm": 1e6, "events": 16})
    row, expected = predictive_counts(Posterior.preset(), cell).row(0, named=True), 1e6 * np.exp(-11.69)
    assert row["tail_probability"] == pytest.approx(2 * stats.poisson.sf(15, expected))
    assert (row["q025"], row["q975"]) == stats.poisson.interval(0.95, expected)


def test_the_predictive_check_passes_the_right_model_and_finds_a_cell_that_breaks_it(ample):
    assert surprises(predictive_counts(ample.posterior, ample.observations)).is_empty()
    odd = (pl.col("category") == "B") & (pl.col("area") == "Kara") & (pl.col("concentration_class") == 3)
    fit = fit_besetting(counts(200).with_columns(events=pl.col("events") + 40 * odd))
    assert surprises(predictive_counts(fit.posterior, fit.observations))["level"][0] == "B, Kara, 3"


def test_a_year_with_three_times_the_events_is_not_predicted_by_the_others():
    years = [counts(100, seed).with_columns(year=2013 + seed) for seed in range(3)]
    assert surprises(each_year_from_the_others(pl.concat(years[:2]), 10, refit)).is_empty()
    harsh = counts(300).with_columns(pl.col("distance_nm") / 3, year=2016)
    predicted = each_year_from_the_others(pl.concat([*years, harsh]), 10, refit)
    assert predicted.filter(year=2016, category="all")["expected_events"].item() == pytest.approx(100, rel=0.2)
    assert surprises(predicted)["year"][0] == 2016


def test_without_events_the_result_is_mostly_the_priors_and_says_so(ample):
    fit = fit_besetting(counts(1).with_columns(events=0))
    assert fit.rates()["prior_share"].min() > 0.5
    shifts = [prior_sensitivity(one.posterior, one.observations, 10, refit) for one in (fit, ample)]
    assert shifts[0]["prior_mean_sd"].unique().sort().to_list() == pytest.approx([10**0.5, 10])
    assert shifts[0]["shift_sd"].abs().max() > 0.5 > shifts[1]["shift_sd"].abs().max()


def test_reweighting_the_draws_gives_what_a_fit_under_the_narrower_prior_gives():
    observations = counts(200)
    wide, narrow = refit(observations, 10).posterior, refit(observations, 10**0.5).posterior
    assert reweighted(narrow, 10**0.5, 10) is None and reweighted(wide, 10, 1) is None
    before, after, fitted = (one.draws["baseline_mean"] for one in (wide, reweighted(wide, 10, 10**0.5), narrow))
    assert abs(after.mean() - fitted.mean()) < 0.15 * fitted.std() < abs(before.mean() - fitted.mean()) / 3


def test_one_category_in_one_area_leaves_the_rest_to_the_prior():
    fit = fit_besetting(counts(2000).filter(category="C", area="Kara"))
    shares = dict(fit.rates().group_by("category").agg(pl.col("prior_share").median()).iter_rows())
    assert shares["C"] < 0.02 and min(shares["A"], shares["B"]) > 0.98
    assert fit.parameters.filter(parameter="area_effect")["prior_share"].item() > 0.98
