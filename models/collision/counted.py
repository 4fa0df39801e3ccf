"""From counted passages to a traffic model, and to that model under other weights of the days or the ships."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from searisk.models.collision.candidates import DAYS_PER_YEAR
from searisk.models.collision.intervals import ship_weights
from searisk.models.collision.junctions import MIN_TURNS_SEEN, Route, junction_shares
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.geodesy import Floats
from searisk.models.legs.lateral import Mixture
from searisk.models.legs.lateral_fit import MIN_FOR_NORMAL, LateralFit, fit_lateral, moments_by_component, refit
from searisk.models.legs.network import Network, leg_numbers_of
from searisk.models.legs.spread import OwnFits

_CLASS = ["lane", "ship_type", "length_class"]
_SPEED_GROUPS = 5
UNHEARD_LANE = -2


@dataclass(frozen=True)
class Weighting:
    """Several weightings of the passages, through their days or their ships."""

    weights: Floats
    """Weightings by days or ships."""
    unit: np.ndarray
    """The day or ship of each passage."""
    days: Floats
    """The time that each weighting stands for. Shape: (weightings, legs)."""

    def sums(self, passage: Any, column: Any, values: Any, columns: int) -> Floats:
        """Weightings by columns: the weighted sums of some passages' values."""
        unit = self.unit[passage]
        rows = csr_array(
            (np.broadcast_to(values, unit.shape), (np.broadcast_to(column, unit.shape), unit)),
            (columns, self.weights.shape[1]),
        )
        return np.asarray(rows @ self._by_unit).T

    @cached_property
    def _by_unit(self) -> Floats:
        return np.ascontiguousarray(self.weights.T)


@dataclass(frozen=True)
class Variants:
    """A model's traffic under several weightings, which lie along the first axis."""

    ships_per_year: Floats
    lateral: Callable[[int], tuple[Mixture, OwnFits]]
    """Of a lane."""
    shares: Mapping[Route, Floats]


