"""Fitting the hierarchical Poisson model, and the tables that follow from its posterior."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from searisk.models.besetting.engines import CHAINS, Engine, Sampling, resolve_engine, sample
from searisk.models.besetting.ice_classes import CATEGORIES
from searisk.models.besetting.rates import (
    CONCENTRATION_CLASSES,
    besetting_probability,
    parameters,
    rate_per_nm,
)
from searisk.models.besetting.stan_data import stan_data

PAPER_DISTANCE_NM = 3000.0
_CELL = ["category", "area", "concentration_class"]
# Target acceptance, and a multiple of the draws asked for. Few events make the hard posteriors.
_ATTEMPTS = ((0.9, 1), (0.99, 1), (0.999, 2), (0.9999, 3))


@dataclass(frozen=True)
class Attempt:
    attempt: int
    engine: str
    seed: int
    target_acceptance: float
    draws: int
    max_rhat: float
    min_ess: float
    divergences: int

    def verdicts(self) -> dict[str, tuple[bool, str]]:
        """Whether each diagnostic is within its limit, and the figures in words."""
        limits = parameters()["diagnostic_limits"]
        return {
            "rhat": (
                self.max_rhat <= limits["max_rhat"],
                f"the largest R-hat is {self.max_rhat:.3f} (limit {limits['max_rhat']})",
            ),
            "effective_sample_size": (
                self.min_ess >= limits["min_ess"],
                f"the smallest effective sample size is {self.min_ess:.0f} (at least {limits['min_ess']} needed)",
            ),
            "divergences": (self.divergences == 0, f"{self.divergences} transitions diverged (none may)"),
        }

    @property
    def passed(self) -> bool:
        return all(passed for passed, _ in self.verdicts().values())


@dataclass(frozen=True)
class BesettingFit:
    """A posterior. Check `passed` before using it."""

    observations: pl.DataFrame
    categories: Sequence[str]
    areas: Sequence[str]
    draws: dict[str, NDArray[np.float64]]
    """Each variable of the Stan model by chain, draw and, where it has one, category or area."""
    parameters: pl.DataFrame
    attempts: Sequence[Attempt]

    @property
    def passed(self) -> bool:
        return self.attempts[-1].passed

    @property
    def diagnostics(self) -> pl.DataFrame:
        return pl.DataFrame([asdict(attempt) | {"passed": attempt.passed} for attempt in self.attempts])

    def rates_per_nm(self, category: str, area: str) -> NDArray[np.float64]:
        """The besetting rate by draw and concentration class."""
        baseline, slope = (
            self.draws[name][..., self.categories.index(category)].reshape(-1, 1) for name in ("baseline", "slope")
        )
        area_effect = self.draws["area_effect"][..., self.areas.index(area)].reshape(-1, 1)
        return rate_per_nm(baseline, slope, np.arange(CONCENTRATION_CLASSES), area_effect)

    def probabilities(self, distances_nm: Iterable[float] = ()) -> pl.DataFrame:
        """The table `besetting_probability`, for these distances and the paper's 3,000 NM."""
        distances = np.array(sorted({*distances_nm, PAPER_DISTANCE_NM}), dtype=float)
        blocks = []
        for category in self.categories:
            for area in self.areas:
                draws = besetting_probability(self.rates_per_nm(category, area)[:, :, None] * distances)
                low, median, high = np.quantile(draws, [0.025, 0.5, 0.975], axis=0).reshape(3, -1)
                columns = {
                    "category": category,
                    "area": area,
                    "concentration_class": np.repeat(np.arange(CONCENTRATION_CLASSES), len(distances)),
                    "distance_nm": np.tile(distances, CONCENTRATION_CLASSES),
                    "mean": draws.mean(axis=0).ravel(),
                }
                blocks.append(pl.DataFrame(columns | {"q025": low, "q975": high, "median": median}))
        observed = self.observations.rename({"distance_nm": "observed_distance_nm", "events": "observed_events"})
        joined = pl.concat(blocks).join(observed, on=_CELL, how="left", maintain_order="left")
        return joined.with_columns(pl.col("observed_distance_nm", "observed_events").fill_null(0))


