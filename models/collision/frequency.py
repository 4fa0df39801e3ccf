"""Collision frequency over a network: candidates times causation factor (Mazurek et al. 2022, Eq. 1)."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

import numpy as np
import polars as pl
from scipy.sparse import csc_array

from searisk.models.collision import candidates
from searisk.models.collision.candidates import Ships
from searisk.models.collision.junctions import Route, conflicts
from searisk.models.geodesy import Floats
from searisk.models.legs.bends import Turns
from searisk.models.legs.lateral import Mixture
from searisk.models.legs.network import Lane, Network
from searisk.models.legs.spread import BREADTHS_M, Spread
from searisk.models.ship_types import SHIP_TYPES

PARAMETERS: dict[str, Any] = tomllib.loads(Path(__file__).with_name("parameters.toml").read_text("utf-8"))
LEG_COLLISIONS = ("head_on", "overtaking")
WAYPOINT_COLLISIONS = ("crossing", "merging", "bend")
# A longer curve, such as the loop of a river, is not passed in one straight line.
_SHARPEST_BEND_DEG = 90.0
COLLISION_TYPES = (*LEG_COLLISIONS, *WAYPOINT_COLLISIONS)


@dataclass(frozen=True)
class Rules:
    causation: Mapping[str, float] = field(default_factory=lambda: dict(PARAMETERS["causation_factors"]["paper"]))
    missed_bend_probability: float = 1.0
    outside_angles: Literal["fading", "no_collision", "clamped"] = "no_collision"
    passenger_reduction: bool = False

    def meeting(self, angle_deg: float) -> tuple[float, float]:
        """How much of a meeting at an angle counts, and as which angle."""
        low_deg, high_deg = PARAMETERS["rules"]["crossing_angles_deg"]
        within_deg = float(np.clip(angle_deg, low_deg, high_deg))
        if within_deg == angle_deg or self.outside_angles != "fading":
            return float(within_deg == angle_deg or self.outside_angles == "clamped"), within_deg
        left = max(1 - abs(angle_deg - within_deg) / (low_deg - PARAMETERS["rules"]["faded_at_deg"]), 0)
        return left**2 * (3 - 2 * left), within_deg


@dataclass(frozen=True)
class Waterway:
    """What the ships' own tracks add to the drawing."""

    spreads: Sequence[Spread]
    """By lane."""
    turns: Turns
    ship_shares: csc_array
    """Ships by flows: how much of a flow each ship makes."""


@dataclass(frozen=True)
class TrafficModel:
    network: Network
    flows: pl.DataFrame
    """A row per class of ships, in order of `lane`: ship_type, ships_per_year, speed_kn, length_m, breadth_m."""
    lateral: Sequence[Mixture]
    """By lane."""
    shares: Mapping[Route, float]
    causation_scales: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """By location and collision type."""
    waterway: Waterway | None = None
    """Without it, the paper's rules apply."""

    def __post_init__(self) -> None:
        for name in ("ships_per_year", "speed_kn", "length_m", "breadth_m"):
            values = self.flows[name].cast(pl.Float64).to_numpy()
            sound = np.isfinite(values) & ((values >= 0) if name == "ships_per_year" else (values > 0))
            if not sound.all():
                row = self.flows.row(int(np.argmin(sound)), named=True)
                raise ValueError(f"{row['ship_type']} on leg `{self.network.leg_of(row['lane']).name}` has no {name}")
        if not self.flows["lane"].is_sorted():
            raise ValueError("the flows are not in order of lane")

    @cached_property
    def rows(self) -> list[slice]:
        """Each lane's rows of `flows`."""
        bounds = np.searchsorted(self.flows["lane"].to_numpy(), np.arange(len(self.network.lanes) + 1))
        return [slice(first, last) for first, last in pairwise(bounds.tolist())]

    @cached_property
    def ships(self) -> Ships:
        return Ships(*(self.flows[name].to_numpy() for name in ("speed_kn", "length_m", "breadth_m")))

    @cached_property
    def ships_per_year(self) -> Floats:
        return self.flows["ships_per_year"].cast(pl.Float64).to_numpy()

    @cached_property
    def type_matrix(self) -> Floats:
        """Flows by ship types: 1 where the flow is of the type."""
        return np.asarray(np.equal.outer(self.flows["ship_type"].to_numpy(), SHIP_TYPES), float)

    @cached_property
    def type_numbers(self) -> np.ndarray:
        return np.asarray(self.type_matrix.argmax(axis=1))

    def other_ships(self, a: int, b: int) -> Floats | float:
        """For the flows of two lanes, the share of their pairs that are not one ship with itself."""
        if self.waterway is None:
            return 1.0
        first, second = (self.waterway.ship_shares[:, self.rows[lane]] for lane in (a, b))
        return np.asarray(np.maximum(1 - (first.T @ second).toarray(), 0).round(12))

    @property
    def reduction_factors(self) -> Floats:
        """By flow: what two such ships divide the causation factor by, where that rule applies."""
        if "reduction_factor" in self.flows.columns:
            return self.flows["reduction_factor"].to_numpy()
        return np.asarray(
            PARAMETERS["rules"]["passenger_reduction"] ** self.is_of(PARAMETERS["rules"]["reduced_types"])
        )

    def is_of(self, ship_types: Sequence[str]) -> Floats:
        """1 for the flows of these types, and 0 for the others."""
        return np.asarray(self.type_matrix @ np.isin(SHIP_TYPES, ship_types))