@dataclass(frozen=True)
class CountedTraffic:
    """By the paper's rules."""

    network: Network
    passages: pl.DataFrame
    """In order of `lane`: day_number, ship_type, length_class, speed_kn, length_m, breadth_m, offset_m, and
    next_lane, which is -1 where the ship was not seen to go on, and UNHEARD_LANE where it could not have been."""
    days: int
    known_lateral: Sequence[Mixture] | None = None
    """An earlier fit to these passages, which saves making it again."""
    observed_days: Floats | None = None
    """How much of each day was observed, if not all. Shape: (days, legs)."""

    @cached_property
    def fits(self) -> list[LateralFit]:
        return [fit_lateral(self.offsets_m(lane), self.network.leg_of(lane).width_m) for lane in self.network.lanes]

    @cached_property
    def lateral(self) -> Sequence[Mixture]:
        return self.known_lateral or [fit.mixture for fit in self.fits]

    @cached_property
    def turns(self) -> dict[Route, int]:
        counts = self.passages["lane", "next_lane"].filter(pl.col("next_lane") >= 0).group_by(pl.all()).len()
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

    def by_days(self, day_weights: Floats) -> Weighting:
        return Weighting(day_weights, self.passages["day_number"].to_numpy(), day_weights @ self.day_shares)

    def by_ships(self, draws: int, seed: int) -> Weighting:
        weights = ship_weights(self.ship_numbers.max(initial=0) + 1, draws, seed)
        return Weighting(weights, self.ship_numbers, np.tile(self.leg_days, (draws, 1)))

    def variants(self, weighting: Weighting, *, observed_speeds: bool = False) -> Variants:
        """Counts, lateral distributions and junction shares follow the weights; a class keeps its speed and size."""
        flows, flow = self.flows(observed_speeds)
        counts = weighting.sums(slice(None), flow, self.leg_shares, len(flows))
        days = weighting.days[:, leg_numbers_of(flows["lane"].to_numpy())]
        # A leg that was silent on all of the chosen days is taken to have had its usual traffic.
        return Variants(
            np.where(days > 0, counts * (DAYS_PER_YEAR / np.maximum(days, 1e-9)), flows["ships_per_year"].to_numpy()),
            lru_cache(2)(partial(self._lateral_variants, weighting)),
            self._share_variants(weighting),
        )

    @cached_property
    def leg_shares(self) -> Floats:
        return np.ones(len(self.passages))

    @cached_property
    def ship_numbers(self) -> np.ndarray:
        return _numbered(self.passages["ship_id"])

    def flows(self, observed_speeds: bool) -> tuple[pl.DataFrame, np.ndarray]:
        """The flows, and each passage's row in them."""
        if observed_speeds not in self._known_flows:
            self._known_flows[observed_speeds] = self._flows(observed_speeds)
        return self._known_flows[observed_speeds]

    @cached_property
    def _known_flows(self) -> dict[bool, tuple[pl.DataFrame, np.ndarray]]:
        return {}

    def _flows(self, observed_speeds: bool) -> tuple[pl.DataFrame, np.ndarray]:
        # As one number, since a join on texts takes a gigabyte for a year of a busy port.
        key = self.passages["lane"].to_numpy().astype(np.int64)
        for name in _CLASS[1:]:
            key = key * max(self.passages[name].n_unique(), 1) + _numbered(self.passages[name])
        speed_group = np.zeros(len(key), np.int64)
        if observed_speeds:
            order, counts = np.lexsort((self.passages["speed_kn"].to_numpy(), key)), np.bincount(key)
            rank = np.arange(len(key)) - (np.cumsum(counts) - counts)[key[order]]
            speed_group[order] = rank * _SPEED_GROUPS // counts[key[order]]
        _, first, flow = np.unique(key * _SPEED_GROUPS + speed_group, return_index=True, return_inverse=True)
        flows = self.passages.select(_CLASS)[first].with_columns(speed_group=speed_group[first])
        shares = np.bincount(flow, self.leg_shares, len(flows))

        def mean(values: Floats) -> Floats:
            return np.bincount(flow, values * self.leg_shares, len(flows)) / shares

        speed_kn = self.passages["speed_kn"].to_numpy()
        return flows.with_columns(
            passages=np.bincount(flow, minlength=len(flows)),
            ships_per_year=shares * DAYS_PER_YEAR / self.leg_days[leg_numbers_of(flows["lane"].to_numpy())],
            # Eq. 2 sums over 1 / V, which the harmonic mean keeps.
            speed_kn=1 / mean(1 / speed_kn) if observed_speeds else mean(speed_kn),
            **{name: mean(self.passages[name].to_numpy()) for name in ("length_m", "breadth_m")},
        ), flow.astype(np.int64)

    @property
    def leg_days(self) -> Floats:
        """The time for which each leg was observed."""
        return np.asarray(np.maximum(self.day_shares.sum(axis=0), 1e-9))

    @cached_property
    def typical_days(self) -> tuple[float, float]:
        """For a passage on average: on how many days its leg was observed, and how many whole days that makes."""
        weights = np.bincount(leg_numbers_of(self.passages["lane"].to_numpy()), minlength=len(self.network.legs))
        by_leg = np.stack([(self.day_shares > 0).sum(axis=0), self.leg_days])
        days, whole_days = np.average(by_leg, axis=1, weights=weights / self.leg_days + 1e-12)
        return round(float(days), 6), float(whole_days)

    @property
    def day_shares(self) -> Floats:
        return np.ones((self.days, len(self.network.legs))) if self.observed_days is None else self.observed_days

    def _lateral_variants(self, weighting: Weighting, lane: int) -> tuple[Mixture, OwnFits]:
        passage = np.arange(*self._bounds[lane : lane + 2])
        return refitted(self.lateral[lane], weighting, passage, self.offsets_m(lane)), {}

    def _share_variants(self, weighting: Weighting) -> dict[Route, Floats]:
        shares, guessed = self.junctions
        seen: dict[Route, Floats] = {}
        total: dict[int, Floats] = {}
        for lane, onward in shares:
            passage = self._bounds[lane] + np.flatnonzero(self._column("next_lane", lane) == onward)
            seen[lane, onward] = weighting.sums(passage, 0, float(lane not in guessed), 1)[:, 0]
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


def _numbered(texts: pl.Series) -> np.ndarray:
    """From 0, in their order."""
    texts = texts.cast(pl.String)
    return texts.cast(pl.Enum(texts.unique().sort())).to_physical().to_numpy().astype(np.int64)


def refitted(
    fitted: Mixture, weighting: Weighting, passage: np.ndarray, offset_m: Floats, per_passage: float = 1
) -> Mixture:
    """One step of the fit under each weighting. Too few passages keep the whole study's fit."""
    moments = moments_by_component(fitted, offset_m).reshape(3 * len(fitted.weight), -1)
    units, unit = np.unique(weighting.unit[passage], return_inverse=True)
    by_unit = np.array([np.bincount(unit, one, len(units)) for one in moments])
    summed = weighting.weights[:, units] @ by_unit.T
    summed = summed.reshape(len(summed), 3, -1).swapaxes(0, 1) / per_passage
    # The shares of exactly enough passages may add up to a hair less.
    return refit(fitted, summed * (summed[0].sum(axis=1, keepdims=True) >= MIN_FOR_NORMAL - 1e-9))
