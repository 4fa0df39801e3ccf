"""A traffic model on new courses. The ships go along, with their lanes and speeds.

1. Cut the courses into legs wherever they bend or meet. Courses that run along each other share a leg.
2. Give each new lane the flows of the old lanes that run through it, and their distributions together.
3. Follow each old lane and junction share through the new waypoints.
4. Keep the turns that were measured, but near what has changed take them from the drawing.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import polars as pl

from searisk.models.collision.junctions import Route
from searisk.models.collision.traffic_model import Beside, TrafficModel, Waterway
from searisk.models.geodesy import MEAN_RADIUS_M, Floats, lat_lon, unit_vectors
from searisk.models.legs.drawing import Line, traced
from searisk.models.legs.lateral import Mixture
from searisk.models.legs.network import Lane, Leg, Network
from searisk.models.legs.spread import Spread
from searisk.models.scenarios.courses import Place
from searisk.models.scenarios.turns import OldStretch, redrawn_turns
from searisk.models.ship_types import SHIP_TYPES

_SNAP_M, _PARALLEL_DEG, _PIECE_M, _MOST_PIECES = 25.0, 10.0, 1000.0, 12


class _Piece(NamedTuple):
    """What one old lane brings to a new one."""

    lane: int
    ships_per_year: Floats
    """By its flows."""
    spread: Spread | None


class Redrawing:
    """`moved` are the legs that count as changed."""

    def __init__(self, old: Network, courses: Sequence[Sequence[Place]], moved: set[int]) -> None:
        lines = [Line(leg.name, points, leg.width_m) for leg, points in zip(old.legs, courses, strict=True)]
        chains, nodes = traced(lines, _SNAP_M)
        steps: dict[tuple[int, int], int] = {}
        self.parts: dict[int, list[OldStretch]] = defaultdict(list)
        """By new lane, the old ones that run through it."""
        self._ways: dict[int, list[Lane]] = defaultdict(list)
        for number, chain in enumerate(chains):
            lengths = np.linalg.norm(np.diff(nodes[chain], axis=0), axis=1)
            shares = pairwise(np.append(0, np.cumsum(lengths) / lengths.sum()).round(9).tolist())
            for step, (start, end) in zip(pairwise(chain), shares, strict=True):
                is_reverse = step[::-1] in steps
                lane = Lane.both(steps[step[1], step[0]] if is_reverse else steps.setdefault(step, len(steps)))[
                    is_reverse
                ]
                self._ways[Lane.of(number)].append(lane)
                self._ways[Lane.of(number).opposite].insert(0, lane.opposite)
                span = (end, start) if is_reverse else (start, end)
                for new, was in zip((lane, lane.opposite), Lane.both(number), strict=True):
                    self.parts[new].append(OldStretch(was, *span, number in moved))
        self.old, self.network = old, self._network(old, steps, nodes)

    def is_changed(self, leg: int) -> bool:
        return any(part.is_moved for part in self.parts[Lane.of(leg)])

    def applied(self, model: TrafficModel) -> TrafficModel:
        pieces = [[self._piece(model, lane, part) for part in self.parts[lane]] for lane in self.network.lanes]
        rows = [np.concatenate([np.arange(len(model.flows))[model.rows[one.lane]] for one in own]) for own in pieces]
        flows = model.flows[np.concatenate(rows)].with_columns(
            lane=pl.Series(np.repeat(self.network.lanes, list(map(len, rows))), dtype=pl.Int64),
            ships_per_year=np.concatenate([one.ships_per_year for own in pieces for one in own]),
        )
        lateral = [_mixed([(model.lateral[one.lane], one.ships_per_year.sum()) for one in own]) for own in pieces]
        shares, waterway = self._shares(model), None
        if model.waterway:
            spreads = [_together(model, own, whole) for own, whole in zip(pieces, lateral, strict=True)]
            turns = redrawn_turns(self.old, model.waterway.turns, self.network, self.parts, spreads, shares)
            waterway = Waterway(spreads, turns, model.waterway.ship_shares[:, np.concatenate(rows)])
        scales = dict(self._scales(model.causation_scales))
        return TrafficModel(self.network, flows, lateral, shares, scales, waterway, list(self._beside()))

    def _network(self, old: Network, steps: Mapping[tuple[int, int], int], nodes: Floats) -> Network:
        lat, lon = (np.round(degrees, 9).tolist() for degrees in lat_lon(nodes.T))
        known = unit_vectors(*np.array([(one.lat, one.lon) for one in old.waypoints]).T).T

        def name(node: int) -> str:
            away_m = np.linalg.norm(known - nodes[node], axis=1) * MEAN_RADIUS_M
            return old.waypoints[away_m.argmin()].name if away_m.min() < 1 else f"new waypoint {node}"

        legs = []
        for (a, b), number in steps.items():
            first = self.parts[Lane.of(number)][0].lane
            was, way = old.leg_of(first), self._ways[first]
            label = was.name + f"/{way.index(Lane.of(number)) + 1}" * (len(way) > 1)
            width_m = max(old.leg_of(part.lane).width_m for part in self.parts[Lane.of(number)])
            legs.append(Leg(label, was.line, name(a), name(b), lat[a], lon[a], lat[b], lon[b], width_m))
        return Network(tuple(legs))

    def _piece(self, model: TrafficModel, lane: Lane, part: OldStretch) -> _Piece:
        ships = model.ships_per_year[model.rows[part.lane]]
        if not model.waterway:
            return _Piece(part.lane, ships, None)
        was, stations = model.waterway.spreads[part.lane], self.network.leg_of(lane).stations
        if (part.start, part.end, part.is_moved, stations) == (0, 1, False, len(was.line_m)):
            return _Piece(part.lane, ships, was)
        at = (part.start + (part.end - part.start) * (np.arange(stations) + 0.5) / stations) * len(was.line_m) - 0.5

        def sampled(values: Floats) -> Floats:
            return np.interp(at, np.arange(len(values)), values)

        line_m, widening, course_deg = was.line_m, was.widening, was.course_deg
        if part.is_moved:
            # Both directions now follow the new line, and keep only their distance from each other.
            other = model.waterway.spreads[Lane(part.lane).opposite]
            is_two_way = model.ships_per_year[model.rows[Lane(part.lane).opposite]].any()
            line_m = was.middle_m + is_two_way * (line_m - was.middle_m + other.line_m - other.middle_m) / 2
            widening, course_deg = widening * np.cos(np.radians(course_deg)), 0 * course_deg
        presence = np.array([sampled(one) for one in was.presence])
        mean = presence.mean(axis=1)
        spread = Spread(
            was.whole, was.own, was.middle_m, sampled(line_m), sampled(widening), sampled(course_deg),
            presence / np.maximum(mean, 1e-9)[:, None],
        )  # fmt: skip
        return _Piece(part.lane, ships * mean[model.type_numbers[model.rows[part.lane]]], spread)

    def _shares(self, model: TrafficModel) -> dict[Route, float]:
        traffic = {lane: model.ships_per_year[model.rows[lane]].sum() for lane in self._ways}
        going = dict.fromkeys(self.network.routes, 0.0)
        routes = [(route, traffic[lane]) for lane, way in self._ways.items() for route in pairwise(way)]
        routes += [
            ((self._ways[a][-1], self._ways[b][0]), traffic[a] * share) for (a, b), share in model.shares.items()
        ]
        for route, ships in routes:
            if route in going:
                going[route] += ships
        arriving = [sum(traffic[part.lane] for part in self.parts[lane]) for lane in self.network.lanes]
        return {route: ships / (arriving[route[0]] or 1) for route, ships in going.items()}

    def _scales(self, scales: Mapping[tuple[str, str], float]) -> Iterator[tuple[tuple[str, str], float]]:
        """A waypoint takes its factors along, and a new bend within a leg has the leg's."""
        for (location, kind), scale in scales.items():
            if (number := self.old.leg_numbers.get(location)) is not None:
                way = self._ways[Lane.of(number)]
                names = [*(self.network.leg_of(one).name for one in way), *map(self.network.arrival_of, way[:-1])]
            else:
                lanes = (lane for lane in self.old.lanes if self.old.arrival_of(lane) == location)
                names = [self.network.arrival_of(self._ways[lane][-1]) for lane in lanes]
            yield from (((name, kind), scale) for name in names)

    def _beside(self) -> Iterator[Beside]:
        """Where a changed leg runs along another within their widths."""
        legs = self.network.legs
        changed = {number for number in range(len(legs)) if self.is_changed(number)}
        for one, other in product(sorted(changed), range(len(legs))):
            if other in changed and other <= one:
                continue
            leg, beside = legs[one], legs[other]
            start, end = leg.on_plane(*beside.point_at(np.array([0.0, 1.0])))
            low_m, high_m = np.clip(sorted([start.real, end.real]), -leg.length_m / 2, leg.length_m / 2)
            if high_m - low_m < _SNAP_M or abs((end - start).imag) > np.tan(np.radians(_PARALLEL_DEG)) * abs(
                (end - start).real
            ):
                continue
            count = int(np.clip((high_m - low_m) / _PIECE_M, 1, _MOST_PIECES))
            along_m = low_m + (high_m - low_m) * (np.arange(count) + 0.5) / count
            aside_m = start.imag + (along_m - start.real) * (end - start).imag / (end - start).real
            if len(aside_m := aside_m[np.abs(aside_m) < (leg.width_m + beside.width_m) / 2]):
                for a, b in product(Lane.both(one), Lane.both(other)):
                    is_head_on = (a.is_reverse != b.is_reverse) == (end.real > start.real)
                    yield Beside(a, b, is_head_on, (high_m - low_m) / count, aside_m * (-1 if a.is_reverse else 1))


