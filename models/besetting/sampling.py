"""Sampling the model until its diagnostics pass."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from searisk.models.besetting.engines import CHAINS, Engine, Sampling, resolve_engine, sample
from searisk.models.besetting.ice_classes import CATEGORIES
from searisk.models.besetting.posterior import Posterior
from searisk.models.besetting.rates import parameters
from searisk.models.besetting.stan_data import stan_data
from searisk.models.geodesy import Floats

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


class Sampled(NamedTuple):
    posterior: Posterior
    parameters: pl.DataFrame
    attempts: Sequence[Attempt]


def sample_cells(cells: pl.DataFrame, prior_mean_sd: float, draws: int, seed: int, engine: Engine) -> Sampled:
    """With a column `ice_class`, each class has an effect. Failing diagnostics bring smaller steps and more draws."""
    stated = set(cells["category"])
    categories = sorted(CATEGORIES if stated <= set(CATEGORIES) else stated)
    areas, ice_classes = sorted(set(cells["area"])), sorted(set(cells.get_column("ice_class", default=())))
    data = stan_data(cells, categories, areas, prior_mean_sd, ice_classes)
    engine = resolve_engine(engine)
    attempts: list[Attempt] = []
    for number, (target_acceptance, multiple) in enumerate(_ATTEMPTS, start=1):
        sampling = Sampling(seed, 500 * multiple, draws * multiple, target_acceptance)
        result = sample(engine, data, sampling)
        posterior = Posterior(categories, areas, _by_group(result.draws, len(areas)), ice_classes=ice_classes)
        summary = _parameter_table(posterior)
        # A chain that never moved gives NaN, which must count as the worst value.
        max_rhat = float(np.nan_to_num(summary["rhat"].to_numpy(), nan=np.inf, posinf=np.inf).max())
        min_ess = float(np.nan_to_num(summary.select("ess_bulk", "ess_tail").to_numpy()).min())
        figures = CHAINS * sampling.draws, max_rhat, min_ess, result.divergences
        attempts.append(Attempt(number, engine, seed, target_acceptance, *figures))
        if attempts[-1].passed:
            break
    return Sampled(posterior, summary, attempts)


def _by_group(draws: dict[str, Floats], areas: int) -> dict[str, Floats]:
    """Stan holds the effects of the areas and of the ice classes in one vector."""
    effects = draws["group_effect"].reshape(*draws["area_sd"].shape, -1)
    named = {"area_effect" if name == "group_effect" else name: values for name, values in draws.items()}
    named |= {"area_effect": effects[..., :areas], "class_effect": effects[..., areas:]}
    has_classes = effects.shape[-1] > areas
    return {name: values for name, values in named.items() if has_classes or not name.startswith("class_")}


def _parameter_table(posterior: Posterior) -> pl.DataFrame:
    from arviz_stats.base import array_stats

    rows: list[dict[str, Any]] = []
    for name, values in posterior.draws.items():
        for position, level in enumerate(posterior.levels(name)):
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
