"""Straight lanes in traffic, the busiest first. Each is grown from a seed, and its traffic is then taken out."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from searisk.models.geodesy import Floats
from searisk.models.legs.chart import Points

_SEEDS, _JUDGES = 150, 20_000
_SEED_HALF_WIDTH_M, _SEED_HALF_LENGTH_M = 800, 8000
_ON_COURSE, _ALONG = np.radians(5), np.radians(10)
_BIN_M, _ACROSS_BIN_M = 1000, 100
_WIDEST_GAP_M, _WIDEST_M = 2000, 10_000
_FADED_SHARE = 0.2
SHORTEST_M = 4000
_MOST_TRIES = 150


@dataclass(frozen=True)
class Pieces:
    """Short pieces of tracks on a chart."""

    middle: Points
    heading: Points
    """Of length 1."""
    ships_m: Floats
    """Length, times how many ships a week the piece stands for."""

    def __getitem__(self, which: NDArray[np.bool_ | np.int64]) -> "Pieces":
        return Pieces(self.middle[which], self.heading[which], self.ships_m[which])

    def __len__(self) -> int:
        return len(self.middle)


@dataclass(frozen=True)
class Lane:
    start: complex
    end: complex
    width_m: float
    ships_per_week: float = 0.0

    @property
    def length_m(self) -> float:
        return abs(self.end - self.start)

    @property
    def heading(self) -> complex:
        return (self.end - self.start) / self.length_m

    def locate(self, points: Points) -> Points:
        """Metres ahead of the start, and to port."""
        return np.asarray((points - self.start) / self.heading)

    def holds(self, pieces: Pieces, angle: float, beyond_m: float = 0.0) -> NDArray[np.bool_]:
        """The pieces that lie in it and go along it, either way."""
        where = self.locate(pieces.middle)
        within = np.abs(where.real - self.length_m / 2) <= self.length_m / 2 + beyond_m
        return np.asarray(
            within & (np.abs(where.imag) <= self.width_m / 2) & _is_along(pieces.heading, self.heading, angle)
        )


def find_lanes(pieces: Pieces, min_ships_per_week: float) -> list[Lane]:
    rng, lanes = np.random.default_rng(0), []
    for _ in range(_MOST_TRIES):
        seed = _best_seed(pieces, rng) if len(pieces) else None
        if seed is None or seed.ships_per_week < min_ships_per_week / 4:
            break
        lane = seed
        for _ in range(6):
            lane = _grown(lane, pieces, (seed.start + seed.end) / 2)
        if lane.ships_per_week >= min_ships_per_week and lane.length_m >= max(SHORTEST_M, 1.5 * lane.width_m):
            lanes.append(lane)
            pieces = pieces[~replace(lane, width_m=1.3 * lane.width_m).holds(pieces, _ALONG, _BIN_M)]
        pieces = pieces[~seed.holds(pieces, _ON_COURSE)]
    return lanes


def _is_along(heading: Points, other: complex | Points, angle: float) -> NDArray[np.bool_]:
    return np.asarray(np.abs((heading * np.conj(other)).imag) <= np.sin(angle))


def _best_seed(pieces: Pieces, rng: np.random.Generator) -> Lane:
    judges, seeds = (pieces[rng.permutation(len(pieces))[:count]] for count in (_JUDGES, _SEEDS))
    where = (judges.middle - seeds.middle[:, None]) * np.conj(seeds.heading[:, None])
    near = (np.abs(where.real) <= _SEED_HALF_LENGTH_M) & (np.abs(where.imag) <= _SEED_HALF_WIDTH_M)
    support = (near & _is_along(judges.heading, seeds.heading[:, None], _ON_COURSE)) @ judges.ships_m
    best = support.argmax()
    half = seeds.heading[best] * _SEED_HALF_LENGTH_M
    ships = support[best] * len(pieces) / len(judges) / (2 * _SEED_HALF_LENGTH_M)
    return Lane(seeds.middle[best] - half, seeds.middle[best] + half, 2 * _SEED_HALF_WIDTH_M, ships)


def _grown(lane: Lane, pieces: Pieces, anchor: complex) -> Lane:
    """Turned to its ships' mean course, as wide as their spread, and as long as they keep to it."""
    own = pieces[lane.holds(pieces, _ALONG)]
    if not len(own):
        return lane
    # Squaring makes the two directions one.
    heading = lane.heading * np.sqrt((own.heading / lane.heading) ** 2 @ own.ships_m / own.ships_m.sum())
    middle, heading = np.average(own.middle, weights=own.ships_m), heading / abs(heading)
    along = pieces[_is_along(pieces.heading, heading, _ON_COURSE)]
    where, at = (along.middle - middle) / heading, (anchor - middle) / heading
    first_m, last_m = sorted(((end - middle) / heading).real for end in (lane.start, lane.end))

    beside = (where.real >= first_m) & (where.real <= last_m) & (np.abs(where.imag) < _WIDEST_M / 2)
    if not beside.any():
        return lane
    right_m, left_m = _run_around(
        where.imag[beside], along.ships_m[beside], at.imag, _ACROSS_BIN_M, 0.05, _WIDEST_GAP_M
    )
    inside = (where.imag >= right_m) & (where.imag <= left_m)
    first_m, last_m = _run_around(where.real[inside], along.ships_m[inside], at.real, _BIN_M, _FADED_SHARE, _BIN_M)
    ships = along.ships_m[inside & (where.real >= first_m) & (where.real <= last_m)].sum() / (last_m - first_m)
    ends = (middle + heading * complex(ahead_m, (left_m + right_m) / 2) for ahead_m in (first_m, last_m))
    return Lane(next(ends), next(ends), 1.2 * (left_m - right_m) + 400, ships)


def _run_around(
    values: Floats, weights: Floats, at: float, bin_m: float, share: float, gap_m: float
) -> tuple[float, float]:
    """The stretch about `at` in which a histogram stays above a share of its level there, short dips aside."""
    bins = np.floor(values / bin_m).astype(np.int64)
    lowest, start = bins.min(), int(np.clip(at // bin_m, bins.min(), bins.max()) - bins.min())
    histogram = np.bincount(bins - lowest, weights)
    level = histogram[max(start - 4, 0) : start + 5].max()
    full = np.flatnonzero((histogram >= share * level) & (histogram > 0))
    run = np.cumsum(np.append(0, (np.diff(full) - 1) * bin_m > gap_m))
    own = full[run == run[np.abs(full - start).argmin()]]
    return float((lowest + own[0]) * bin_m), float((lowest + own[-1] + 1) * bin_m)
