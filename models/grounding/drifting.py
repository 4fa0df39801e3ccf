"""Ships that lose power and drift onto a shoal or a structure.

1. Blackouts on a lane follow from the hours that its ships spend there.
2. For each direction of the drift rose, cut the sea into strips, and spread the blackouts over them.
3. Follow each strip to the first obstacle that is too shallow for the ship.
4. Count the ships that are neither repaired nor anchored by then.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.geodesy import Floats
from searisk.models.grounding.fairways import Fairway
from searisk.models.grounding.parameters import Parameters
from searisk.models.grounding.rays import Stretches, through_grids, through_outlines
from searisk.models.grounding.seabed import Outlines, Seabed
from searisk.models.grounding.tally import Hull, Tally, hulls
from searisk.models.legs.chart import Points
from searisk.models.legs.lateral import Mixture
from searisk.models.legs.network import Lane, leg_numbers_of

_HOURS_PER_YEAR = 8766
_STRIP_M, _STRIPS, _STARTS = 40.0, (40, 500), 24
_TAIL, _SMALL_M, _MOST_SMALL = 1e-4, 2000.0, 1500


def count_drifting(
    model: TrafficModel, seabed: Seabed, parameters: Parameters, tally: Tally, fairways: Sequence[Fairway]
) -> None:
    kinds = list(hulls(model, seabed, parameters, (2 * pl.col("draught_m").log()).floor()))
    lane, per_nm = model.flows["lane"].to_numpy(), model.ships_per_year / model.ships.speed_kn / _HOURS_PER_YEAR
    for one, rows in enumerate(model.rows):
        rates = parameters.of_lane(one).blackouts_per_year
        per_nm[rows] *= [rates.get(name, rates.get("all", 1)) for name in model.flows["ship_type"][rows]]
    for number, leg in enumerate(model.network.legs):
        own = [
            (one, hull._replace(flows=hull.flows[lane[hull.flows] == one]))
            for hull in kinds
            for one in Lane.both(number)
        ]
        own = [(one, hull) for one, hull in own if per_nm[hull.flows].any()]
        if not own:
            continue
        on_leg = leg_numbers_of(lane) == number
        length_m = float(np.average(model.ships.length_m[on_leg], weights=per_nm[on_leg]))
        on_it, ways = parameters.of_lane(own[0][0]), {int(one): _starting(fairways[one], parameters) for one, _ in own}
        drift, hits = _Drift(seabed, on_it, ways, own, length_m), defaultdict(list)
        for towards_deg, weight in on_it.drift_rose.items():
            limit_m = min(on_it.drift_limits_m.get(towards_deg, np.inf), on_it.drift_reach_m)
            for at, obstacle, points, share in drift.towards(float(towards_deg), limit_m) if weight else ():
                hits[at].append((obstacle, points, share * weight / sum(on_it.drift_rose.values())))
        for at, parts in hits.items():
            (one, hull), (obstacle, points, share) = own[at], map(np.concatenate, zip(*parts, strict=True))
            share *= parameters.of_lane(one).chances("drifting", seabed.is_structure[obstacle])
            tally.add(hull, "drifting", obstacle, points, np.outer(per_nm[hull.flows] * leg.length_nm, share))


def _starting(fairway: Fairway, parameters: Parameters) -> Fairway:
    if parameters.drift_from == "lane":
        return fairway
    spread, line = fairway.spread, Mixture.normal(0, 1)
    straight = replace(spread, whole=line, own={}, middle_m=0, line_m=0 * spread.line_m, widening=spread.widening**0)
    return replace(fairway, spread=straight)


class _Drift:
    """The drift from one leg."""

    def __init__(
        self,
        seabed: Seabed,
        parameters: Parameters,
        fairways: dict[int, Fairway],
        ships: Sequence[tuple[int, Hull]],
        length_m: float,
    ) -> None:
        self._seabed, self._parameters, self._fairways = seabed, parameters, fairways
        self._ships, self._length_m, self._leg = ships, length_m, next(iter(fairways.values())).leg
        self._levels_m = np.unique(
            [limit(hull.draught_m) for _, hull in ships for limit in (parameters.needed_m, parameters.anchors_m)]
        )
        self._boxes = {lane: _box(one) for lane, one in fairways.items()}
        self._corners = np.concatenate(list(self._boxes.values()))
        ring = parameters.drift_reach_m * np.exp(2j * np.pi * np.arange(16) / 16)
        self._outlines = seabed.around(self._leg, np.add.outer(self._corners, ring).ravel(), self._levels_m[-1])
        lat, lon = self._leg.off_plane(np.zeros(1, complex))
        self._north = np.angle(np.diff(self._leg.on_plane(lat + np.array([-1e-3, 1e-3]), lon.repeat(2))))[0]

    def towards(self, bearing_deg: float, limit_m: float) -> Iterator[tuple[int, np.ndarray, Points, Floats]]:
        """For each class of ship that strikes: its index, and the obstacle, place and share of each strike."""
        seabed, parameters, outlines = self._seabed, self._parameters, self._outlines
        course = np.exp(1j * (self._north + np.radians(bearing_deg)))
        if parameters.drifting_ship_size:
            outlines = outlines.widened(seabed.is_structure[outlines.obstacle], 1j * course, self._length_m / 2)
        corners = self._corners / course
        edges_m = _strips(corners.imag.min(), corners.imag.max(), outlines, course)
        offsets_m = (edges_m[1:] + edges_m[:-1]) / 2
        ends_m = corners.real.min(), corners.real.max() + limit_m
        stretches = Stretches.joined(
            [
                through_outlines(outlines, seabed, lambda points: points / course, offsets_m).within(*ends_m),
                *through_grids(seabed, self._leg, lambda rays: rays * course, offsets_m, ends_m, self._levels_m),
            ]
        )
        starts = {lane: self._starts(lane, course, edges_m) for lane in self._fairways} if len(stretches) else {}
        for at, (lane, hull) in enumerate(self._ships):
            if not len(struck := stretches[hull.strikes(stretches, seabed, parameters)]):
                continue
            ray, along_m, weight = starts[lane]
            first, distance_m = struck.next_from(ray, along_m)
            # No ship starts where it could not have sailed.
            is_hit = (distance_m > 0) & (distance_m < limit_m)
            ray, along_m, first, distance_m = (one[is_hit] for one in (ray, along_m, first, distance_m))
            holding = stretches[
                (stretches.depth_m < parameters.anchors_m(hull.draught_m)) & np.isfinite(stretches.depth_m)
            ]
            room_m = max(parameters.anchor_room_m, parameters.anchor_room_lengths * hull.length_m, 1)
            may_anchor = holding.next_from(ray, along_m)[1] < distance_m - room_m
            share = (
                weight[is_hit] * parameters.still_adrift(distance_m) * (1 - parameters.anchor_probability * may_anchor)
            )
            sums = np.bincount(first, share, len(struck)).astype(float)
            if len(hits := struck[sums > 0]):
                yield at, hits.obstacle, (hits.start_m + 1j * offsets_m[hits.ray]) * course, sums[sums > 0]

    def _starts(self, lane: int, course: complex, edges_m: Floats) -> tuple[np.ndarray, Floats, Floats]:
        """Where drifts start: the ray, the distance along it, and the share of the lane's time spent there."""
        fairway, (low, high) = self._fairways[lane], self._boxes[lane][[0, -1]]
        foot = 1j * course * (edges_m[1:] + edges_m[:-1]) / 2
        slabs_m = np.sort(
            [
                [(part(end) - part(foot)) / (part(course) or 1e-12) for end in (low, high)]
                for part in (np.real, np.imag)
            ],
            axis=1,
        )
        enters_m, leaves_m = slabs_m[:, 0].max(axis=0), slabs_m[:, 1].min(axis=0)
        ray = np.flatnonzero(leaves_m > enters_m)
        bounds_m = np.linspace(enters_m[ray], leaves_m[ray], _STARTS + 1, axis=1)
        own = fairway.from_plane(foot[ray, None] + course * bounds_m)
        middle = (own[:, 1:] + own[:, :-1]) / 2
        half_m = np.hypot(np.diff(own.imag), np.diff(edges_m)[ray, None] * course.real) / 2
        port, starboard = (
            np.interp(middle.imag + side * half_m, fairway.edges_m, fairway.below(None)) for side in (-1, 1)
        )
        widening = np.abs(fairway.to_plane(middle + 1j) - fairway.to_plane(middle))
        area_m2 = np.diff(bounds_m) * np.diff(edges_m)[ray, None]
        weight = (starboard - port) / half_m / widening * area_m2 * (fairway.presence(None, middle.real) > 0)
        is_used = weight > 1e-7 * weight.max(initial=0)
        along_m = (bounds_m[:, 1:] + bounds_m[:, :-1]) / 2
        return np.broadcast_to(ray[:, None], weight.shape)[is_used], along_m[is_used], weight[is_used] / weight.sum()


