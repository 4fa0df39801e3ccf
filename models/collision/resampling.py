"""Frequencies under other weights of the days: one month or season, or days drawn with replacement."""

from collections.abc import Mapping, Sequence

import numpy as np

from searisk.models.collision.counted import Variants
from searisk.models.collision.frequency import Encounters, Rules, TrafficModel, encounters
from searisk.models.geodesy import Floats
from searisk.models.legs.lateral import overlap_probability


def resampled_days(days: int, draws: int, seed: int) -> Floats:
    """How often each day is drawn, in each of `draws` studies of the same length."""
    return np.random.default_rng(seed).multinomial(days, np.full(days, 1 / days), draws).astype(float)


def variant_frequencies(
    model: TrafficModel, rules: Rules, variants: Variants, groups: Mapping[str, Sequence[str]]
) -> dict[tuple[str, str], Floats]:
    """By location and collision type: groups by variants, for collisions with at least one ship of the group."""
    outside = [1 - model.is_of(ship_types) for ship_types in groups.values()]
    sums: dict[tuple[str, str], Floats] = {}
    for one in encounters(model, rules):
        a, b = (model.rows[lane] for lane in one.lanes)
        first, second = variants.ships_per_year[:, a], variants.ships_per_year[:, b]
        matrices = (one.collisions * (1 - np.outer(mask[a], mask[b])) for mask in outside)
        frequency = np.array([np.einsum("vj,vj->v", first @ matrix, second) for matrix in matrices])
        key = one.location, one.collision_type
        sums[key] = sums.get(key, 0) + frequency * _scale(one, model, variants)
    return sums


def _scale(one: Encounters, model: TrafficModel, variants: Variants) -> Floats:
    if one.routes:
        return np.asarray(sum(variants.shares[a] * variants.shares[b] for a, b in one.routes))
    # Ships are narrow beside their lanes, so one breadth serves to carry a change in the overlap to all classes.
    a, b = one.lanes
    breadth_m = np.mean([_mean_breadth_m(model, lane) for lane in one.lanes])
    fitted, varied = (
        overlap_probability(lateral[a], lateral[b], breadth_m, head_on=a != b)
        for lateral in (model.lateral, variants.lateral)
    )
    return varied / fitted if fitted > 1e-200 else np.ones_like(varied)


def _mean_breadth_m(model: TrafficModel, lane: int) -> float:
    return float(np.average(model.ships.breadth_m[model.rows[lane]], weights=model.ships_per_year[model.rows[lane]]))
