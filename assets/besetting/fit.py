"""The fit of the besetting model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl
import pyarrow as pa

from searisk.assets.machinery import Given, Output, info, warning
from searisk.models.besetting import BesettingFit, fit_besetting
from searisk.models.besetting.netcdf import write_posterior
from searisk.models.besetting.posterior import Posterior
from searisk.models.besetting.sampling import Attempt
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.settings.besetting import SAMPLER_SETTINGS, BesettingSettings
from searisk.warehouse.store.manifest import CheckResult, Note

POSTERIOR_FILE = "besetting_posterior.nc"
_FEW_NM_IN_ICE = 100


def fit_observations(given: Given) -> Output:
    settings, usual_nm = given.settings.besetting, dict(given.frame("besetting_passages").rows())
    return fit_output(fitted(given.rows("besetting_observations"), settings), settings, usual_nm)


def posterior_of(given: Given) -> Posterior:
    """The fit, or without one the preset."""
    draws = given.frame("besetting_draws")
    if draws.is_empty():
        return Posterior.preset()
    return replace(Posterior.from_frame(draws), unseen=unseen_categories(given.frame("besetting_rates")))


def posteriors_by_class(given: Given) -> dict[tuple[str, str], Posterior]:
    """By category and ice class, for the classes of the fit by ice class."""
    classes = given.frame("besetting_by_ice_class").select("category", "ice_class").unique(maintain_order=True).rows()
    if not classes:
        return {}
    posterior = Posterior.from_frame(given.frame("besetting_class_draws"))
    posterior = replace(posterior, unseen=unseen_categories(given.frame("besetting_rates")))
    return {(category, name): posterior.of_ice_class(name) for category, name in classes}


def unseen_categories(rates: pl.DataFrame) -> list[str]:
    """Those of `besetting_rates` without an event in ice, and with next to no miles there."""
    in_ice = rates.filter(pl.col("concentration_class") > 0).group_by("category", maintain_order=True)
    seen = in_ice.agg(pl.col("observed_distance_nm", "observed_events").sum())
    return seen.filter(pl.col("observed_distance_nm") < _FEW_NM_IN_ICE, observed_events=0)["category"].to_list()


def write_draws(given: Given, output: Output, folder: Path) -> None:
    engine = output.tables["besetting_diagnostics"]["engine"][-1].as_py()
    attributes = {"inference_library": engine, "synthetic": str(given.settings.study.synthetic).lower()}
    write_posterior(
        folder / POSTERIOR_FILE, Posterior.from_frame(pl.DataFrame(output.tables["besetting_draws"])), attributes
    )


def fitted(
    observations: pa.Table | pl.DataFrame, settings: BesettingSettings, prior_mean_sd: float | None = None
) -> BesettingFit:
    options = settings.model_dump(include=SAMPLER_SETTINGS)
    options["prior_mean_sd"] = prior_mean_sd or settings.prior_mean_sd
    try:
        return fit_besetting(pl.DataFrame(observations), **options)
    except (ValueError, RuntimeError) as error:
        raise SeariskError(f"The besetting model could not be fitted: {error}") from error


def fit_output(fit: BesettingFit, settings: BesettingSettings, usual_nm: Mapping[str, float] | None = None) -> Output:
    tables = {
        "besetting_probability": fit.probabilities(settings.distances_nm, usual_nm),
        "besetting_rates": fit.rates(),
        "besetting_rates_by_area": fit.rates(by_area=True),
        "besetting_parameters": fit.parameters,
        "besetting_diagnostics": fit.diagnostics,
        "besetting_draws": fit.posterior.to_frame(),
    }
    checks = diagnostic_checks(fit.attempts[-1], "the besetting fit")
    return Output(tables, checks=checks, notes=_prior_notes(fit, tables["besetting_rates_by_area"]))


def diagnostic_checks(last: Attempt, what: str) -> dict[str, CheckResult]:
    return {
        name: CheckResult(
            passed=passed,
            message=f"In attempt {last.attempt} at {what}, {figures}."
            + ("" if passed else " Try more draws or another seed."),
        )
        for name, (passed, figures) in last.verdicts().items()
    }


def _prior_notes(fit: BesettingFit, rates: pl.DataFrame) -> list[Note]:
    notes, seen = [], fit.observations
    if unseen := sorted(set(fit.posterior.categories) - set(seen["category"])):
        notes.append(
            warning(
                "category_without_miles",
                f"No miles were seen for category {', '.join(unseen)}: {_least_share(rates, unseen)}.",
            )
        )
    if not seen["events"].sum():
        notes.append(warning("no_events", f"There are no events: {_least_share(rates, fit.posterior.categories)}."))
    if len(fit.posterior.areas) == 1:
        share = fit.parameters.filter(parameter="area_effect")["prior_share"].item()
        notes.append(
            info(
                "one_area", f"With one area, {share:.0%} of its effect is the prior's, as is the spread between areas."
            )
        )
    return notes


def _least_share(rates: pl.DataFrame, categories: Sequence[str]) -> str:
    least = rates.filter(rates["category"].is_in(categories))["prior_share"].to_numpy().min()
    return f"at least {least:.0%} of each of those figures is the prior's (see prior_share)"