def _mixed(parts: Sequence[tuple[Mixture, float]]) -> Mixture:
    parts = [(one, ships) for one, ships in parts if ships] or [(parts[0][0], 1)]
    if len(parts) == 1:
        return parts[0][0]
    weight = np.concatenate([one.weight * ships for one, ships in parts])
    centre_m, spread_m = (np.concatenate([getattr(one, name) for one, _ in parts]) for name in ("centre_m", "spread_m"))
    return Mixture(
        weight / weight.sum(), centre_m, spread_m, tuple(flag for one, _ in parts for flag in one.is_uniform)
    )


def _together(model: TrafficModel, pieces: Sequence[_Piece], whole: Mixture) -> Spread:
    """All ships follow the swerves of the busiest lane."""
    spreads = [one.spread for one in pieces if one.spread]
    if len(spreads) == 1:
        return spreads[0]
    ships = np.array([one.ships_per_year @ model.type_matrix[model.rows[one.lane]] for one in pieces])
    own = {}
    for kind in np.flatnonzero(ships.any(axis=0)):
        parts = []
        for spread, count in zip(spreads, ships[:, kind], strict=True):
            mixture, share = spread.own.get(SHIP_TYPES[kind], (spread.whole, 0))
            parts += [(spread.whole, count * (1 - share)), (mixture, count * share)]
        own[SHIP_TYPES[kind]] = _mixed(parts), 1.0
    presence = (
        np.einsum("pt,pts->ts", ships, [one.presence for one in spreads]) / np.maximum(ships.sum(0), 1e-9)[:, None]
    )
    return replace(spreads[int(ships.sum(axis=1).argmax())], whole=whole, own=own, presence=presence)