def fit_besetting(
    observations: pl.DataFrame,
    *,
    prior_mean_sd: float = 10.0,
    draws: int = 1000,
    seed: int = 1,
    engine: Engine = "auto",
) -> BesettingFit:
    """Fit rows of `category, area, concentration_class, distance_nm, events`.

    A fit that fails its diagnostics is sampled again with smaller steps and more draws.
    """
    cells = _summed_cells(observations)
    stated = set(cells["category"])
    categories = sorted(CATEGORIES if stated <= set(CATEGORIES) else stated)
    areas = sorted(set(cells["area"]))
    data = stan_data(cells, categories, areas, prior_mean_sd)
    engine = resolve_engine(engine)
    attempts: list[Attempt] = []
    for number, (target_acceptance, multiple) in enumerate(_ATTEMPTS, start=1):
        sampling = Sampling(seed, 500 * multiple, draws * multiple, target_acceptance)
        result = sample(engine, data, sampling)
        summary = _summarise(result.draws, categories, areas)
        # A chain that never moved gives NaN, which must count as the worst value.
        max_rhat = float(np.nan_to_num(summary["rhat"].to_numpy(), nan=np.inf, posinf=np.inf).max())
        min_ess = float(np.nan_to_num(summary.select("ess_bulk", "ess_tail").to_numpy()).min())
        attempts.append(
            Attempt(
                number,
                engine,
                seed,
                target_acceptance,
                CHAINS * sampling.draws,
                max_rhat,
                min_ess,
                result.divergences,
            )
        )
        if attempts[-1].passed:
            break
    return BesettingFit(cells, categories, areas, result.draws, summary, attempts)


def _summed_cells(observations: pl.DataFrame) -> pl.DataFrame:
    if lacking := [name for name in (*_CELL, "distance_nm", "events") if name not in observations.columns]:
        raise ValueError(f"the observations have no column {', '.join(lacking)}")
    distance, events, classes = (
        pl.col(name).cast(pl.Float64) for name in ("distance_nm", "events", "concentration_class")
    )
    rules = {
        "a category and an area": pl.col("category").is_not_null() & pl.col("area").is_not_null(),
        "a concentration_class from 0 to 9": classes.is_in([float(x) for x in range(CONCENTRATION_CLASSES)]),
        "a distance_nm of 0 or more": distance.is_finite() & (distance >= 0),
        "a whole number of events": (events >= 0) & (events % 1 == 0),
        "some distance if it has events": (events == 0) | (distance > 0),
    }
    for need, holds in rules.items():
        if len(broken := observations.select(pl.arg_where(~holds.fill_null(False)))):
            raise ValueError(f"row {broken.item(0, 0) + 1} of the observations must have {need}")
    cells = (
        observations.filter(distance > 0)
        .group_by(pl.col("category", "area").cast(pl.String), classes.cast(pl.Int64))
        .agg(distance.sum(), events.sum().cast(pl.Int64))
        .sort(_CELL)
    )
    if cells.is_empty():
        raise ValueError("the observations hold no distance, so there is nothing to fit")
    return cells


def _summarise(draws: dict[str, NDArray[np.float64]], categories: Sequence[str], areas: Sequence[str]) -> pl.DataFrame:
    from arviz_stats.base import array_stats

    levels = {"baseline": categories, "slope": categories, "area_effect": areas}
    rows: list[dict[str, Any]] = []
    for name, values in draws.items():
        for position, level in enumerate(levels.get(name, ["all"])):
            chains = values.reshape(*values.shape[:2], -1)[..., position]
            rows.append(
                {
                    "parameter": name,
                    "level": level,
                    "mean": chains.mean(),
                    "sd": chains.std(ddof=1),
                    "q025": np.quantile(chains, 0.025),
                    "q975": np.quantile(chains, 0.975),
                    "rhat": float(array_stats.rhat(chains)),
                    "ess_bulk": float(array_stats.ess(chains, method="bulk")),
                    "ess_tail": float(array_stats.ess(chains, method="tail", prob=(0.05, 0.95))),
                }
            )
    return pl.DataFrame(rows)
