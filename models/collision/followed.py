"""From passages that were followed station by station to a traffic model that does not depend on the drawing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl
from scipy.sparse import csc_array

from searisk.models.collision.counted import UNHEARD_LANE, CountedTraffic, Weighting, refitted
from searisk.models.collision.traffic_model import TrafficModel, Waterway
from searisk.models.geodesy import Floats
from searisk.models.legs.bends import Turns, find_turns
from searisk.models.legs.lateral import Mixture
from searisk.models.legs.lateral_fit import LateralFit
from searisk.models.legs.spread import OwnFits, Profiles, Spread
from searisk.models.ship_types import SHIP_TYPES

_LISTS = ("stations", "offsets_m", "turned_deg")


@dataclass(frozen=True)
class FollowedTraffic(CountedTraffic):
    """Its passages also have `ship_id, leg_share`, and the lists `stations, offsets_m, turned_deg`."""

    known_spreads: Sequence[Spread] | None = None
    """To go with `known_lateral`."""

    @cached_property
    def profiles(self) -> list[Profiles]:
        return [self._profiles(lane) for lane in self.network.lanes]

    @cached_property
    def fits(self) -> list[LateralFit]:
        return [one.fit(self.network.leg_of(lane).width_m) for lane, one in enumerate(self.profiles)]

    @cached_property
    def own_fits(self) -> list[dict[str, tuple[LateralFit, float]]]:
        return [
            one.own_fits(self.lateral[lane], self.network.leg_of(lane).width_m)
            for lane, one in enumerate(self.profiles)
        ]

    @cached_property
    def spreads(self) -> Sequence[Spread]:
        if self.known_spreads:
            return self.known_spreads
        own = [{name: (fit.mixture, share) for name, (fit, share) in fits.items()} for fits in self.own_fits]
        return [profiles.spread(self.lateral[lane], own[lane]) for lane, profiles in enumerate(self.profiles)]

    @cached_property
    def leg_shares(self) -> Floats:
        return self.passages["leg_share"].to_numpy()

    def without_lists(self) -> Self:
        """The same in less memory: the profiles hold all that the lists did."""
        lighter = replace(self, passages=self.passages.drop(_LISTS))
        vars(lighter)["profiles"] = self.profiles
        return lighter

    def offsets_m(self, lane: int) -> Floats:
        """Each passage's straightened offset at one of its stations."""
        profiles = self.profiles[lane]
        counts = profiles.is_present.sum(axis=1)
        chosen = np.flatnonzero(profiles.is_present)[np.cumsum(counts) - 1 - np.arange(len(counts)) % counts]
        return profiles.straightened_m(*np.divmod(chosen, profiles.is_present.shape[1]))

    def model(self, *, observed_speeds: bool = False) -> TrafficModel:
        flows, flow = self.flows(observed_speeds)
        shares = self.leg_shares / np.bincount(flow, self.leg_shares)[flow]
        ship_shares = csc_array((shares, (self.ship_numbers, flow)), (self.ship_numbers.max(initial=0) + 1, len(flows)))
        return TrafficModel(
            self.network,
            flows,
            self.lateral,
            self.junctions[0],
            waterway=Waterway(self.spreads, self._found_turns, ship_shares),
        )

    @cached_property
    def _found_turns(self) -> Turns:
        is_heard = [self._column("next_lane", lane) != UNHEARD_LANE for lane in self.network.lanes]
        ends = [
            self.profiles[lane].is_present[is_heard[lane], 0 if lane.is_reverse else -1].sum()
            for lane in self.network.lanes
        ]
        return find_turns(
            self.network, self.profiles, {route: count / max(ends[route[0]], 1) for route, count in self.turns.items()}
        )

    def _profiles(self, lane: int) -> Profiles:
        rows = self.passages[int(self._bounds[lane]) : int(self._bounds[lane + 1])]
        values = np.full((2, len(rows), self.network.leg_of(lane).stations), np.nan, np.float32)
        if len(rows):
            station, *lists = (rows[name].to_arrow().flatten().to_numpy() for name in _LISTS)
            values[:, np.repeat(np.arange(len(rows)), rows["stations"].list.len().to_numpy()), station] = lists
        ship_type = rows["ship_type"].cast(pl.Enum(SHIP_TYPES)).to_physical().to_numpy()
        return Profiles(values[0], values[1], ship_type, self.known_spreads[lane] if self.known_spreads else None)

    def _lateral_variants(self, weighting: Weighting, lane: int) -> tuple[Mixture, OwnFits]:
        profiles, spread = self.profiles[lane], self.spreads[lane]
        passage, offset_m, per_passage = profiles.sample
        own = {}
        for name, (mixture, share) in spread.own.items():
            of_type = profiles.ship_type[passage] == SHIP_TYPES.index(name)
            own[name] = (
                refitted(mixture, weighting, self._bounds[lane] + passage[of_type], offset_m[of_type], per_passage),
                share,
            )
        return refitted(spread.whole, weighting, self._bounds[lane] + passage, offset_m, per_passage or 1), own
