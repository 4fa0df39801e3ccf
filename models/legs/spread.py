"""Where each type of ship lies across a lane, measured from the lane's own line and not from the drawn one.

1. Find the traffic's mean offset, width and course at each station of the leg.
2. Take those out of the offsets, which leaves a straight lane of even width, and fit that.
3. Fit each ship type too, and weigh its fit by how much better it is.
4. For overlaps, put the offset and width of each station back.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import expit

from searisk.models.geodesy import Floats
from searisk.models.legs.lateral import Mixture, component_gaps, component_overlaps, weighted_densities
from searisk.models.legs.lateral_fit import MIN_FOR_NORMAL, MIN_SPREAD_M, LateralFit, fit_lateral
from searisk.models.ship_types import SHIP_TYPES

# The overlap is so smooth in the breadth that it is read off a curve through these.
BREADTHS_M = np.array([1.0, 8, 18, 32, 60])
# The edges of bins of the gap between two tracks: fine near nothing, and then each a fixed share wider.
GAPS_M = 40 * np.sinh(np.linspace(-6.5, 6.5, 161))
# A station's width leans on the whole lane's as much as on so many passages.
_PRIOR_PASSAGES = 5
_MOST_OFFSETS, _LEAST_OWN_SHARE = 4000, 0.02

OwnFits = Mapping[str, tuple[Mixture, float]]
"""By ship type: its own distribution, and the weight of that against the whole direction's."""


