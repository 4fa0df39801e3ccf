"""Where the ships of a lane sail, and where they are due to turn."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from searisk.models.collision.rules import Rules
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.geodesy import Floats
from searisk.models.legs.bends import TurnDue
from searisk.models.legs.chart import Points
from searisk.models.legs.network import Lane, Leg, angle_between_deg
from searisk.models.legs.spread import Spread
from searisk.models.ship_types import SHIP_TYPES

_TAIL_SD, _BESIDE_M = 5.5, 40.0
_FINEST_M, _MOST_RAYS = 1.0, 6000


@dataclass(frozen=True)
class Fairway:
    """A lane's water. Its points are complex: metres from its start, and the offset as if it were straight."""

    leg: Leg
    is_reverse: bool
    spread: Spread

    @classmethod
    def of(cls, model: TrafficModel, lane: int) -> "Fairway":
        spread = model.waterway.spreads[lane] if model.waterway else Spread.even(model.lateral[lane], 2)
        return cls(model.network.leg_of(lane), Lane(lane).is_reverse, spread)

    @property
    def ahead(self) -> int:
        """The sign of the lane's direction on the leg's plane."""
        return -1 if self.is_reverse else 1

    @cached_property
    def edges_m(self) -> Floats:
        """The edges of the strips that its traffic is cut into."""
        mixtures = [self.spread.whole, *(mixture for mixture, _ in self.spread.own.values())]
        ends_m = np.concatenate(
            [
                one.centre_m + side * one.spread_m * np.where(one.is_uniform, 1, _TAIL_SD)
                for one in mixtures
                for side in (-1, 1)
            ]
        )
        step_m = max(_FINEST_M, np.ceil(np.ptp(ends_m) / _MOST_RAYS))
        return np.arange(np.floor(ends_m.min() - _BESIDE_M), ends_m.max() + _BESIDE_M, step_m)

    @cached_property
    def offsets_m(self) -> Floats:
        return (self.edges_m[1:] + self.edges_m[:-1]) / 2

    def below(self, ship_type: str | None) -> Floats:
        """The share of a type's ships to port of each edge."""
        own, share = self.spread.own.get(ship_type or "", (None, 0.0))
        return (1 - share) * self._below + share * own.cdf(self.edges_m) if own else self._below

    def presence(self, ship_type: str | None, along_m: Floats) -> Floats:
        """The traffic at those distances, as a multiple of the lane's mean."""
        by_station = (
            self.spread.presence[SHIP_TYPES.index(ship_type)] if ship_type else self.spread.presence.max(axis=0)
        )
        station = np.clip(along_m / self.leg.length_m * len(by_station), 0, len(by_station) - 1).astype(int)
        return np.asarray(by_station[:: self.ahead][station])

    def to_plane(self, own: Points) -> Points:
        line_m, widening = self._at(own.real)
        aside_m = line_m + (own.imag - self.spread.middle_m) * widening
        return np.asarray(self.ahead * (own.real - self.leg.length_m / 2 + 1j * aside_m))

    def from_plane(self, points: Points) -> Points:
        points = self.ahead * points + self.leg.length_m / 2
        line_m, widening = self._at(points.real)
        return np.asarray(points.real + 1j * (self.spread.middle_m + (points.imag - line_m) / widening))

    @cached_property
    def _below(self) -> Floats:
        return self.spread.whole.cdf(self.edges_m)

    @cached_property
    def _nodes(self) -> tuple[Floats, Floats, Floats]:
        """Beyond its outer stations, the lane keeps its course."""
        line_m, widening = self.spread.line_m[:: self.ahead], self.spread.widening[:: self.ahead]
        along_m = np.clip(np.arange(-0.5, len(line_m) + 1), 0, len(line_m)) * self.leg.length_m / len(line_m)
        first_m, last_m = 1.5 * line_m[[0, -1]] - 0.5 * line_m[[1, -2]]
        return along_m, np.array([first_m, *line_m, last_m]), np.pad(widening, 1, "edge")

    def _at(self, along_m: Floats) -> tuple[Floats, Floats]:
        nodes_m, line_m, widening = self._nodes
        return np.interp(along_m, nodes_m, line_m), np.interp(along_m, nodes_m, widening)


def turns_due(model: TrafficModel) -> Iterator[tuple[TurnDue, float]]:
    """Each turn, with the share of its lane's ships that make it. A slight turn fades, as for collisions."""

    def counts(turn_deg: float) -> float:
        return Rules(outside_angles="fading").meeting(min(turn_deg, 90))[0]

    turns = model.waterway.turns if model.waterway else None
    yield from ((due, counts(due.turn_deg)) for due in (turns.due if turns else ()) if counts(due.turn_deg))
    arrival_deg = turns.arrival_deg if turns else {}
    for waypoint in (one for one in model.network.waypoints if not turns or len(one.arms) > 2):
        away_deg = {arm.in_lane: arm.bearing_deg + arrival_deg.get(arm.in_lane, 0) for arm in waypoint.arms}
        for lane in away_deg:
            share = sum(
                model.shares.get((lane, other.opposite), 0)
                * counts(angle_between_deg(away_deg[lane] + 180, away_deg[other]))
                for other in away_deg
                if other != lane
            )
            if share:
                yield TurnDue(lane, model.network.leg_of(lane).length_m, arrival_deg.get(lane, 0), 0, 90), share
