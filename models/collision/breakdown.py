"""Whom the collisions of a network are about, and how much of them rests on guessed sizes."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import polars as pl

from searisk.models.collision.frequency import Meetings
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.geodesy import Floats
from searisk.models.ship_types import KINDS


def by_kind(model: TrafficModel, meetings: Iterable[Meetings], kind_shares: Floats) -> pl.DataFrame:
    """By collision type and unordered pair of kinds. `kind_shares` has the shape (flows, KINDS)."""
    ships, sums = kind_shares * model.ships_per_year[:, None], dict[str, Floats]()
    for one in meetings:
        first, second = (ships[model.rows[lane]] for lane in one.lanes)
        both = np.stack([first.T @ matrix @ second for matrix in (one.candidates, one.collisions)])
        sums[one.collision_type] = sums.get(one.collision_type, 0) + one.share(model.shares) * both
    rows = []
    for collision_type, ordered in sorted(sums.items()):
        unordered = np.triu(ordered) + np.triu(ordered.swapaxes(1, 2), 1)
        rows += [(collision_type, KINDS[a], KINDS[b], *unordered[:, a, b]) for a, b in np.argwhere(unordered[0])]
    names = ["collision_type", "kind_a", "kind_b", "candidates_per_year", "frequency_per_year"]
    return pl.DataFrame(rows, names, orient="row")


def on_guessed_sizes(
    model: TrafficModel, meetings: Iterable[Meetings], guess_shares: Floats, groups: Mapping[str, Sequence[str]]
) -> dict[tuple[str, str], Floats]:
    """By location and collision type: the frequency that is in proportion to each guess. Shape: (groups, guesses).

    A pair's frequency goes with the sum of the two lengths. `guess_shares` has the shape (flows, guesses).
    """
    outside = np.array([1 - model.is_of(ship_types) for ship_types in groups.values()])
    sums: dict[tuple[str, str], Floats] = {}
    for one in meetings:
        a, b = (model.rows[lane] for lane in one.lanes)
        per_metre = (
            one.share(model.shares) * one.collisions * np.outer(model.ships_per_year[a], model.ships_per_year[b])
        )
        per_metre /= np.add.outer(model.ships.length_m[a], model.ships.length_m[b])
        for own, other, matrix in ((a, b, per_metre), (b, a, per_metre.T)):
            in_group = matrix.sum(axis=1) - outside[:, own] * (outside[:, other] @ matrix.T)
            key = one.location, one.collision_type
            sums[key] = sums.get(key, 0) + in_group * model.ships.length_m[own] @ guess_shares[own]
    return sums