@dataclass(frozen=True)
class Profiles:
    """One lane's passages, station by station as the leg is drawn. NaN is where a ship was not on the leg."""

    offset_m: Floats
    turned_deg: Floats
    ship_type: np.ndarray
    """Positions in SHIP_TYPES."""
    known: "Spread | None" = None
    """An earlier `spread` of these passages, which saves finding their line again."""

    @cached_property
    def is_present(self) -> np.ndarray:
        return ~np.isnan(self.offset_m)

    @cached_property
    def course_deg(self) -> Floats:
        """At each station, the median to starboard of the leg's. A boat that only looks in has little say."""
        if self.known:
            return self.known.course_deg
        if not len(self.turned_deg):
            return np.zeros(self.turned_deg.shape[1])
        order = np.argsort(self.turned_deg, axis=0)
        weights = self.is_present * self.is_present.sum(axis=1, keepdims=True)
        so_far = np.take_along_axis(weights, order, axis=0).cumsum(axis=0)
        middles = np.stack([(2 * so_far >= so_far[-1]).argmax(axis=0), (2 * so_far > so_far[-1]).argmax(axis=0)])
        return self._filled(np.take_along_axis(self.turned_deg, np.take_along_axis(order, middles, 0), 0).mean(axis=0))

    @cached_property
    def line_m(self) -> Floats:
        """The mean offset at each station, had every ship sailed all of the leg."""
        if self.known and len(self.offset_m) >= MIN_FOR_NORMAL:
            return self.known.line_m
        own_m = np.zeros((len(self.offset_m), 1))
        for _ in range(4):
            line_m = self._mean(self.offset_m - own_m, 0)
            own_m = self._mean(self.offset_m - line_m, 1)[:, None]
        return self._filled(np.where(self.is_present.any(axis=0), line_m, np.nan))

    @cached_property
    def middle_m(self) -> float:
        return float(self.line_m @ self.is_present.sum(axis=0) / max(self.is_present.sum(), 1))

    @cached_property
    def widening(self) -> Floats:
        """How much wider the lane is at each station, along its gate, than it is in the mean across its own course."""
        cosine, count = np.cos(np.radians(self.course_deg)), np.maximum(self.is_present.sum(axis=0) - 1, 0)
        squares_m2 = np.nansum(((self.offset_m - self.line_m) * cosine) ** 2, axis=0) + count * MIN_SPREAD_M**2
        mean_m2 = max(squares_m2.sum() / max(count.sum(), 1), MIN_SPREAD_M**2)
        return np.asarray(np.sqrt((squares_m2 / mean_m2 + _PRIOR_PASSAGES) / (count + _PRIOR_PASSAGES)) / cosine)

    def straightened_m(self, passage: np.ndarray, station: np.ndarray) -> Floats:
        """Some offsets, as on a straight lane of even width."""
        lane = self.known if self.known and len(self.offset_m) >= MIN_FOR_NORMAL else self
        return np.asarray(
            lane.middle_m + (self.offset_m[passage, station] - lane.line_m[station]) / lane.widening[station]
        )

    @cached_property
    def sample(self) -> tuple[np.ndarray, Floats, float]:
        """Offsets from all along the leg: their passages, their straightened values, and the count per passage."""
        passages, stations = self.offset_m.shape
        stride = int(np.clip(passages * stations // _MOST_OFFSETS, 1, stations))
        passage, station = np.nonzero(
            self.is_present & (np.add.outer(np.arange(passages), np.arange(stations)) % stride == 0)
        )
        return (
            passage,
            self.straightened_m(passage, station),
            len(passage) / (1 + int(np.count_nonzero(np.diff(passage)))),
        )

    def fit(self, width_m: float) -> LateralFit:
        return fit_lateral(self.sample[1], width_m, len(self.offset_m))

    def own_fits(self, whole: Mixture, width_m: float) -> dict[str, tuple[LateralFit, float]]:
        """A type's own distribution weighs as much as it is the more probable of the two, by BIC."""
        passage, offset_m, _ = self.sample
        fits = {}
        for number, count in enumerate(np.bincount(self.ship_type)):
            own_m = offset_m[self.ship_type[passage] == number]
            if min(count, len(own_m)) >= MIN_FOR_NORMAL and count < len(self.ship_type):
                fit = fit_lateral(own_m, width_m, count)
                own, shared = (
                    np.log(weighted_densities(one, own_m).sum(axis=0) + 1e-300).mean() for one in (fit.mixture, whole)
                )
                share = float(expit(count * (own - shared) - 1.5 * len(fit.mixture.weight) * np.log(count)))
                if share >= _LEAST_OWN_SHARE:
                    fits[SHIP_TYPES[number]] = fit, share
        return fits

    def spread(self, whole: Mixture, own: OwnFits) -> "Spread":
        counts = np.array([self.is_present[self.ship_type == number].sum(axis=0) for number in range(len(SHIP_TYPES))])
        presence = counts / np.maximum(counts.mean(axis=1, keepdims=True), 1e-9)
        if len(self.offset_m) < MIN_FOR_NORMAL:
            return Spread(whole, own, 0, 0 * self.line_m, np.ones(len(self.line_m)), self.course_deg, presence)
        return Spread(whole, own, self.middle_m, self.line_m, self.widening, self.course_deg, presence)

    def _mean(self, values: Floats, axis: int) -> Floats:
        return np.asarray(np.nansum(values, axis=axis) / np.maximum(self.is_present.sum(axis=axis), 1))

    @staticmethod
    def _filled(values: Floats) -> Floats:
        known = np.flatnonzero(~np.isnan(values))
        return np.interp(np.arange(len(values)), known, values[known]) if len(known) else np.zeros(len(values))


@dataclass(frozen=True)
class Spread:
    """One lane's distributions, and how they move and widen from station to station."""

    whole: Mixture
    own: OwnFits
    middle_m: float
    line_m: Floats
    widening: Floats
    course_deg: Floats
    presence: Floats
    """The traffic at a station as a multiple of its mean. Shape: (ship types, stations)."""
    _overlaps: dict[int, tuple["Spread", Floats]] = field(default_factory=dict, init=False, repr=False)
    _gaps: dict[tuple[int, int, int], tuple["Spread", Floats]] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def even(cls, whole: Mixture, stations: int) -> "Spread":
        """The same all along, and for all types."""
        ones = np.ones(stations)
        return cls(whole, {}, 0, 0 * ones, ones, 0 * ones, np.ones((len(SHIP_TYPES), stations)))

    def shifted(self, to_starboard_m: float) -> "Spread":
        own = {name: (mixture.shifted(to_starboard_m), share) for name, (mixture, share) in self.own.items()}
        return Spread(
            self.whole.shifted(to_starboard_m),
            own,
            self.middle_m + to_starboard_m,
            self.line_m + to_starboard_m,
            self.widening,
            self.course_deg,
            self.presence,
        )

    def overlaps(self, other: "Spread") -> Floats:
        """The chance that two hulls overlap, times path length over leg length. Shape: (types, types, breadths)."""
        if id(other) not in self._overlaps:
            (first, first_weights), (second, second_weights) = self._at_stations, other._at_stations
            within = component_overlaps(first, second, BREADTHS_M[:, None] / self._cosine, head_on=other is not self)
            by_type = first_weights @ within @ second_weights.T
            found = np.einsum("bktu,tk,uk->tub", by_type, self.presence / self._cosine, other.presence) / len(
                self.line_m
            )
            self._overlaps[id(other)] = other, found
        return self._overlaps[id(other)][1]

    def gaps(self, station: int, other: "Spread", other_station: int) -> Floats:
        """The chance of each gap to an oncoming ship, which is positive port to port. Shape: (types, types, bins)."""
        key = station, id(other), other_station
        if key not in self._gaps:
            (first, first_weights), (second, second_weights) = self._across(station), other._across(other_station)
            within = first_weights @ component_gaps(first, second, GAPS_M) @ second_weights.T
            self._gaps[key] = other, np.moveaxis(within, 0, -1).astype(np.float32)
        return self._gaps[key][1]

    def _across(self, station: int) -> tuple[Mixture, Floats]:
        """Square to the traffic's course, and not along the gate."""
        (parts, weights), cosine = self._at_stations, self._cosine[station]
        return replace(
            parts, centre_m=parts.centre_m[station] * cosine, spread_m=parts.spread_m[station] * cosine
        ), weights

    @property
    def _cosine(self) -> Floats:
        return np.cos(np.radians(self.course_deg))

    @cached_property
    def _at_stations(self) -> tuple[Mixture, Floats]:
        parts, weights = components_by_type(self.whole, self.own)
        centre_m = self.line_m[:, None] + (parts.centre_m - self.middle_m) * self.widening[:, None]
        return replace(parts, centre_m=centre_m, spread_m=parts.spread_m * self.widening[:, None]), weights


def components_by_type(whole: Mixture, own: OwnFits) -> tuple[Mixture, Floats]:
    """All components side by side, and each ship type's weights on them along the last two axes."""
    mixtures: Sequence[Mixture] = [whole, *(mixture for mixture, _ in own.values())]
    shares = np.zeros((len(SHIP_TYPES), len(mixtures)))
    for column, (name, (_, share)) in enumerate(own.items(), start=1):
        shares[SHIP_TYPES.index(name), column] = share
    shares[:, 0] = 1 - shares.sum(axis=1)
    weight, centre_m, spread_m = (
        np.concatenate([getattr(one, name) for one in mixtures], axis=-1) for name in ("weight", "centre_m", "spread_m")
    )
    parts = Mixture(weight, centre_m, spread_m, tuple(flag for one in mixtures for flag in one.is_uniform))
    return parts, weight[..., None, :] * np.repeat(shares, [len(one.is_uniform) for one in mixtures], axis=1)
