"""The F-N curve (Montewka et al. 2014, Eq. 16). Both ways to capsize are weighted, so neither has to be drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from searisk.models.geodesy import Floats
from searisk.models.ropax.aftermath import Aftermath
from searisk.models.ropax.impact import Damage, Mask
from searisk.models.ropax.parameters import RopaxParameters
from searisk.models.ropax.strikes import Load, Strikes


class CurveEstimate(NamedTuple):
    mean: Floats
    error: Floats
    """Monte Carlo standard error."""


def most_on_board(parameters: RopaxParameters, loads: Sequence[Load]) -> int:
    return max(round(load.factor * (1 if load.is_count else parameters.people_on_board[-1])) for load in loads)


def fatality_grid(parameters: RopaxParameters, loads: Sequence[Load] = (Load(),)) -> Floats:
    most = max(most_on_board(parameters, loads), 1)
    grid = np.concatenate([np.arange(1, 10), np.arange(10, 100, 5), np.arange(100, most, 25), [most]])
    return np.unique(grid[grid <= most].astype(int)).astype(float)


def over_strikes(values: Floats, strikes: Strikes) -> CurveEstimate:
    """The mean by location, in a part for each load."""
    count, loads = np.bincount(strikes.location)[:, None], len(strikes.loads)
    cell = strikes.location * loads + strikes.load
    mean, square = (
        np.bincount(cell, one, len(count) * loads).reshape(-1, loads) / count for one in (values, values**2.0)
    )
    return CurveEstimate(mean, np.sqrt(np.maximum(square - mean**2, 0) / count))


@dataclass(frozen=True)
class Exposures:
    """How often a year, by location and load, a RoPax lies open to the sea or without power."""

    flooding: CurveEstimate
    dead_ship: CurveEstimate

    @classmethod
    def of(cls, damage: Damage, strikes: Strikes, among: Mask | float = 1.0) -> Self:
        shares = (
            over_strikes(one.astype(float) * among, strikes)
            for one in (damage.open_to_the_sea, damage.machinery_probability)
        )
        return cls(
            *(CurveEstimate(*(strikes.frequency_per_year[:, None] * part for part in share)) for share in shares)
        )

    @property
    def in_all(self) -> "Exposures":
        ways = (self.flooding, self.dead_ship)
        return Exposures(
            *(
                CurveEstimate(way.mean.sum(0, keepdims=True), np.sqrt((way.error**2).sum(0, keepdims=True)))
                for way in ways
            )
        )


@dataclass(frozen=True)
class Severities:
    """Given each of those, by load: the chance of each number of deaths or more, and last the expected deaths."""

    flooding: CurveEstimate
    dead_ship: CurveEstimate

    @classmethod
    def of(cls, aftermath: Aftermath, parameters: RopaxParameters, loads: Sequence[Load]) -> Self:
        grid = fatality_grid(parameters, loads)
        rare = np.full(parameters.draws, parameters.dead_ship_capsize_probability)
        return cls(
            _severity(aftermath.capsize_probability, aftermath.flooding_fatality_rate, aftermath.people, grid, loads),
            _severity(rare, aftermath.dead_ship_fatality_rate, aftermath.people, grid, loads),
        )


def yearly(exposures: Exposures, severities: Severities) -> CurveEstimate:
    """By location: the yearly frequency of each number of deaths or more, and last the lives lost a year."""
    ways = (exposures.flooding, severities.flooding), (exposures.dead_ship, severities.dead_ship)
    variance = sum(
        how_often.error**2 @ how_bad.mean**2 + (how_often.mean @ how_bad.error) ** 2 for how_often, how_bad in ways
    )
    return CurveEstimate(
        np.sum([how_often.mean @ how_bad.mean for how_often, how_bad in ways], axis=0), np.sqrt(variance)
    )


def _severity(capsize: Floats, rate: Floats, people: Floats, grid: Floats, loads: Sequence[Load]) -> CurveEstimate:
    factor, is_count = np.array([load.factor for load in loads]), np.array([load.is_count for load in loads])
    moments = np.zeros((2, len(loads), len(grid) + 1))
    for counted in np.unique(is_count):
        own, deaths = is_count == counted, rate if counted else rate * people
        limits, at = np.unique(grid / factor[own, None], return_inverse=True)
        reached = np.searchsorted(limits, deaths, side="right")
        for power in (1, 2):
            or_more = np.bincount(reached, capsize**power, len(limits) + 1)[::-1].cumsum()[::-1]
            moments[power - 1, own, :-1] = or_more[1:][at].reshape(-1, len(grid))
            moments[power - 1, own, -1] = ((capsize * deaths) ** power).sum() * factor[own] ** power
    mean, square = moments / len(rate)
    return CurveEstimate(mean, np.sqrt(np.maximum(square - mean**2, 0) / len(rate)))
