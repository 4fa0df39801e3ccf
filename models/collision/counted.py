"""From counted passages to a traffic model, and to that model under other weights of the days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from searisk.models.collision.candidates import DAYS_PER_YEAR
from searisk.models.collision.frequency import TrafficModel
from searisk.models.collision.junctions import MIN_TURNS_SEEN, Route, junction_shares
from searisk.models.geodesy import Floats
from searisk.models.legs.lateral import Mixture
from searisk.models.legs.lateral_fit import MIN_FOR_NORMAL, LateralFit, fit_lateral, moments_by_component, refit
from searisk.models.legs.network import Network

_CLASS = ["lane", "ship_type", "length_class"]
_SPEED_GROUPS = 5


@dataclass(frozen=True)
class Variants:
    """A model's traffic under several weightings of the days, which lie along the first axis."""

    ships_per_year: Floats
    lateral: list[Mixture]
    shares: Mapping[Route, Floats]


@dataclass(frozen=True)
class CountedTraffic:
    network: Network
    passages: pl.DataFrame
    """In order of `lane`: day_number, ship_type, length_class, speed_kn, length_m, breadth_m, offset_m, and
    next_lane, which is -1 where the ship was not seen to go on."""
    days: int
    known_lateral: Sequence[Mixture] | None = None
    """An earlier fit to these passages, which saves making it again."""

    @cached_property
    def fits(self) -> list[LateralFit]:
        return [fit_lateral(self.offsets_m(lane), self.network.leg_of(lane).width_m) for lane in self.network.lanes]

    @cached_property
    def lateral(self) -> Sequence[Mixture]:
        return self.known_lateral or [fit.mixture for fit in self.fits]

    @cached_property
    def turns(self) -> dict[Route, int]:
        counts = self.passages.filter(pl.col("next_lane") >= 0).group_by("lane", "next_lane").len()
        return {(lane, onward): count for lane, onward, count in counts.rows()}

    @cached_property
    def junctions(self) -> tuple[dict[Route, float], set[int]]:
        return junction_shares(self.network, self.turns, np.diff(self._bounds).astype(float))

    def offsets_m(self, lane: int) -> Floats:
        return self._column("offset_m", lane)

    def model(self, *, observed_speeds: bool = False) -> TrafficModel:
        """A class has its mean speed, or else is cut into equal groups from slow to fast."""
        flows, _ = self.flows(observed_speeds)
        return TrafficModel(self.network, flows, self.lateral, self.junctions[0])

    def variants(self, day_weights: Floats, *, observed_speeds: bool = False) -> Variants:
        """Counts, lateral distributions and junction shares follow the weights; a class keeps its speed and size."""
        flows, flow = self.flows(observed_speeds)
        day = self.passages["day_number"].to_numpy()
        daily = np.bincount(day * len(flows) + flow, minlength=self.days * len(flows)).reshape(self.days, len(flows))
        return Variants(
            day_weights @ daily * (DAYS_PER_YEAR / day_weights.sum(axis=1, keepdims=True)),
            [self._lateral_variants(lane, day_weights) for lane in self.network.lanes],
            self._share_variants(day_weights),
        )

    def flows(self, observed_speeds: bool) -> tuple[pl.DataFrame, np.ndarray]:
        """The flows, and each passage's row in them."""
        speed = pl.col("speed_kn")
        rank = (speed.rank("ordinal").cast(pl.Int64) - 1) * _SPEED_GROUPS // pl.len()
        keyed = self.passages.select(*_CLASS, speed_group=rank.over(_CLASS) if observed_speeds else pl.lit(0, pl.Int64))
        flows = keyed.unique().sort(keyed.columns)
        flow = keyed.join(flows.with_row_index(), on=keyed.columns, maintain_order="left")["index"].to_numpy()
        passages = np.bincount(flow, minlength=len(flows))

        def mean(values: Floats) -> Floats:
            return np.bincount(flow, values, len(flows)) / passages

        speed_kn = self.passages["speed_kn"].to_numpy()
        return flows.with_columns(
            passages=passages,
            ships_per_year=passages * DAYS_PER_YEAR / self.days,
            # Eq. 2 sums over 1 / V, which the harmonic mean keeps.
            speed_kn=1 / mean(1 / speed_kn) if observed_speeds else mean(speed_kn),
            **{name: mean(self.passages[name].to_numpy()) for name in ("length_m", "breadth_m")},
        ), flow.astype(np.int64)

    def _lateral_variants(self, lane: int, day_weights: Floats) -> Mixture:
        """One step of the fit on the weighted days. Too few passages keep the whole study's fit."""
        fitted, day = self.lateral[lane], self._column("day_number", lane)
        moments = moments_by_component(fitted, self.offsets_m(lane))
        daily = np.array([[np.bincount(day, part, self.days) for part in moment] for moment in moments])
        summed = (daily @ day_weights.T).swapaxes(1, 2)
        enough = summed[0].sum(axis=1, keepdims=True) >= MIN_FOR_NORMAL
        return refit(fitted, summed * enough)

    def _share_variants(self, day_weights: Floats) -> dict[Route, Floats]:
        shares, guessed = self.junctions
        seen: dict[Route, Floats] = {}
        total: dict[int, Floats] = {}
        for lane, onward in shares:
            days = self._column("day_number", lane)[self._column("next_lane", lane) == onward]
            seen[lane, onward] = day_weights @ np.bincount(days, minlength=self.days) * (lane not in guessed)
            total[lane] = total.get(lane, 0) + seen[lane, onward]
        return {
            route: np.where(total[route[0]] >= MIN_TURNS_SEEN, seen[route] / np.maximum(total[route[0]], 1), share)
            for route, share in shares.items()
        }

    @cached_property
    def _bounds(self) -> np.ndarray:
        return np.searchsorted(self.passages["lane"].to_numpy(), np.arange(len(self.network.lanes) + 1))

    def _column(self, name: str, lane: int) -> np.ndarray:
        return self.passages[name][int(self._bounds[lane]) : int(self._bounds[lane + 1])].to_numpy()
