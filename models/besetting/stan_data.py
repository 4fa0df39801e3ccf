"""The data block of `besetting.stan`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from searisk.models.besetting.rates import parameters

Floats = NDArray[np.float64]


def stan_data(
    observations: pl.DataFrame,
    categories: Sequence[str],
    areas: Sequence[str],
    prior_mean_sd: float,
    ice_classes: Sequence[str] = (),
) -> dict[str, Any]:
    classes = observations["concentration_class"].to_numpy().astype(float)
    distance_nm, events = observations["distance_nm"].to_numpy(), observations["events"].to_numpy()
    design = design_matrix(observations, categories, areas)
    if ice_classes:
        design = np.column_stack([design, np.eye(len(ice_classes))[_positions(observations["ice_class"], ice_classes)]])
    typical_sd = np.array([prior_mean_sd] * 2 + [1.0] * (design.shape[1] - 2))
    precision, shift = _gaussian_likelihood(design, distance_nm, events.astype(float), typical_sd)
    # The mean baseline is sampled apart, so it is integrated out here.
    follows = precision[0, 1:] / (precision[0, 0] + prior_mean_sd**-2)
    precision, shift = precision[1:, 1:] - np.outer(follows, precision[0, 1:]), shift[1:] - follows * shift[0]
    priors = parameters()["variance_priors"]
    variances = ["baseline", "slope", "area"] + ["ice_class"] * bool(ice_classes)
    return {
        "N": len(observations),
        "C": len(categories),
        "A": len(areas),
        "G": len(ice_classes),
        "V": len(variances),
        "category": _positions(observations["category"], categories) + 1,
        "in_group": np.ascontiguousarray(design[:, 2 + 2 * len(categories) :]),
        "group_variance": np.repeat([3, 4], [len(areas), len(ice_classes)]),
        "concentration_class": classes,
        "distance_nm": distance_nm,
        "events": events,
        "prior_mean_sd": float(prior_mean_sd),
        "prior_variance_df": float(priors["degrees_of_freedom"]),
        "prior_variance_scale": np.sqrt([priors["squared_scales"][name] for name in variances]),
        "likelihood_precision": (precision + precision.T) / 2,
        "likelihood_shift": shift,
    }


def design_matrix(cells: pl.DataFrame, categories: Sequence[str], areas: Sequence[str]) -> Floats:
    """Each cell's log rate as a sum of effects, the mean baseline first and then as `besetting.stan` orders them."""
    classes = cells["concentration_class"].to_numpy().astype(float)
    in_category = np.eye(len(categories))[_positions(cells["category"], categories)]
    in_area = np.eye(len(areas))[_positions(cells["area"], areas)]
    return np.column_stack([np.ones_like(classes), classes, in_category, in_category * classes[:, None], in_area])


def _positions(names: pl.Series, levels: Sequence[str]) -> NDArray[np.int64]:
    return np.array([levels.index(name) for name in names])


def _gaussian_likelihood(
    design: Floats, distance_nm: Floats, events: Floats, prior_sd: Floats
) -> tuple[Floats, Floats]:
    """The Poisson log likelihood to second order around a penalised mode. It only guides the sampler."""
    effects = np.zeros(design.shape[1])
    effects[0] = np.log((events.sum() + 0.5) / distance_nm.sum())
    for _ in range(200):
        expected = distance_nm * np.exp(design @ effects)
        precision = design.T @ (expected[:, None] * design)
        gradient = design.T @ (events - expected)
        shift = precision @ effects + gradient
        step = np.linalg.solve(precision + np.diag(prior_sd**-2), gradient - effects / prior_sd**2)
        largest_change = np.abs(design @ step).max()
        if largest_change < 1e-8:
            break
        effects += step / max(1.0, largest_change)
    return precision, shift