@dataclass(frozen=True)
class Meetings:
    """Between the classes of two lanes, for one ship a year in each and before junction shares."""

    location: str
    collision_type: str
    lanes: tuple[int, int]
    candidates: Floats
    collisions: Floats
    routes: tuple[tuple[Route, Route], ...] = ()
    angle_deg: float = 0.0

    def share(self, shares: Mapping[Route, float]) -> float:
        """Of the pairs of ships from the two lanes, those whose routes conflict in this way."""
        return sum(shares.get(a, 0.0) * shares.get(b, 0.0) for a, b in self.routes) if self.routes else 1.0


def encounters(model: TrafficModel, rules: Rules) -> Iterator[Meetings]:
    care = model.reduction_factors ** (-0.5 if rules.passenger_reduction else 0)
    other_ships: dict[tuple[int, int], Floats | float] = {}
    for location, kind, (a, b), own, routes, angle_deg in _candidates(model, rules):
        if (a, b) not in other_ships:
            other_ships[a, b] = model.other_ships(a, b)
        matrix = own * other_ships[a, b]
        causation = rules.causation[kind] * model.causation_scales.get((location, kind), 1.0)
        collisions = matrix * np.outer(causation * care[model.rows[a]], care[model.rows[b]])
        yield Meetings(location, kind, (a, b), matrix, collisions, routes, angle_deg)


def pair_frequencies(model: TrafficModel, rules: Rules | None = None) -> pl.DataFrame:
    """Candidates and collisions per year by location, collision type and unordered pair of ship types."""
    typed = model.type_matrix * model.ships_per_year[:, None]
    sums: dict[tuple[str, str], Floats] = {}
    for one in encounters(model, rules or Rules()):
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


_Candidates = tuple[str, str, tuple[int, int], Floats, tuple[tuple[Route, Route], ...], float]


def _candidates(model: TrafficModel, rules: Rules) -> Iterator[_Candidates]:
    ships = {lane: model.ships[rows] for lane, rows in enumerate(model.rows) if rows.stop > rows.start}
    for number, leg in enumerate(model.network.legs):
        lanes = [lane for lane in Lane.both(number) if lane in ships]
        for lane in lanes:
            yield leg.name, "overtaking", (lane, lane), _on_leg(model, lane, lane), (), 0.0
        if len(lanes) == 2:
            yield leg.name, "head_on", (lanes[0], lanes[1]), _on_leg(model, *lanes), (), 180.0
    waterway = model.waterway
    for waypoint in (one for one in model.network.waypoints if waterway is None or len(one.arms) > 2):
        for conflict in conflicts(waypoint, waterway.turns.arrival_deg if waterway else None):
            (a, b), (counts, angle_deg) = conflict.lanes, rules.meeting(conflict.angle_deg)
            if counts and a in ships and b in ships:
                missed = rules.missed_bend_probability if conflict.collision_type == "bend" else 1.0
                matrix = counts * missed * candidates.crossing(angle_deg, ships[a], ships[b])
                yield waypoint.name, conflict.collision_type, (a, b), matrix, conflict.routes, angle_deg
    if waterway:
        yield from _at_bends(model, waterway, rules, ships)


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


def _at_bends(
    model: TrafficModel, waterway: Waterway, rules: Rules, ships: Mapping[int, Ships]
) -> Iterator[_Candidates]:
    sums: dict[tuple[str, int], Floats] = {}
    for bend in waterway.turns.bends:
        lanes = Lane.both(bend.leg)
        counts, angle_deg = rules.meeting(180 - min(bend.turn_deg, _SHARPEST_BEND_DEG))
        if counts and all(lane in ships for lane in lanes):
            station = int(np.clip(round(bend.station), 0, model.network.legs[bend.leg].stations - 1))
            present = np.outer(
                *(waterway.spreads[lane].presence[model.type_numbers[model.rows[lane]], station] for lane in lanes)
            )
            matrix = counts * bend.share * present * candidates.crossing(angle_deg, *(ships[lane] for lane in lanes))
            sums[bend.location, bend.leg] = sums.get((bend.location, bend.leg), 0) + matrix
    for (location, leg), matrix in sums.items():
        yield location, "bend", Lane.both(leg), rules.missed_bend_probability * matrix, (), 180.0
