"""The besetting model with the ice classes within their categories.

A class multiplies its category's rate by a factor of its own. The factors share one spread, which is fitted too, so a
class with few events stays near its category.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from searisk.models.besetting.engines import Engine
from searisk.models.besetting.fit import summed_cells
from searisk.models.besetting.posterior import Posterior
from searisk.models.besetting.rates import CONCENTRATION_CLASSES
from searisk.models.besetting.sampling import Attempt, sample_cells
from searisk.models.geodesy import Floats
from searisk.models.sums import ordered_sum

_UNSTATED = "unstated in "
_ENDS = {"low": 0.025, "median": 0.5, "high": 0.975}


@dataclass(frozen=True)
class IceClassFit:
    """A posterior. Check `passed` before using it."""

    observations: pl.DataFrame
    posterior: Posterior
    attempts: Sequence[Attempt]

    @property
    def passed(self) -> bool:
        return self.attempts[-1].passed

    def rates(self) -> pl.DataFrame:
        """The table `besetting_by_ice_class`. The areas count by all ships' miles, so the classes can be compared."""
        miles = self.observations.group_by("area", maintain_order=True).agg(ordered_sum(pl.col("distance_nm")))
        shares = miles.select("area", pl.col("distance_nm") / pl.col("distance_nm").sum()).rows()
        stated = self.observations.filter(~pl.col("ice_class").str.starts_with(_UNSTATED)).sort("category", "ice_class")
        blocks = []
        for (category, name), seen in stated.group_by("category", "ice_class", maintain_order=True):
            own = self.posterior.of_ice_class(name)
            rates = 1000 * np.sum([share * own.rates_per_nm(category, area) for area, share in shares], axis=0)
            factor = self._factor(name) / self._mean_factor(category)
            classes = seen["concentration_class"].to_numpy()
            columns = {
                "ice_class": name,
                "category": category,
                "concentration_class": np.arange(CONCENTRATION_CLASSES),
                "observed_distance_nm": np.bincount(classes, seen["distance_nm"], CONCENTRATION_CLASSES),
                "observed_events": np.bincount(classes, seen["events"], CONCENTRATION_CLASSES).astype(np.int64),
            }
            for end, level in _ENDS.items():
                columns |= {end: np.quantile(rates, level, axis=0), f"factor_{end}": np.quantile(factor, level)}
            blocks.append(pl.DataFrame(columns))
        return pl.concat(blocks) if blocks else pl.DataFrame()

    def _factor(self, name: str) -> Floats:
        return np.exp(self.posterior.draws["class_effect"][..., self.posterior.ice_classes.index(name)])

    def _mean_factor(self, category: str) -> Floats:
        """The classes count by their miles."""
        miles = self.observations.filter(category=category).select("ice_class", "distance_nm")
        factors = [self._factor(name) for name in miles["ice_class"]]
        return np.asarray(np.average(factors, axis=0, weights=miles["distance_nm"].to_numpy()))


def fit_by_ice_class(
    observations: pl.DataFrame,
    *,
    prior_mean_sd: float = 10.0,
    draws: int = 1000,
    seed: int = 1,
    engine: Engine = "auto",
) -> IceClassFit:
    """Fit rows of `ice_class, category, area, concentration_class, distance_nm, events`.

    The rows without an ice class count as one more class of their category.
    """
    if {"ice_class", "category"} <= set(observations.columns):
        unstated = _UNSTATED + pl.col("category").cast(pl.String)
        observations = observations.with_columns(pl.col("ice_class").cast(pl.String).fill_null(unstated))
    cells = summed_cells(observations, "ice_class")
    if len(split := cells.filter(pl.col("category").n_unique().over("ice_class") > 1)):
        raise ValueError(f"the ice class {split['ice_class'][0]} stands in more than one category")
    posterior, _, attempts = sample_cells(cells, prior_mean_sd, draws, seed, engine)
    return IceClassFit(cells, posterior, attempts)
