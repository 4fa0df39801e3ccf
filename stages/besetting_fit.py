"""The fit of the besetting model, and the checks of that model."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import pyarrow as pa

from searisk.stages.base import WHOLE_STUDY, Check, DerivedStage, Output, info, some_of, warning
from searisk.stages.besetting import BesettingObservations
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.manifest import CheckResult, Note
from searisk.warehouse.settings.besetting import SAMPLER_SETTINGS, BesettingSettings

if TYPE_CHECKING:
    import polars as pl

    from searisk.models.besetting import BesettingFit
    from searisk.models.besetting.posterior import Posterior

POSTERIOR_FILE = "besetting_posterior.nc"
_OBSERVATIONS = ("besetting_observations", "besetting_yearly_observations")


class BesettingProbability(DerivedStage):
    """The hierarchical Poisson model of Vanhatalo et al. (2021), fitted with Stan."""

    name = "besetting_probability"
    group = "besetting"
    tables = (
        "besetting_probability", "besetting_rates", "besetting_rates_by_area", "besetting_parameters",
        "besetting_diagnostics", "besetting_draws",
    )  # fmt: skip
    after = (BesettingObservations,)
    checks: ClassVar[Mapping[str, Check]] = {
        "rhat": Check("The chains agree."),
        "effective_sample_size": Check("There are enough independent draws."),
        "divergences": Check("No transition diverged."),
    }

    def skip_reason(self) -> str | None:
        part = self.store.part(BesettingObservations.name, WHOLE_STUDY, "besetting_observations")
        if part is None:
            return "There is nothing to fit."
        if not part.rows:
            return "The event log covers no miles of known ice and category; see besetting_coverage."
        statuses = self.read(BesettingObservations, "besetting_events")["status"].to_pylist()
        if statuses and "used" not in statuses:
            # Fitting no events would publish "no risk" from a log that says otherwise.
            return "None of the logged events can be set against miles travelled; see besetting_events."
        return None

    def inputs(self, key: str) -> object:
        observations = self.digests(BesettingObservations, "besetting_observations")
        return observations, self.settings.besetting.model_dump(include={"distances_nm", *SAMPLER_SETTINGS})

    def compute(self, key: str) -> Output:
        settings = self.settings.besetting
        return fit_output(fitted(self.read(BesettingObservations, "besetting_observations"), settings), settings)

    def posterior(self) -> "Posterior":
        """The fit, or without one the preset."""
        import polars as pl

        from searisk.models.besetting.posterior import Posterior

        draws = self.read(BesettingProbability, "besetting_draws")
        return Posterior.from_frame(pl.DataFrame(draws)) if draws.num_rows else Posterior.preset()

    def write_files(self, folder: Path, tables: Mapping[str, pa.Table]) -> None:
        from searisk.models.besetting.netcdf import write_posterior

        engine = tables["besetting_diagnostics"]["engine"][-1].as_py()
        attributes = {"inference_library": engine, "synthetic": str(self.settings.study.synthetic).lower()}
        write_posterior(folder / POSTERIOR_FILE, self.posterior(), attributes)


class BesettingChecks(DerivedStage):
    """Whether the model reproduces its data, leans on its prior, and predicts each year from the others."""

    name = "besetting_checks"
    group = "besetting"
    tables = ("besetting_predictive_check", "besetting_prior_sensitivity", "besetting_year_prediction")
    after = (BesettingObservations, BesettingProbability)
    checks: ClassVar[Mapping[str, Check]] = {
        "counts_reproduced": Check("The model could have given the counts of events.", blocking=False),
        "prior_insensitive": Check("The other reading of the paper's prior gives the same rates.", blocking=False),
        "years_predicted": Check("Each year's events follow from the other years.", blocking=False),
    }

    def skip_reason(self) -> str | None:
        if not self.settings.besetting.model_checks:
            return "besetting.model_checks is off."
        results = BesettingProbability(self.study, self.store).check_results().values()
        return None if results and all(result.passed for result in results) else "There is no fit to check."

    def inputs(self, key: str) -> object:
        return (
            self.digests(BesettingProbability, "besetting_draws"),
            [self.digests(BesettingObservations, name) for name in _OBSERVATIONS],
            self.settings.besetting.model_dump(include=SAMPLER_SETTINGS),
        )

    def compute(self, key: str) -> Output:
        import polars as pl

        pooled, yearly = (pl.DataFrame(self.read(BesettingObservations, name)) for name in _OBSERVATIONS)
        posterior = BesettingProbability(self.study, self.store).posterior()
        return checks_output(posterior, pooled, yearly, self.settings.besetting)


def fitted(
    observations: "pa.Table | pl.DataFrame", settings: BesettingSettings, prior_mean_sd: float | None = None
) -> "BesettingFit":
    import polars as pl

    from searisk.models.besetting import fit_besetting

    options = settings.model_dump(include=SAMPLER_SETTINGS)
    options["prior_mean_sd"] = prior_mean_sd or settings.prior_mean_sd
    try:
        return fit_besetting(pl.DataFrame(observations), **options)
    except (ValueError, RuntimeError) as error:
        raise SeariskError(f"The besetting model could not be fitted: {error}") from error


def fit_output(fit: "BesettingFit", settings: BesettingSettings) -> Output:
    tables = {
        "besetting_probability": fit.probabilities(settings.distances_nm),
        "besetting_rates": fit.rates(),
        "besetting_rates_by_area": fit.rates(by_area=True),
        "besetting_parameters": fit.parameters,
        "besetting_diagnostics": fit.diagnostics,
        "besetting_draws": fit.posterior.to_frame(),
    }
    last = fit.attempts[-1]
    checks = {
        name: CheckResult(
            passed=passed,
            message=f"In attempt {last.attempt} at the besetting fit, {figures}."
            + ("" if passed else " Try more draws or another seed."),
        )
        for name, (passed, figures) in last.verdicts().items()
    }
    return Output(tables, checks=checks, notes=_prior_notes(fit, tables["besetting_rates_by_area"]))


def checks_output(
    posterior: "Posterior", observations: "pl.DataFrame", yearly: "pl.DataFrame | None", settings: BesettingSettings
) -> Output:
    from searisk.models.besetting import checks
    from searisk.models.besetting.rates import parameters

    def refit(rows: "pl.DataFrame", prior_mean_sd: float) -> "BesettingFit":
        return fitted(rows, settings, prior_mean_sd)

    counts = checks.predictive_counts(posterior, observations)
    priors = checks.prior_sensitivity(posterior, observations, settings.prior_mean_sd, refit)
    shift_sd, limit = abs(priors["shift_sd"].to_numpy()).max(), parameters()["check_limits"]["max_prior_shift_sd"]
    moves = f"Another reading of the paper's prior moves besetting rates by up to {shift_sd:.2f} posterior deviations"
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
            notes.append(info("The besetting data span one year, so no year was predicted from the others."))
    return Output(tables, checks=results, notes=notes)


def _judge_counts(counts: "pl.DataFrame", who: str, label: str) -> CheckResult:
    from searisk.models.besetting.checks import surprises

    misses = [
        f"{row['expected_events']:.3g} for {row['observed_events']} events in ({label.format(**row)})"
        for row in surprises(counts).to_dicts()
    ]
    outcome = f"expects {some_of(misses, 3)}" if misses else f"could have given all {len(counts)} counts"
    return CheckResult(passed=not misses, message=f"{who} {outcome}.")


def _if_converged(rows: "pl.DataFrame", passed: bool, message: str) -> CheckResult:
    if rows["converged"].all():
        return CheckResult(passed=passed, message=message)
    return CheckResult(passed=False, message=f"{message} A fit behind this check failed its own diagnostics.")


def _prior_notes(fit: "BesettingFit", rates: "pl.DataFrame") -> list[Note]:
    notes, seen = [], fit.observations
    if unseen := sorted(set(fit.posterior.categories) - set(seen["category"])):
        notes.append(warning(f"No miles were seen for category {', '.join(unseen)}: {_least_share(rates, unseen)}."))
    if not seen["events"].sum():
        notes.append(warning(f"There are no events: {_least_share(rates, fit.posterior.categories)}."))
    if len(fit.posterior.areas) == 1:
        share = fit.parameters.filter(parameter="area_effect")["prior_share"].item()
        notes.append(info(f"With one area, {share:.0%} of its effect is the prior's, as is the spread between areas."))
    return notes


def _least_share(rates: "pl.DataFrame", categories: Sequence[str]) -> str:
    least = rates.filter(rates["category"].is_in(categories))["prior_share"].to_numpy().min()
    return f"at least {least:.0%} of each of those figures is the prior's (see prior_share)"
