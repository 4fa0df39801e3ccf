"""The fit of the besetting model."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl
import pyarrow as pa

from searisk.assets.machinery import Given, Output, info, warning
from searisk.models.besetting import BesettingFit, fit_besetting
from searisk.models.besetting.netcdf import write_posterior
from searisk.models.besetting.posterior import Posterior
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.settings.besetting import SAMPLER_SETTINGS, BesettingSettings
from searisk.warehouse.store.manifest import CheckResult, Note

POSTERIOR_FILE = "besetting_posterior.nc"


def fit_observations(given: Given) -> Output:
    settings = given.settings.besetting
    return fit_output(fitted(given.rows("besetting_observations"), settings), settings)


def posterior_of(given: Given) -> Posterior:
    """The fit, or without one the preset."""
    draws = given.rows("besetting_draws")
    return Posterior.from_frame(pl.DataFrame(draws)) if draws.num_rows else Posterior.preset()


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


def fit_output(fit: BesettingFit, settings: BesettingSettings) -> Output:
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
