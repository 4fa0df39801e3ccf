"""Frequencies under other weights of the passages: one month or season, or days or ships drawn with replacement."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from searisk.models.collision.counted import Variants
from searisk.models.collision.frequency import LEG_COLLISIONS, Meetings
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.geodesy import Floats
from searisk.models.legs.lateral import Mixture, component_overlaps
from searisk.models.legs.spread import OwnFits, components_by_type

_LARGEST_SCALE = 1000.0


def variant_frequencies(
    model: TrafficModel, meetings: Iterable[Meetings], variants: Variants, groups: Mapping[str, Sequence[str]]
) -> dict[tuple[str, str], Floats]:
    """By location and collision type: groups by variants, for collisions with at least one ship of the group."""
    outside = [1 - model.is_of(ship_types) for ship_types in groups.values()]
    sums: dict[tuple[str, str], Floats] = {}
    for one in meetings:
        a, b = (model.rows[lane] for lane in one.lanes)
        first, second = variants.ships_per_year[:, a], variants.ships_per_year[:, b]
        matrices = [one.collisions * (1 - np.outer(mask[a], mask[b])) for mask in outside]
        if one.collision_type in LEG_COLLISIONS:
            scales, types = _overlap_scales(one, model, variants), model.type_numbers[a]
            frequency = sum(
                np.array(
                    [(first[:, types == own] @ matrix[types == own] * weighted).sum(axis=1) for matrix in matrices]
                )
                for own in np.unique(types)
                for weighted in [second * scales[:, own, model.type_numbers[b]]]
            )
        else:
            share = sum(variants.shares[a] * variants.shares[b] for a, b in one.routes) if one.routes else 1
            frequency = np.array([(first @ matrix * second).sum(axis=1) for matrix in matrices]) * share
        key = one.location, one.collision_type
        sums[key] = sums.get(key, 0) + np.asarray(frequency)
    return sums


def _overlap_scales(one: Meetings, model: TrafficModel, variants: Variants) -> Floats:
    """Variants by ship types by ship types. Ships are narrow beside their lanes, so one breadth serves for all."""
    breadth_m = float(np.mean([_mean_breadth_m(model, lane) for lane in one.lanes]))

    def overlaps(lateral: Callable[[int], tuple[Mixture, OwnFits]]) -> Floats:
        by_lane = {lane: components_by_type(*lateral(lane)) for lane in set(one.lanes)}
        (first, first_weights), (second, second_weights) = (by_lane[lane] for lane in one.lanes)
        within = component_overlaps(first, second, breadth_m, head_on=one.collision_type == "head_on")
        return np.asarray(first_weights @ within @ second_weights.swapaxes(-1, -2))

    fitted = overlaps(lambda lane: (model.lateral[lane], model.waterway.spreads[lane].own if model.waterway else {}))
    varied = overlaps(variants.lateral)
    # Far out in the tails, a ratio says nothing about stations where the lanes lie closer.
    return np.where(fitted > 1e-200, np.minimum(varied / np.maximum(fitted, 1e-200), _LARGEST_SCALE), 1)


def _mean_breadth_m(model: TrafficModel, lane: int) -> float:
    return float(np.average(model.ships.breadth_m[model.rows[lane]], weights=model.ships_per_year[model.rows[lane]]))
