"""Months and seasons of the figures that rest on the traffic of the legs."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from searisk.assets.coverage.periods import GROUPS, Estimates, Periods, ship_groups
from searisk.assets.ingest.areas import areas_of
from searisk.assets.legs.traffic import used_days
from searisk.assets.machinery import Given
from searisk.models.collision.counted import CountedTraffic, Weighting
from searisk.models.geodesy import Floats
from searisk.models.legs.network import leg_numbers_of
from searisk.traffic.areas import Areas

_ALONG_A_LEG = (np.arange(100) + 0.5) / 100


@dataclass(frozen=True)
class LegPeriods:
    counted: CountedTraffic
    periods: Periods
    areas: Areas
    usable_shares: Floats
    """By leg."""

    @classmethod
    def of(cls, given: Given, counted: CountedTraffic) -> "LegPeriods":
        periods = Periods(used_days(given)["day"].to_list(), given.settings.seasons)
        return cls(counted, periods, areas_of(given), given.frame("leg_days")["usable_share"].to_numpy())

    @cached_property
    def weighting(self) -> Weighting:
        """For each span: all traffic, and then without each group."""
        periods, passages = self.periods, self.counted.passages
        day = passages["day_number"].to_numpy()
        group = np.where(periods.group_of_day[day] < 0, ship_groups(passages["ship_id"]), periods.group_of_day[day])
        return Weighting(
            periods.group_weights.reshape(-1, len(periods.months) * GROUPS),
            periods.month_of_day[day] * GROUPS + group,
            periods.day_weights.reshape(-1, len(periods.days)) @ self.counted.day_shares,
        )

    def scaled(self, whole: Floats, variants: Floats) -> Floats:
        """Figures under `weighting`, so that the whole study's is exact. Shape: (places, spans, 1 + GROUPS)."""
        ratios = np.where(variants[:, :1] > 0, variants / np.maximum(variants[:, :1], 1e-300), 1)
        return np.asarray(whole[:, None] * ratios).reshape(len(whole), -1, 1 + GROUPS)

    def of_meetings(self, figure: str, variants: Mapping[str, Floats]) -> pl.DataFrame:
        """From `scaled` figures about two ships, by leg and waypoint. A leg counts in the areas that it crosses."""
        network, names = self.counted.network, sorted(variants)
        legs = {leg.name: [number] for number, leg in enumerate(network.legs)}
        legs |= {one.name: [leg_numbers_of(arm.in_lane) for arm in one.arms] for one in network.waypoints}
        points = {leg.name: leg.point_at(_ALONG_A_LEG) for leg in network.legs}
        points |= {one.name: (np.array([one.lat]), np.array([one.lon])) for one in network.waypoints}
        found = np.array([variants[name] for name in names])
        on_legs = np.array([_shares(np.array(legs[name]), len(network.legs)) for name in names])
        in_areas = np.array([_shares(self.areas.locate(*points[name]), len(self.areas.names)) for name in names])
        return self.rows(figure, found, on_legs, in_areas, ships=2)

    def rows(self, figure: str, found: Floats, on_legs: Floats, in_areas: Floats, ships: int) -> pl.DataFrame:
        """`found` is from `scaled`, and an accident takes so many `ships`.

        Each place rests on the legs, and lies in the areas, by shares of the shapes (places, legs) and (places, areas).
        """
        days, whole = self.weighting.days[:: 1 + GROUPS], found[:, 0, 0, None] * in_areas
        weights = on_legs.T @ whole / np.maximum(whole.sum(axis=0), 1e-300)
        by_traffic = np.exp(ships * np.log(self._traffic_ratios) @ on_legs.T) @ whole
        estimates = Estimates(
            self.areas.names, np.einsum("psg,pa->sga", found, in_areas), by_traffic,
            (days > 0) @ weights, days @ weights, days * self.usable_shares @ weights,
        )  # fmt: skip
        return self.periods.rows(figure, "legs", estimates)

    @cached_property
    def _traffic_ratios(self) -> Floats:
        """Ships a day, over those of the whole study. Shape: (spans, legs)."""
        leg, days = leg_numbers_of(self.counted.passages["lane"].to_numpy()), self.weighting.days[:: 1 + GROUPS]
        ships = self.weighting.sums(slice(None), leg, self.counted.leg_shares, days.shape[1])[:: 1 + GROUPS]
        per_day = ships / np.maximum(days, 1e-9)
        return np.where((days > 0) & (ships[0] > 0), np.maximum(per_day / np.maximum(per_day[0], 1e-9), 1e-6), 1)


def _shares(numbers: np.ndarray, count: int) -> Floats:
    return np.bincount(numbers, minlength=count) / len(numbers)
