"""Synthetic tables of distance and besetting events, at the rates reconstructed from Vanhatalo et al. (2021)."""

from itertools import product

import numpy as np
import polars as pl

from searisk.models.besetting.ice_classes import CATEGORIES
from searisk.models.besetting.rates import CONCENTRATION_CLASSES, reconstructed_rate_per_nm

# Made up, after the paper's words: stronger ships sail more in ice, and in closer ice.
_AREA_SHARES = {"Kara": 0.6, "Laptev": 0.2, "East Siberian": 0.2}
_DECAY_PER_CLASS = {"A": 0.0, "B": 0.2, "C": 0.45}
_OPEN_WATER_FACTOR = 10


def simulate_counts(expected_events: float, rng: np.random.Generator) -> pl.DataFrame:
    """Observations, with the truth as `rate_per_nm`."""
    cells = pl.DataFrame(
        {
            "category": category,
            "area": area,
            "concentration_class": x,
            "distance_nm": share * np.exp(-_DECAY_PER_CLASS[category] * x) * (1 if x else _OPEN_WATER_FACTOR),
            "rate_per_nm": float(reconstructed_rate_per_nm(category, x)),
        }
        for category, (area, share), x in product(CATEGORIES, _AREA_SHARES.items(), range(CONCENTRATION_CLASSES))
    )
    distance_nm, rate_per_nm = cells["distance_nm"].to_numpy(), cells["rate_per_nm"].to_numpy()
    distance_nm = distance_nm * expected_events / (distance_nm @ rate_per_nm)
    return cells.with_columns(distance_nm=distance_nm, events=rng.poisson(distance_nm * rate_per_nm))
