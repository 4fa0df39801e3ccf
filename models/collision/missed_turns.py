"""Collisions at bends, where a ship that misses the turn must first get as far as the oncoming one.

The ship on the inside of the turn holds her course, and reaches the other's track after gap / sin(turn). As in the
grounding model (Pedersen 1995, category II), each check of her position on the way saves some.
"""

from collections.abc import Iterator

import numpy as np

from searisk.models.collision import candidates
from searisk.models.collision.junctions import Conflict
from searisk.models.collision.rules import Rules
from searisk.models.collision.traffic_model import TrafficModel, Waterway
from searisk.models.geodesy import Floats, wrapped_deg
from searisk.models.legs.network import Lane, Waypoint
from searisk.models.legs.spread import GAPS_M

# A longer curve, such as the loop of a river, is not passed in one straight line.
_SHARPEST_BEND_DEG = 90.0


def at_bends(
    model: TrafficModel, waterway: Waterway, rules: Rules
) -> Iterator[tuple[str, tuple[int, int], Floats, Floats]]:
    """For each location and leg: its lanes, the candidates between their flows, and the causation factors."""
    sums: dict[tuple[str, int], Floats] = {}
    for bend in waterway.turns.bends:
        lanes, turn_deg = Lane.both(bend.leg), min(bend.turn_deg, _SHARPEST_BEND_DEG)
        counts, angle_deg = rules.meeting(180 - turn_deg)
        if counts and all(model.rows[lane].stop > model.rows[lane].start for lane in lanes):
            station = int(np.clip(round(bend.station), 0, model.network.legs[bend.leg].stations - 1))
            present = np.outer(
                *(waterway.spreads[lane].presence[model.type_numbers[model.rows[lane]], station] for lane in lanes)
            )
            gaps = waterway.spreads[lanes[0]].gaps(station, waterway.spreads[lanes[1]], station)
            matrix = (
                counts
                * bend.share
                * present
                * candidates.crossing(angle_deg, *(model.ships[model.rows[lane]] for lane in lanes))
            )
            matrix *= _reach(model, rules, lanes, gaps, turn_deg if bend.to_starboard else -turn_deg)
            both = np.stack([matrix, matrix * rules.causation_at("bend", angle_deg)])
            sums[bend.location, bend.leg] = sums.get((bend.location, bend.leg), 0) + both
    for (location, leg), (matrix, collisions) in sums.items():
        causation = collisions / np.maximum(matrix, 1e-300)
        yield location, Lane.both(leg), rules.missed_bend_probability * matrix, causation


def reach_at_junction(model: TrafficModel, rules: Rules, waypoint: Waypoint, conflict: Conflict) -> Floats | float:
    """Each ship keeps through the junction the offset at which she arrives."""
    if model.waterway is None:
        return 1.0
    spreads, (a, b) = model.waterway.spreads, map(Lane, conflict.lanes)
    bearing_deg = {arm.in_lane: arm.bearing_deg for arm in waypoint.arms}
    side = np.sign(wrapped_deg(bearing_deg[b] - bearing_deg[a] - 180)) or 1
    turn_deg = float(side * np.clip(180 - conflict.angle_deg, 1, _SHARPEST_BEND_DEG))
    gaps = spreads[a].gaps(0 if a.is_reverse else -1, spreads[b], 0 if b.is_reverse else -1)
    return _reach(model, rules, (a, b), gaps, turn_deg)


def _reach(model: TrafficModel, rules: Rules, lanes: tuple[int, int], gaps: Floats, to_starboard_deg: float) -> Floats:
    """`reach_probability` for two lanes, of which the first turns so far to starboard."""
    a, b = (model.rows[lane] for lane in lanes)
    if to_starboard_deg < 0:
        return _reach(model, rules, lanes[::-1], gaps.swapaxes(0, 1), -to_starboard_deg).T
    types, checked_m = model.type_numbers, model.ships.speed_m_s * rules.check_interval_s
    return reach_probability(gaps, (types[a], types[b]), (checked_m[a], checked_m[b]), to_starboard_deg)


def reach_probability(
    gaps: Floats, types: tuple[np.ndarray, np.ndarray], checked_m: tuple[Floats, Floats], turn_deg: float
) -> Floats:
    """For the flows of the lane that turns to starboard, by those of the lane that turns to port.

    `gaps` is from `Spread.gaps`. `checked_m` is how far each flow sails between two checks.
    """
    middle_m = (GAPS_M[:-1] + GAPS_M[1:]) / 2
    run_m = np.abs(middle_m) / np.sin(np.radians(turn_deg))
    # Ships that pass port to port have the one that turns to starboard on the inside, and others the other.
    first, second = (
        np.exp(-run_m / own_m[:, None]) * is_inside
        for own_m, is_inside in zip(checked_m, (middle_m > 0, middle_m < 0), strict=True)
    )
    by_first = np.einsum("ag,aug->au", first, gaps[types[0]])[:, types[1]]
    return np.asarray(by_first + np.einsum("bg,tbg->tb", second, gaps[:, types[1]])[types[0]])
