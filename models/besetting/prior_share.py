"""How much of an estimate is the prior's."""

import numpy as np
import polars as pl

from searisk.models.besetting.posterior import Posterior
from searisk.models.besetting.stan_data import design_matrix
from searisk.models.geodesy import Floats


class PriorShare:
    """The share of an estimate's precision that the priors give, with the posterior taken as Gaussian.

    With the data's information H and the priors' P, the covariance is S = inverse(H + P). The variance of an
    estimate x then splits into x'SHSx and x'SPSx, and the share is the second part.
    """

    def __init__(self, posterior: Posterior, observations: pl.DataFrame, prior_mean_sd: float) -> None:
        self._posterior = posterior
        categories, areas = len(posterior.categories), len(posterior.areas)
        scales = [np.median(posterior.draws[name]) for name in ("baseline_sd", "slope_sd", "area_sd")]
        self._prior_precision = np.repeat([prior_mean_sd, *scales], [2, categories, categories, areas]) ** -2.0
        design = design_matrix(observations, posterior.categories, posterior.areas)
        information = design.T @ (np.median(posterior.expected_events(observations), axis=0)[:, None] * design)
        self._covariance = np.linalg.inv(information + np.diag(self._prior_precision))

    def of_cells(self, cells: pl.DataFrame) -> Floats:
        """For the log rate in rows of `category, area, concentration_class`."""
        return self._of(design_matrix(cells, self._posterior.categories, self._posterior.areas))

    def of_parameter(self, name: str, position: int) -> float | None:
        """None for the three deviations."""
        categories = len(self._posterior.categories)
        effects = {
            "baseline_mean": [0],
            "slope_mean": [1],
            "baseline": [0, 2 + position],
            "slope": [1, 2 + categories + position],
            "area_effect": [2 + 2 * categories + position],
        }.get(name)
        return float(self._of(np.eye(len(self._covariance))[effects].sum(0, keepdims=True))[0]) if effects else None

    def _of(self, estimates: Floats) -> Floats:
        spread = estimates @ self._covariance
        return np.asarray(np.clip(spread**2 @ self._prior_precision / (spread * estimates).sum(1), 0, 1))
