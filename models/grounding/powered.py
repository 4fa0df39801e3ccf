"""Ships under power that run onto a shoal or a structure (Pedersen 1995, categories I and II).

1. Cut each lane into strips, and follow each strip along the leg to its first obstacle.
2. At each turn, follow the strips straight on too. Each position check on the way saves some ships.
3. Go through the lanes in sailing order. A ship keeps its place in the traffic and strikes only once, so a shore
   counts the same however many legs lie beside it.
4. Multiply the ships on a striking course by the causation factor.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy.ndimage import minimum_filter1d

from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.geodesy import METRES_PER_NM, Floats
from searisk.models.grounding.fairways import Fairway, turns_due
from searisk.models.grounding.parameters import Parameters
from searisk.models.grounding.rays import Stretches, Transform, through_grids, through_outlines
from searisk.models.grounding.seabed import Seabed
from searisk.models.grounding.tally import Hull, Tally, hulls
from searisk.models.legs.bends import TurnDue

Afloat = tuple[Floats, Floats]
"""Two cumulative shares across a lane, from port: of all ships, and of those that have struck nothing yet."""
Feeders = Sequence[tuple[float, Afloat | None]]
_CHECKS_IN_REACH, _BREADTH_STEP = 12, 0.25


@dataclass(frozen=True)
class _Fan:
    """A ray for each strip of a fairway."""

    stretches: Stretches
    to_plane: Transform


class Powered:
    def __init__(
        self, model: TrafficModel, seabed: Seabed, parameters: Parameters, tally: Tally, fairways: Sequence[Fairway]
    ) -> None:
        self._model, self._seabed, self._parameters = model, seabed, parameters
        self._tally, self._fairways = tally, fairways
        breadth = (pl.col("breadth_m").log() / _BREADTH_STEP).floor()
        self._hulls = list(hulls(model, seabed, parameters, pl.col("ship_type"), breadth))
        self._levels_m = np.unique([parameters.needed_m(one.draught_m) for one in self._hulls])
        self._of_lane = [parameters.of_lane(lane) for lane in model.network.lanes]
        self._lane = model.flows["lane"].to_numpy()

    def count(self) -> None:
        ahead = {lane: self._along(self._fairways[lane]) for lane in np.unique(self._lane).tolist()}
        turns: dict[int, list[tuple[TurnDue, float, _Fan]]] = defaultdict(list)
        for due, share in turns_due(self._model):
            if (
                due.lane in ahead
                and self._of_lane[due.lane].extension_m
                and len((fan := self._straight_on(due)).stretches)
            ):
                turns[due.lane].append((due, share, fan))
        for hull in self._hulls:
            afloat: dict[int, Afloat | None] = {}
            for lane in self._upstream_first:
                feeders = [(share, afloat.get(other)) for other, share in self._feeders[lane]]
                own = hull._replace(flows=hull.flows[self._lane[hull.flows] == lane])
                if len(own.flows) and (len(ahead[lane].stretches) or turns[lane]):
                    afloat[lane] = self._sail(own, lane, feeders, ahead[lane], turns[lane])
                elif len(feeders) == 1 or not any(one for _, one in feeders):
                    afloat[lane] = feeders[0][1] if feeders else None
                else:
                    below = self._fairways[lane].below(None)
                    afloat[lane] = below, _mixed(feeders, below)

    def _sail(
        self, hull: Hull, lane: int, feeders: Feeders, ahead: _Fan, turns: Sequence[tuple[TurnDue, float, _Fan]]
    ) -> Afloat:
        fairway, ship_type = self._fairways[lane], self._model.flows["ship_type"][int(hull.flows[0])]
        below = fairway.below(ship_type)
        share = np.maximum(np.diff(_mixed(feeders, below)), 0)
        counted = share * (np.abs(fairway.offsets_m) <= self._of_lane[lane].half_width_m)
        stopped_m = np.full(len(share), np.inf)
        for strip, hits, stops in self._first_hits(hull, fairway, ahead):
            presence = fairway.presence(ship_type, hits.start_m)
            self._add(hull, lane, "on_leg", ahead, strip, hits, (counted[strip] * presence)[None])
            if stops:
                stopped_m[strip] = hits.start_m
                is_ground = ~self._seabed.is_structure[hits.obstacle]
                self._tally.grounded_share[hull.flows] = min(np.diff(below)[strip] @ (presence * is_ground), 1)
        interval_s = self._of_lane[lane].check_interval_s
        check_m = interval_s * self._model.ships.speed_kn[hull.flows, None] * METRES_PER_NM / 3600
        for due, due_share, fan in turns:
            arrives = (
                counted
                * (stopped_m >= due.along_m + due.lead_m)
                * due_share
                * fairway.presence(ship_type, np.array(due.along_m))
            )
            for strip, hits, _ in self._first_hits(hull, fairway, fan):
                self._add(hull, lane, "missed_turn", fan, strip, hits, arrives[strip] * np.exp(-hits.start_m / check_m))
        return below, np.append(0, np.cumsum(share * np.isinf(stopped_m)))

    def _first_hits(self, hull: Hull, fairway: Fairway, fan: _Fan) -> list[tuple[np.ndarray, Stretches, bool]]:
        """The strips whose ships strike, and what. A span that they are only assumed to strike stops none of them."""
        struck = fan.stretches[hull.strikes(fan.stretches, self._seabed, self._parameters)]
        is_assumed = hull.is_assumed(struck.obstacle, self._seabed)
        window = 2 * round(hull.breadth_m / 2 / (fairway.edges_m[1] - fairway.edges_m[0])) + 1
        found, stopped_m = [], np.full(len(fairway.offsets_m), np.inf)
        for stops, own in ((True, struck[~is_assumed]), (False, struck[is_assumed])):
            if len(own):
                own = own[np.flatnonzero(np.diff(own.ray, prepend=-1))]
                own, rank = own[np.argsort(own.start_m, kind="stable")], np.full(len(stopped_m), len(own))
                rank[own.ray] = np.arange(len(own))
                rank = minimum_filter1d(rank, window, mode="nearest")
                strip = np.flatnonzero(np.append(own.start_m, np.inf)[rank] < stopped_m)
                stopped_m[strip] = own.start_m[rank[strip]]
                found.append((strip, own[rank[strip]], stops))
        return found

    def _add(
        self, hull: Hull, lane: int, category: str, fan: _Fan, strip: np.ndarray, hits: Stretches, share: Floats
    ) -> None:
        model, fairway, is_structure = self._model, self._fairways[lane], self._seabed.is_structure[hits.obstacle]
        causation = self._of_lane[lane].chances(category, is_structure) / self._seabed.reduction[hits.obstacle]
        ships = model.ships_per_year[hull.flows] / self._reductions[hull.flows]
        frequency = ships[:, None] * share * causation * model.causation_scales.get((fairway.leg.name, "powered"), 1)
        if frequency.any():
            self._tally.add(
                hull, category, hits.obstacle, fan.to_plane(hits.start_m + 1j * fairway.offsets_m[hits.ray]), frequency
            )
            for kind, own in (("powered_grounding", ~is_structure), ("powered_allision", is_structure)):
                by_strip = self._tally.by_offset.setdefault((lane, kind), np.zeros(len(fairway.offsets_m)))
                by_strip[strip] += frequency.sum(axis=0) * own * ~self._seabed.protects[hits.obstacle]

    def _along(self, fairway: Fairway) -> _Fan:
        """Only where ships sail: a line may be drawn on beyond their berth."""
        along_m = np.linspace(0, fairway.leg.length_m, 257)
        sailed_m = along_m[fairway.presence(None, along_m) > 0]
        ends_m = (sailed_m[0], sailed_m[-1]) if len(sailed_m) > 1 else (0, fairway.leg.length_m)
        return self._fan(fairway, fairway.to_plane, fairway.from_plane, ends_m)

    def _straight_on(self, due: TurnDue) -> _Fan:
        fairway, turn = self._fairways[due.lane], np.exp(1j * np.radians(due.course_deg))
        origin, aside = fairway.to_plane(due.along_m + np.array([0, 1j]))
        course, scale = fairway.ahead * turn, abs(aside - origin) * abs(turn.real)
        middle = origin + (aside - origin) * fairway.spread.middle_m + course * due.lead_m

        def to_plane(own: np.ndarray) -> np.ndarray:
            return np.asarray(middle + course * (own.real + 1j * scale * (own.imag - fairway.spread.middle_m)))

        def from_plane(points: np.ndarray) -> np.ndarray:
            own = (points - middle) / course
            return np.asarray(own.real + 1j * (own.imag / scale + fairway.spread.middle_m))

        fastest_kn = self._model.ships.speed_kn[self._model.rows[due.lane]].max()
        own = self._of_lane[due.lane]
        reach_m = _CHECKS_IN_REACH * own.check_interval_s * fastest_kn * METRES_PER_NM / 3600
        return self._fan(fairway, to_plane, from_plane, (0, min(reach_m, own.extension_m)))

    def _fan(self, fairway: Fairway, to_plane: Transform, from_plane: Transform, ends_m: tuple[float, float]) -> _Fan:
        seabed, offsets_m, levels = self._seabed, fairway.offsets_m, len(self._levels_m)
        corners = to_plane(np.add.outer(np.linspace(*ends_m, 33), 1j * offsets_m[[0, -1]]).ravel())
        outlines = seabed.around(fairway.leg, corners, self._levels_m[-1])
        found = Stretches.joined(
            [
                through_outlines(outlines, seabed, from_plane, offsets_m).within(*ends_m),
                *through_grids(seabed, fairway.leg, to_plane, offsets_m, ends_m, self._levels_m),
            ]
        )
        # Whatever lies behind something as shallow is never reached. A span hides nothing.
        is_span = seabed.clearance_m[found.obstacle] != 0
        key = np.where(is_span, levels, np.searchsorted(self._levels_m, found.depth_m, "right")) - found.ray * (
            levels + 1
        )
        is_new = key < np.append(np.inf, np.minimum.accumulate(key))[:-1]
        return _Fan(found[is_new | is_span], to_plane)

    @cached_property
    def _reductions(self) -> Floats:
        flows = self._model.flows
        return self._model.reduction_factors if "reduction_factor" in flows.columns else np.ones(len(flows))

    @cached_property
    def _feeders(self) -> dict[int, list[tuple[int, float]]]:
        """For each lane those that lead into it, each with its share of what they bring."""
        model, feeders = self._model, defaultdict(list)
        traffic = np.bincount(self._lane, model.ships_per_year, len(model.network.lanes))
        for (lane, onward), share in sorted(model.shares.items()):
            if share * traffic[lane]:
                feeders[onward].append((lane, share * traffic[lane]))
        return {
            onward: [(lane, ships / sum(one for _, one in feeders[onward])) for lane, ships in feeders[onward]]
            for onward in model.network.lanes
        }

    @cached_property
    def _upstream_first(self) -> list[int]:
        """A ring is opened where it is first met."""
        order, seen = [], set()
        stack = [(lane, False) for lane in self._feeders]
        while stack:
            lane, is_ready = stack.pop()
            if is_ready:
                order.append(lane)
            elif lane not in seen:
                seen.add(lane)
                stack += [(lane, True), *((other, False) for other, _ in self._feeders[lane])]
        return order


def _mixed(feeders: Feeders, below: Floats) -> Floats:
    parts = [share * (np.interp(below, *afloat) if afloat else below) for share, afloat in feeders]
    return np.asarray(np.sum(parts, axis=0)) if parts else below
