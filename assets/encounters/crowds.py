"""Crowds, such as a regatta. Their pairs grow with the square of their number, and all of them mean to be close.

1. Count the boats under way in each cell and each ten minutes, and apart from them the larger ships.
2. A vessel is in a crowd from the first time that its count exceeds the limit to the last.
3. Pair a crowd's members with all other vessels, but not with each other.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from searisk.models.geodesy import CellGrid, Plane
from searisk.traffic.moves import Moves, near_pairs
from searisk.traffic.steps import Indices, Mask

# San Francisco's waterfront has up to 24 on New Year's Day.
MOST_IN_A_CELL = 60
_CELLS, _SLOT_S = CellGrid(1 / 60), 600


def in_a_crowd(moves: Moves, is_boat: Mask) -> Mask:
    """For each move. `is_boat` is by ship."""
    row, column = _CELLS.at(moves.lat, moves.lon)
    columns = {
        "ship": moves.ship,
        "start_s": moves.start_s,
        "under_way": moves.under_way,
        "is_boat": is_boat[moves.ship],
    }
    rows = pl.DataFrame(columns | {"row": row, "column": column})
    start_s = pl.col("start_s")
    company = pl.col("ship").n_unique().over("row", "column", "is_boat", "under_way", start_s // _SLOT_S)
    crowded_s = pl.when(pl.col("under_way") & (company > MOST_IN_A_CELL)).then(start_s)
    first_s, last_s = pl.col("crowded_s").min().over("ship"), pl.col("crowded_s").max().over("ship")
    is_member = start_s.is_between(first_s - _SLOT_S, last_s + _SLOT_S).fill_null(False)
    return rows.with_columns(crowded_s=crowded_s).select(is_member).to_series().to_numpy()


def pairs_outside_crowds(
    moves: Moves,
    is_member: Mask,
    chosen: tuple[Indices, Indices],
    reach_m: Plane | complex,
    lag_s: tuple[float, float],
    block_s: float,
) -> Iterator[tuple[Indices, Indices]]:
    """`near_pairs` between two choices of moves, without the pairs of two members."""
    (first, second), reach_m = chosen, np.broadcast_to(reach_m, len(moves))
    for own, others in ((first[~is_member[first]], second), (first[is_member[first]], second[~is_member[second]])):
        for a, b in near_pairs(moves[own], moves[others], (reach_m[own], reach_m[others]), lag_s, block_s):
            yield own[a], others[b]
