"""Collision frequency over a network: candidates times causation factor (Mazurek et al. 2022, Eq. 1)."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from searisk.models.collision import candidates
from searisk.models.collision.junctions import Route, conflicts
from searisk.models.collision.missed_turns import at_bends, reach_at_junction
from searisk.models.collision.rules import Rules
from searisk.models.collision.traffic_model import Beside, TrafficModel
from searisk.models.geodesy import Floats
from searisk.models.legs.network import Lane
from searisk.models.legs.spread import BREADTHS_M
from searisk.models.ship_types import SHIP_TYPES

LEG_COLLISIONS = ("head_on", "overtaking")
WAYPOINT_COLLISIONS = ("crossing", "merging", "bend")
COLLISION_TYPES = (*LEG_COLLISIONS, *WAYPOINT_COLLISIONS)


@dataclass(frozen=True)
class Meetings:
    """Between the classes of two lanes, for one ship a year in each and before junction shares."""

    location: str
    collision_type: str
    lanes: tuple[int, int]
    candidates: Floats
    collisions: Floats
    routes: tuple[tuple[Route, Route], ...] = ()

    def share(self, shares: Mapping[Route, float]) -> float:
        """Of the pairs of ships from the two lanes, those whose routes conflict in this way."""
        return sum(shares.get(a, 0.0) * shares.get(b, 0.0) for a, b in self.routes) if self.routes else 1.0


def encounters(model: TrafficModel, rules: Rules) -> Iterator[Meetings]:
    care = model.reduction_factors ** (-0.5 if rules.passenger_reduction else 0)
    other_ships: dict[tuple[int, int], Floats | float] = {}
    for location, kind, (a, b), own, causation, routes in _candidates(model, rules):
        if (a, b) not in other_ships:
            other_ships[a, b] = model.other_ships(a, b)
        matrix = own * other_ships[a, b]
        # A bend between two lines is part of neither.
        if kind in LEG_COLLISIONS or (kind == "bend" and len({model.network.leg_of(one).line for one in (a, b)}) == 1):
            matrix = matrix * model.allowed("no_overtaking" if kind == "overtaking" else "no_meeting", a, b)
        scale = model.causation_scales.get((location, kind), 1.0)
        collisions = matrix * causation * np.outer(scale * care[model.rows[a]], care[model.rows[b]])
        yield Meetings(location, kind, (a, b), matrix, collisions, routes)


def pair_frequencies(model: TrafficModel, rules: Rules | None = None) -> pl.DataFrame:
    """Candidates and collisions per year by location, collision type and unordered pair of ship types."""
    return summed_by_pair(model, encounters(model, rules or Rules()))


def summed_by_pair(model: TrafficModel, meetings: Iterable[Meetings]) -> pl.DataFrame:
    typed = model.type_matrix * model.ships_per_year[:, None]
    sums: dict[tuple[str, str], Floats] = {}
    for one in meetings:
        first, second = (typed[model.rows[lane]] for lane in one.lanes)
        both = np.stack([first.T @ matrix @ second for matrix in (one.candidates, one.collisions)])
        cell = one.location, one.collision_type
        sums[cell] = sums.get(cell, 0) + one.share(model.shares) * both
    keys = sorted(sums)
    ordered = np.array([sums[key] for key in keys]).reshape(-1, 2, len(SHIP_TYPES), len(SHIP_TYPES))
    unordered = np.triu(ordered) + np.triu(ordered.swapaxes(2, 3), 1)
    key, a, b = np.nonzero(unordered[:, 0])
    names = pl.Series(SHIP_TYPES)
    return pl.DataFrame(
        {
            "location": pl.Series([location for location, _ in keys], dtype=pl.String).gather(key),
            "collision_type": pl.Series([kind for _, kind in keys], dtype=pl.String).gather(key),
            "ship_type_a": names.gather(a),
            "ship_type_b": names.gather(b),
            "candidates_per_year": unordered[key, 0, a, b],
            "frequency_per_year": unordered[key, 1, a, b],
        }
    )


def total_frequency(model: TrafficModel, rules: Rules | None = None) -> float:
    return float(pair_frequencies(model, rules)["frequency_per_year"].sum())


class _Candidates(NamedTuple):
    location: str
    collision_type: str
    lanes: tuple[int, int]
    matrix: Floats
    causation: Floats | float
    routes: tuple[tuple[Route, Route], ...] = ()


def _candidates(model: TrafficModel, rules: Rules) -> Iterator[_Candidates]:
    ships = {lane: model.ships[rows] for lane, rows in enumerate(model.rows) if rows.stop > rows.start}
    for number, leg in enumerate(model.network.legs):
        lanes = [lane for lane in Lane.both(number) if lane in ships]
        for lane in lanes:
            yield _Candidates(
                leg.name, "overtaking", (lane, lane), _on_leg(model, lane, lane), rules.causation["overtaking"]
            )
        if len(lanes) == 2:
            yield _Candidates(
                leg.name, "head_on", (lanes[0], lanes[1]), _on_leg(model, *lanes), rules.causation["head_on"]
            )
    for beside in (one for one in model.beside if one.first in ships and one.second in ships):
        yield from _side_by_side(model, rules, beside)
    waterway = model.waterway
    for waypoint in (one for one in model.network.waypoints if waterway is None or len(one.arms) > 2):
        for conflict in conflicts(waypoint, waterway.turns.arrival_deg if waterway else None):
            (a, b), (counts, angle_deg) = conflict.lanes, rules.meeting(conflict.angle_deg)
            if counts and a in ships and b in ships:
                kind, matrix = conflict.collision_type, counts * candidates.crossing(angle_deg, ships[a], ships[b])
                if kind == "bend":
                    matrix *= rules.missed_bend_probability * reach_at_junction(model, rules, waypoint, conflict)
                causation = rules.causation_at(kind, angle_deg) if waterway else rules.causation[kind]
                yield _Candidates(waypoint.name, kind, (a, b), matrix, causation, conflict.routes)
    if waterway:
        for location, both_lanes, matrix, factors in at_bends(model, waterway, rules):
            yield _Candidates(location, "bend", both_lanes, matrix, factors)


def _side_by_side(model: TrafficModel, rules: Rules, beside: Beside) -> Iterator[_Candidates]:
    """Head-on, the two lanes' offsets add. Otherwise a ship of either lane may be the faster."""
    a, b, location = beside.first, beside.second, model.network.leg_of(beside.first).name
    kind, formula = ("head_on", candidates.head_on) if beside.is_head_on else ("overtaking", candidates.overtaking)
    shifts_m = -beside.aside_m if beside.is_head_on else beside.aside_m
    for first, second in [(a, b)] if beside.is_head_on else [(a, b), (b, a)]:
        ships, across = [model.ships[model.rows[lane]] for lane in (first, second)], model.lateral
        matrix = sum(
            formula(
                beside.piece_m, ships[0], ships[1], across[first], across[second].shifted(one if first == a else -one)
            )
            for one in shifts_m
        )
        yield _Candidates(location, kind, (first, second), np.asarray(matrix), rules.causation[kind])


def _on_leg(model: TrafficModel, a: int, b: int) -> Floats:
    length_m, first, second = model.network.leg_of(a).length_m, model.ships[model.rows[a]], model.ships[model.rows[b]]
    if model.waterway is None:
        formula = candidates.overtaking if a == b else candidates.head_on
        return formula(length_m, first, second, model.lateral[a], model.lateral[b])
    per_metre = model.waterway.spreads[a].overlaps(model.waterway.spreads[b]) / BREADTHS_M
    breadth_m = (first.breadth_m[:, None] + second.breadth_m) / 2
    node = np.interp(breadth_m, BREADTHS_M, np.arange(len(BREADTHS_M)))
    types, below = (
        (model.type_numbers[model.rows[a], None], model.type_numbers[model.rows[b]]),
        np.minimum(node.astype(int), len(BREADTHS_M) - 2),
    )
    overlap = breadth_m * (
        (below + 1 - node) * per_metre[*types, below] + (node - below) * per_metre[*types, below + 1]
    )
    return np.asarray(overlap * candidates.meetings(length_m, first, second, head_on=a != b))
