"""Checks of the besetting model: against its own data, under another prior, and on years that it has not seen."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
import polars as pl
from scipy.special import gammainc, gammaincc, softmax

from searisk.models.besetting.fit import CELL, PAPER_DISTANCE_NM
from searisk.models.besetting.posterior import Posterior
from searisk.models.besetting.rates import besetting_probability, parameters
from searisk.models.geodesy import Floats


class Fitted(Protocol):
    @property
    def posterior(self) -> Posterior: ...

    @property
    def passed(self) -> bool: ...


Refit = Callable[[pl.DataFrame, float], Fitted]
"""Fits observations under a prior deviation of the two means."""


def predictive_counts(posterior: Posterior, observations: pl.DataFrame) -> pl.DataFrame:
    """The table `besetting_predictive_check`."""
    groupings = {"total": [], **{name: [name] for name in CELL}, "cell": CELL}
    expected = posterior.expected_events(observations)
    return pl.DataFrame(
        {"grouping": grouping, **row}
        for grouping, columns in groupings.items()
        for row in _counts_by(columns, observations, expected)
    )


def prior_sensitivity(
    posterior: Posterior, observations: pl.DataFrame, prior_mean_sd: float, refit: Refit
) -> pl.DataFrame:
    """The table `besetting_prior_sensitivity`: the study's prior, and both readings of the paper's."""
    cells = observations.select(*CELL, distance_nm=pl.lit(PAPER_DISTANCE_NM))
    own = posterior.expected_events(cells)
    readings = [sd for sd in parameters()["mean_priors"]["readings_sd"] if not np.isclose(sd, prior_mean_sd, 1e-3)]
    blocks = []
    for sd in sorted([float(prior_mean_sd), *readings]):
        weighed = reweighted(posterior, prior_mean_sd, sd) if sd in readings else posterior
        fit = None if weighed else refit(observations, sd)
        expected = (fit.posterior if fit else weighed or posterior).expected_events(cells)
        probability = besetting_probability(expected)
        low, high = np.quantile(probability, [0.025, 0.975], axis=0)
        shift = (_log(expected).mean(0) - _log(own).mean(0)) / _log(own).std(0)
        blocks.append(
            cells.with_columns(
                prior_mean_sd=sd, mean=probability.mean(0), q025=low, q975=high, shift_sd=shift,
                converged=fit is None or fit.passed,
            )
        )  # fmt: skip
    return pl.concat(blocks)


def reweighted(posterior: Posterior, prior_mean_sd: float, narrower_sd: float) -> Posterior | None:
    """The posterior under a narrower prior on the two means, from the same draws. None if too few of them bear it."""
    squares = sum(posterior.draws[name].ravel() ** 2 for name in ("baseline_mean", "slope_mean"))
    log_weights = np.asarray(squares) / 2 * (prior_mean_sd**-2.0 - narrower_sd**-2.0)
    weights = softmax(log_weights)
    # Twice the usual limit, since the draws of a chain are not independent.
    if narrower_sd > prior_mean_sd or 1 / (weights**2).sum() < 2 * parameters()["diagnostic_limits"]["min_ess"]:
        return None
    drawn = np.searchsorted(np.cumsum(weights), (np.arange(len(weights)) + 0.5) / len(weights))
    draws = {name: one.reshape(len(weights), -1)[drawn].reshape(one.shape) for name, one in posterior.draws.items()}
    return replace(posterior, draws=draws)


def each_year_from_the_others(yearly: pl.DataFrame, prior_mean_sd: float, refit: Refit) -> pl.DataFrame:
    """The table `besetting_year_prediction`, from observations with a `year`. It needs two years."""
    years = yearly["year"].unique().sort().to_list()
    rows = []
    for year in years if len(years) > 1 else ():
        fit, held_out = refit(yearly.filter(pl.col("year") != year), prior_mean_sd), yearly.filter(year=year)
        expected = fit.posterior.expected_events(held_out)
        rows += [
            {"year": year, "category": row["level"], **row, "converged": fit.passed}
            for columns in ([], ["category"])
            for row in _counts_by(columns, held_out, expected)
        ]
    return pl.DataFrame(rows)


def surprises(counts: pl.DataFrame) -> pl.DataFrame:
    """The rows that the model can hardly have given, allowing for their number; the worst first."""
    limit = parameters()["check_limits"]["false_alarm_probability"] / len(counts)
    return counts.filter(pl.col("tail_probability") < limit).sort("tail_probability", maintain_order=True)


def _counts_by(columns: Sequence[str], observations: pl.DataFrame, expected: Floats) -> list[dict[str, Any]]:
    level = pl.concat_str(columns, separator=", ") if columns else pl.lit("all")
    groups = observations.with_row_index("row").with_columns(level=level).group_by("level").agg("row").sort("level")
    distance_nm, events = observations["distance_nm"].to_numpy(), observations["events"].to_numpy()
    return [
        {
            "level": name,
            "distance_nm": distance_nm[rows].sum(),
            **_compare(events[rows].sum(), expected[:, rows].sum(1)),
        }
        for name, rows in groups.iter_rows()
    ]


def _compare(observed: int, expected: Floats) -> dict[str, float]:
    """A count against the mixture of one Poisson distribution for each draw."""

    def at_most(count: int) -> float:
        return float(gammaincc(count + 1, expected).mean())

    def quantile(share: float) -> int:
        bound = next((2**power for power in range(62) if at_most(2**power) >= share), 2**62)
        return bisect_left(range(bound), share, key=at_most)

    at_least = gammainc(observed, expected).mean() if observed else 1.0
    return {
        "observed_events": observed,
        "expected_events": float(np.median(expected)),
        "q025": quantile(0.025),
        "q975": quantile(0.975),
        "tail_probability": min(1.0, 2 * min(at_most(observed), at_least)),
    }


def _log(expected: Floats) -> Floats:
    return np.log(np.maximum(expected, np.finfo(float).tiny))
