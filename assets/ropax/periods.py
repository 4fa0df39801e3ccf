"""Months and seasons of the lives lost. They follow the number of ships in each flow that strikes or is struck."""

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from searisk.assets.collision.leg_model import LegModel
from searisk.assets.collision.periods import LegPeriods
from searisk.assets.machinery import Given


def period_rows(given: Given, legs: LegModel, pairs: pl.DataFrame, lives: pl.DataFrame) -> pl.DataFrame:
    """`pairs` is from `struck_ropax_pairs`, and `lives` is the table `ropax_lives_lost`."""
    if not legs.counted:
        return pl.DataFrame()
    periods = LegPeriods.of(given, legs.counted)
    ships = legs.counted.variants(periods.weighting, observed_speeds=legs.settings.class_speeds == "observed")
    ratios, variants = ships.ships_per_year / legs.model.ships_per_year, {}
    for (location,), own in pairs.group_by("location"):
        (struck, row), (striking, column) = (
            np.unique(own[name], return_inverse=True) for name in ("struck_flow", "striking_flow")
        )
        frequency = csr_array((own["frequency_per_year"].to_numpy(), (row, column)))
        variants[str(location)] = (ratios[:, struck] @ frequency * ratios[:, striking]).sum(axis=1)
    names, whole = sorted(variants), dict(lives["location", "lives_per_year"][1:].rows())
    whole["all"] = whole.get("all (leg)")
    found = periods.scaled(np.array([whole[name] for name in names]), np.array([variants[name] for name in names]))
    return periods.of_meetings("lives_lost", dict(zip(names, found, strict=True)))
