"""The checks of the besetting model."""

from typing import NamedTuple

import polars as pl
import pyarrow as pa

from searisk.assets.besetting.fit import fitted, posterior_of
from searisk.assets.besetting.stages import OBSERVATIONS
from searisk.assets.machinery import Given, Output, info, some_of
from searisk.models.besetting import checks
from searisk.models.besetting.checks import surprises
from searisk.models.besetting.posterior import Posterior
from searisk.models.besetting.rates import parameters
from searisk.warehouse.settings.besetting import BesettingSettings
from searisk.warehouse.store.manifest import CheckResult


class _KeptFit(NamedTuple):
    posterior: Posterior
    passed: bool


def check_model(given: Given) -> Output:
    pooled, yearly = (given.frame(name) for name in OBSERVATIONS)
    settings = given.settings.besetting
    with given.kept("besetting_refits") as kept:

        def refit(rows: pl.DataFrame, prior_mean_sd: float) -> _KeptFit:
            """The fit that leaves out a year stays the same while only that year grows."""

            def draws() -> pa.Table:
                fit = fitted(rows, settings, prior_mean_sd)
                return fit.posterior.to_frame().with_columns(passed=fit.passed).to_arrow()

            found = pl.DataFrame(given.read(kept.part([rows.rows(), prior_mean_sd], draws)))
            return _KeptFit(Posterior.from_frame(found.drop("passed")), found["passed"][0])

        return checks_output(posterior_of(given), pooled, yearly, settings, refit)


def checks_output(
    posterior: Posterior,
    observations: pl.DataFrame,
    yearly: pl.DataFrame | None,
    settings: BesettingSettings,
    refit: checks.Refit | None = None,
) -> Output:
    refit = refit or (lambda rows, prior_mean_sd: fitted(rows, settings, prior_mean_sd))
    counts = checks.predictive_counts(posterior, observations)
    priors = checks.prior_sensitivity(posterior, observations, settings.prior_mean_sd, refit)
    shift_sd, limit = abs(priors["shift_sd"].to_numpy()).max(), parameters()["check_limits"]["max_prior_shift_sd"]
    moves = (
        "With few events, the besetting rates depend on what is assumed beforehand. Another reading of the paper's "
        f"assumption moves them by up to {shift_sd:.2f} standard deviations"
    )
    tables = {"besetting_predictive_check": counts, "besetting_prior_sensitivity": priors}
    results = {
        "counts_reproduced": _judge_counts(counts, "The besetting model", "{level}"),
        "prior_insensitive": _if_converged(priors, shift_sd <= limit, f"{moves} (limit {limit})."),
    }
    notes = []
    if yearly is not None:
        years = checks.each_year_from_the_others(yearly, settings.prior_mean_sd, refit)
        tables["besetting_year_prediction"] = years
        if len(years):
            judged = _judge_counts(years, "A besetting fit to the other years", "{year}, {category}")
            results["years_predicted"] = _if_converged(years, judged.passed, judged.message)
        else:
            notes.append(
                info("one_year", "The besetting data span one year, so no year was predicted from the others.")
            )
    return Output(tables, checks=results, notes=notes)


def _judge_counts(counts: pl.DataFrame, who: str, label: str) -> CheckResult:
    misses = [
        f"{row['expected_events']:.3g} for {row['observed_events']} events in ({label.format(**row)})"
        for row in surprises(counts).to_dicts()
    ]
    outcome = f"expects {some_of(misses, 3)}" if misses else f"could have given all {len(counts)} counts"
    return CheckResult(passed=not misses, message=f"{who} {outcome}.")


def _if_converged(rows: pl.DataFrame, passed: bool, message: str) -> CheckResult:
    if rows["converged"].all():
        return CheckResult(passed=passed, message=message)
    return CheckResult(passed=False, message=f"{message} A fit behind this check failed its own diagnostics.")
