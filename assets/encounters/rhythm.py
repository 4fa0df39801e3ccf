"""The rhythm of the traffic. Ships sail by day or on the tide, so a delayed ship finds fewer others about.

1. In each tile, count the hours that two ships are under way together: as they sailed, and under the delays.
   A faster ship meets more, so an hour is ten miles of her way.
2. Scale that tile's contacts by the first over the second, less what the hours heard already explain.
3. A few ships show no rhythm. So a quiet tile leans on the tiles around it, and a quiet sea on having none.
"""

import numpy as np
import polars as pl
from scipy.spatial import KDTree

from searisk.models.geodesy import KNOT_MS, METRES_PER_NM, CellGrid, Floats, earth_centred_m
from searisk.traffic.moves import DAY_S, Moves
from searisk.traffic.steps import Indices

TILES = CellGrid(0.25, from_equator=True)
_SLOT_S, _PRIOR_PAIR_H, _USUAL_MS = 1800, 100.0, 10 * KNOT_MS
_AROUND_M = 100 * METRES_PER_NM
TILE = ["tile_row", "tile_column"]


def lag_weights_s(shifts_s: tuple[float, float], slot_s: float) -> Floats:
    """How much of the range of delays belongs to each whole number of slots."""
    delays_s = np.linspace(*shifts_s, 601)
    lags = np.arange(int(shifts_s[1] // slot_s) + 2)
    return np.asarray(np.trapezoid(np.maximum(1 - np.abs(delays_s / slot_s - lags[:, None]), 0), delays_s))


def day_rhythm(moves: Moves, shifts_s: tuple[float, float], apart: Indices) -> pl.DataFrame:
    """The table `daily_rhythm`, of the pairs of ships whose `pair_number` is not in `apart`."""
    weights, slots = lag_weights_s(shifts_s, _SLOT_S) / (shifts_s[1] - shifts_s[0]), DAY_S // _SLOT_S
    slot = ((moves.start_s + moves.end_s) // (2 * _SLOT_S)).astype(np.int64)
    moves, slot = moves[slot < slots + len(weights) - 1], slot[slot < slots + len(weights) - 1]
    rows = pl.DataFrame(dict(zip(TILE, TILES.at(moves.lat, moves.lon), strict=True)) | {"ship": moves.ship})
    stays = rows.unique().sort(pl.all()).with_row_index("stay").with_columns(tile=pl.struct(TILE).rle_id())
    stay, tile = rows.join(stays, rows.columns, maintain_order="left")["stay"].to_numpy(), stays["tile"].to_numpy()
    present = np.zeros((len(stays), slots + len(weights) - 1))
    np.add.at(present, (stay, slot), np.abs(moves.way_m) / (_USUAL_MS * _SLOT_S))

    # The pairs that do not count: a ship with herself, and with those that she is kept apart from.
    related = pl.DataFrame({"ship": apart >> 32, "other": apart & 0xFFFF_FFFF})
    related = stays.join(related, "ship").join(stays, left_on=["tile", "other"], right_on=["tile", "ship"])
    one, other = related.select("stay", "stay_right").sort(pl.all()).to_numpy().T
    one, other = (np.concatenate([np.arange(len(stays)), a, b]) for a, b in ((one, other), (other, one)))

    def pair_h(then: Floats) -> Floats:
        first = np.flatnonzero(np.diff(tile, prepend=-1))
        now = present[:, :slots]
        every = (np.add.reduceat(now, first) * np.add.reduceat(then, first)).sum(axis=1) if len(first) else 0
        left_out = np.bincount(tile[one], (now[one] * then[other]).sum(axis=1), len(first))
        return np.asarray(((every - left_out) * (_SLOT_S / 7200)).round(3))

    later = np.lib.stride_tricks.sliding_window_view(present, len(weights), axis=1) @ weights
    tiles = stays.select(TILE).unique(maintain_order=True)
    return tiles.with_columns(together_h=pair_h(present[:, :slots]), delayed_h=pair_h(later))


def rhythm_factors(rhythm: pl.DataFrame, places: pl.DataFrame, heard_share: Floats) -> Floats:
    """For rows of TILE. `heard_share` is how much of the time heard there was also heard a delay later."""
    hours = pl.col("together_h", "delayed_h")
    tiles = pl.concat([rhythm, places.unique()], how="diagonal").group_by(TILE)
    sums = tiles.agg((hours * 1000).round().cast(pl.Int64).sum()).sort(TILE).with_row_index()
    tile, own = places.join(sums, TILE, maintain_order="left")["index"].to_numpy(), sums.select(hours).to_numpy().T
    tree = KDTree(earth_centred_m(*TILES.centres(*sums.select(TILE))).T)
    near = tree.sparse_distance_matrix(tree, _AROUND_M, output_type="ndarray")
    around = np.stack([np.bincount(near["i"], one[near["j"]], len(sums)) for one in own])
    factor = np.ones(len(tile))
    for together_h, delayed_h in (around[:, tile] / 1000, own[:, tile] / 1000):
        factor = (together_h * heard_share + _PRIOR_PAIR_H * factor) / (delayed_h + _PRIOR_PAIR_H)
    return factor
