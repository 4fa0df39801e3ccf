"""For how long each water could have shown a contact. One study may hold several seas, each with its own days.

1. Join the tiles with traffic that touch into waters.
2. Find the slots of time in which each water was heard.
3. For each delay, sum the time that was heard both at t and at t + delay.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from searisk.assets.encounters.replay import TILE_DEG
from searisk.models.geodesy import Floats
from searisk.traffic.observed import SLOT_S, SLOTS_PER_DAY, calendar_rows, observed_slots
from searisk.warehouse.settings.encounters import TrackCollisionSettings


@dataclass(frozen=True)
class Exposure:
    tiles: pl.DataFrame
    """With the `water` of each."""
    days: pl.Series
    shift_s2: Floats
    """Seconds heard both at t and at t + delay, integrated over the delays. Shape: (days, waters)."""
    observed_h: float
    """Hours heard, in the water that has the most."""


def exposure_of(presence: pl.DataFrame, settings: TrackCollisionSettings) -> Exposure:
    """From `daily_presence`. Tiles with traffic that touch are one water."""
    keys = ["tile_row", "tile_column"]
    tiles, days = presence.select(keys).unique().sort(keys), presence["day"].unique().sort()
    places = tiles.to_numpy() % (360 // TILE_DEG)
    pairs = KDTree(places, boxsize=360 // TILE_DEG).query_pairs(1, p=np.inf, output_type="ndarray")
    count, water = connected_components(coo_array((np.ones(len(pairs)), pairs.T), (len(tiles),) * 2), directed=False)
    tiles = tiles.with_columns(water=water)

    row = calendar_rows(days.cast(pl.Int64).to_numpy())
    shifts_s = np.linspace(60 * settings.min_shift_min, 60 * settings.max_shift_min, 601)
    lags = np.arange(int(shifts_s[-1] // SLOT_S) + 2)
    weights_s = [2 * np.trapezoid(np.maximum(1 - np.abs(shifts_s / SLOT_S - lag), 0), shifts_s) for lag in lags]
    shift_s2, observed_h = np.zeros((len(days), count)), 0.0
    for (number,), own in presence.join(tiles, on=keys).partition_by("water", as_dict=True).items():
        ships = np.zeros((row[-1] + 1, SLOTS_PER_DAY), np.int64)
        np.add.at(
            ships, (row[days.search_sorted(own["day"]).to_numpy()], own["slot"].to_numpy()), own["ships"].to_numpy()
        )
        observed = observed_slots(ships).ravel()
        later_s = np.correlate(np.append(observed, np.zeros(len(lags) - 1)), weights_s)
        shift_s2[:, number] = SLOT_S * (observed * later_s).reshape(ships.shape).sum(axis=1)[row]
        observed_h = max(observed_h, observed.sum() * SLOT_S / 3600)
    return Exposure(tiles, days, shift_s2, observed_h)
