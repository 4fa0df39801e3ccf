"""Strikes on each structure and what they do to it: by the leg model and, for piers, by AASHTO's spread."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
import shapely

from searisk.models import bridges
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.geodesy import Floats
from searisk.models.grounding.fairways import Fairway
from searisk.models.grounding.parameters import Parameters
from searisk.models.grounding.seabed import COASTLINE, Obstacle, Seabed
from searisk.models.grounding.seen import SEEN
from searisk.models.grounding.tally import Tally
from searisk.models.legs.network import Lane, Leg
from searisk.models.ship_types import length_class
from searisk.models.sums import ordered_sum

_RETURN_PERIODS_YEARS = (100, 1000, 10_000)
# Five lengths of the longest ship; how far beyond a leg's end a pier still is beside it; and how far protection acts.
_REACH_M, _BEYOND_M, _SHELTER_M = 2000.0, 200.0, 400.0
# The coarse coastline cannot tell whether a pier this near the shore stands in water.
_COAST_ERROR_M = 300.0
_STRIKES = pl.col("strikes_per_year")


@dataclass(frozen=True)
class StructureStrikes:
    model: TrafficModel
    seabed: Seabed
    parameters: Parameters
    tally: Tally

    def tables(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The rows of `structure_risk` and of `structure_forces`, without their scenario."""
        if not self._structures:
            return pl.DataFrame(), pl.DataFrame()
        rows = pl.concat([self._by_legs(), *self._by_aashto()], how="diagonal_relaxed").filter(_STRIKES > 0)
        if rows.is_empty():
            return pl.DataFrame(), pl.DataFrame()
        about = pl.DataFrame(
            [(name, one.bridge, one.protects, one.strength_mn) for name, one in self._structures.items()],
            {"structure": pl.String, "bridge": pl.String, "protects": pl.Boolean, "strength_mn": pl.Float64},
            orient="row",
        )
        rows = rows.join(about, "structure", maintain_order="left")
        rows = rows.with_columns(*self._ships[rows["flow"]]).with_columns(speed_kn=pl.coalesce("drift_kn", "speed_kn"))
        force_mn = bridges.impact_force_mn(rows["speed_kn"].to_numpy(), rows["dwt"].to_numpy())
        falls = pl.Series(bridges.collapse_probability(rows["strength_mn"].to_numpy(), force_mn)).fill_nan(None)
        rows, keys = rows.with_columns(force_mn=force_mn, collapses=_STRIKES * falls), ["structure", "model"]
        risk = rows.group_by(*keys, "length_class").agg(
            pl.first("bridge", "protects"),
            ordered_sum(_STRIKES),
            collapses_per_year=pl.when(pl.first("strength_mn").is_not_null()).then(ordered_sum(pl.col("collapses"))),
            estimated_dwt_share=(ordered_sum(_STRIKES * pl.col("is_estimated")) / ordered_sum(_STRIKES)).round(4),
            unseen_share=(ordered_sum(_STRIKES * pl.col("is_unseen").fill_null(False)) / ordered_sum(_STRIKES)).round(
                4
            ),
        )
        forces = [
            {"structure": name, "model": model, "return_period_years": years}
            | {"force_mn": bridges.force_exceeded_mn(own["force_mn"].to_numpy(), strikes, years)}
            for (name, model), own in sorted(rows.partition_by(keys, as_dict=True).items())
            for strikes in [own["strikes_per_year"].to_numpy()]
            for years in _RETURN_PERIODS_YEARS
        ]
        shortest_m = pl.col("length_class").str.extract(r"^(\d+)").cast(pl.Int64)
        return risk.sort(*keys, shortest_m), pl.DataFrame(forces, infer_schema_length=None).drop_nulls("force_mn")

    def bridges_off_the_legs(self, names: Collection[str]) -> list[str]:
        """Those that no leg with ships passes, going by the piers of these names."""
        piers = [one for one in self.seabed.obstacles if one.is_pier and one.name in names]
        passed = {one.bridge or one.name for one in piers if next(self._lanes_past(one), None)}
        return sorted({one.bridge or one.name for one in piers} - passed)

    @cached_property
    def _structures(self) -> dict[str, Obstacle]:
        return {one.name: one for one in reversed(self.seabed.obstacles) if one.depth_m is None or one.protects}

    @cached_property
    def _surveyed(self) -> Seabed:
        return Seabed([one for one in self.seabed.obstacles if one.name != COASTLINE], self.seabed.grids)

    @cached_property
    def _ships(self) -> pl.DataFrame:
        flows = self.model.flows if "dwt" in self.model.flows.columns else self.model.flows.with_columns(dwt=None)
        return flows.select(
            "speed_kn",
            length_class=length_class(pl.col("length_m").round(6)),
            dwt=pl.coalesce("dwt", bridges.usual_dwt()),
            is_estimated=pl.col("dwt").is_null(),
        )

    def _by_legs(self) -> pl.DataFrame:
        rows = self.tally.rows(with_protection=True).filter(pl.col("obstacle").is_in(list(self._structures)))
        drift_kn = np.array([self.parameters.of_lane(lane).drift_speed_kn for lane in self.model.network.lanes])
        return rows.select(
            "flow",
            structure="obstacle",
            model=pl.lit("legs"),
            strikes_per_year="frequency_per_year",
            drift_kn=pl.when(category="drifting").then(
                pl.Series(drift_kn[self.model.flows["lane"][rows["flow"]]], dtype=pl.Float64)
            ),
            is_unseen=pl.col("basis") != SEEN,
        )

    def _by_aashto(self) -> Iterator[pl.DataFrame]:
        for pier in (one for one in self.seabed.obstacles if one.is_pier):
            for lane, share, outline in self._lanes_past(pier):
                flow = np.arange(len(self.model.flows))[self.model.rows[lane]]
                own = {"flow": flow, "structure": pier.name, "model": "aashto"}
                yield pl.DataFrame(own | {"strikes_per_year": share * self._strikes(lane, outline)})

    def _lanes_past(self, pier: Obstacle) -> Iterator[tuple[Lane, float, Any]]:
        """With the share of the lane's ships that count there, and the pier on the leg's plane."""
        for part in shapely.get_parts(pier.shape):
            outlines = [_on_plane(leg, part, pier.width_m) for leg in self.model.network.legs]
            for lane, share in self._passing([one.centroid for one in outlines]):
                yield lane, share, outlines[lane.leg]

    def _passing(self, middles: Sequence[Any]) -> Iterator[tuple[Lane, float]]:
        """Each lane near a pier, and the share of its ships that come no nearer on the leg before or after."""
        network, rows = self.model.network, self.model.rows
        beyond_m = np.array(
            [max(abs(one.x) - leg.length_m / 2, 0) for one, leg in zip(middles, network.legs, strict=True)]
        )
        away_m = np.hypot(beyond_m, [one.y for one in middles])
        rank = np.argsort(np.argsort(away_m.round(), kind="stable"))
        traffic = np.array([self.model.ships_per_year[one].sum() for one in rows])
        for lane in (one for one in network.lanes if traffic[one]):
            if away_m[lane.leg] > _REACH_M + network.leg_of(lane).width_m / 2:
                continue
            routes = [(a, b, traffic[a] * share) for (a, b), share in self.model.shares.items() if lane in (a, b)]
            nearer = sum(ships for a, b, ships in routes if rank[Lane(b if a == lane else a).leg] < rank[lane.leg])
            leg = network.leg_of(lane)
            end = leg.end_waypoint if middles[lane.leg].x > 0 else leg.start_waypoint
            goes_on = any(network.arrival_of(Lane(a)) == end and ships for a, _, ships in routes)
            if (goes_on or beyond_m[lane.leg] <= _BEYOND_M) and (share := 1 - nearer / traffic[lane]) > 1e-9:
                yield lane, share

    def _strikes(self, lane: Lane, outline: Any) -> Floats:
        """Each part of a lane's distribution is a path of its own, as through another span."""
        fairway, rows = Fairway.of(self.model, lane), self.model.rows[lane]
        ships, (_, port_m, _, starboard_m) = self.model.ships[rows], outline.bounds
        middle = complex(outline.centroid.x, (port_m + starboard_m) / 2)
        along_m = float(np.clip(fairway.from_plane(np.array([middle])).real[0], 0, fairway.leg.length_m))
        heading = np.zeros(len(ships.length_m))
        for at, kind in enumerate(self.model.flows["ship_type"][rows]):
            own, share = fairway.spread.own.get(kind, (fairway.spread.whole, 0.0))
            for mixture, weight in ((fairway.spread.whole, 1 - share), (own, share)):
                off_m = fairway.to_plane(along_m + 1j * mixture.centre_m).imag - middle.imag
                chances = bridges.heads_for(starboard_m - port_m, off_m, ships.length_m[at], ships.breadth_m[at])
                heading[at] += weight * (mixture.weight @ chances) * fairway.presence(kind, np.array(along_m))
        aberrancy = bridges.CONSTANTS["aberrancy"] * self.parameters.aberrancy_scale
        return np.asarray(self.model.ships_per_year[rows] * aberrancy * heading * self._unprotected(lane, middle))

    def _unprotected(self, lane: Lane, middle: complex) -> Floats:
        """By flow, the share of approaches on which no protection, shoal or shore stops a ship first."""
        leg, flows = self.model.network.leg_of(lane), self.model.flows[self.model.rows[lane]]
        back = bridges.APPROACHES * (-1 if lane.is_reverse else 1)
        points = middle + np.multiply.outer(back, np.linspace(0, _SHELTER_M / 2, 11))
        around = middle + _COAST_ERROR_M * np.exp(2j * np.pi * np.arange(16) / 16)
        is_inland = (self.seabed.depth_at(*leg.off_plane(around)) == -np.inf).all()
        seabed = self.seabed if is_inland else self._surveyed
        least_m = np.fmin.reduce(seabed.depth_at(*leg.off_plane(points.ravel())).reshape(points.shape), axis=1)
        stopped = least_m < np.array([self.parameters.needed_m(one) for one in flows["draught_m"]])[:, None]
        ends = np.stack([np.full(len(back), middle), middle + _SHELTER_M * back], axis=1)
        rays, reach_m = shapely.linestrings(ends.real, ends.imag), flows["breadth_m"].to_numpy()[:, None]
        for guard in (one for one in self.seabed.obstacles if one.protects and one.depth_m is None):
            outline = _on_plane(leg, guard.shape, guard.width_m)
            # What stands beside the pier or behind it is passed nearest at the pier itself, and stops nobody.
            passes_m, at_pier_m = (
                shapely.distance(rays, outline),
                outline.distance(shapely.Point(middle.real, middle.imag)),
            )
            is_before = (passes_m < at_pier_m - 1e-6) | (at_pier_m == 0)
            stopped |= is_before & (passes_m <= bridges.CONSTANTS["dolphin_breadth_share"] * reach_m)
        return np.asarray(1 - stopped.mean(axis=1))


def _on_plane(leg: Leg, shape: Any, width_m: float) -> Any:
    own = shapely.transform(shape, lambda xy: leg.on_plane(xy[:, 1], xy[:, 0])[:, None].view(float))
    return own if own.area else own.buffer(width_m / 2)