def _box(fairway: Fairway) -> Points:
    """The corners of a rectangle round nearly all of its traffic, the lowest first and the highest last."""
    ends_m = np.interp([_TAIL, 1 - _TAIL], fairway.below(None), fairway.edges_m)
    points = fairway.to_plane(np.add.outer(np.linspace(0, fairway.leg.length_m, 33), 1j * ends_m))
    return np.array(
        [x + 1j * y for x in (points.real.min(), points.real.max()) for y in (points.imag.min(), points.imag.max())]
    )


def _strips(low_m: float, high_m: float, outlines: Outlines, course: complex) -> Floats:
    """The edges of the strips. Small obstacles get strips of their own, so that none falls between two rays."""
    even_m = np.linspace(low_m, high_m, int(np.clip((high_m - low_m) / _STRIP_M, *_STRIPS)) + 1)
    first, _, polygon = outlines.edges
    if not len(polygon):
        return even_m
    bounds = np.flatnonzero(np.diff(polygon, prepend=-1))
    left_m, right_m = (extreme.reduceat((first / course).imag, bounds) for extreme in (np.minimum, np.maximum))
    small = np.flatnonzero((right_m - left_m < _SMALL_M) & (right_m > low_m) & (left_m < high_m))
    small = small[np.argsort(np.abs(first[bounds[small]]))[:_MOST_SMALL]]
    return np.unique(np.clip(np.concatenate([even_m, left_m[small], right_m[small]]), low_m, high_m).round(3))
