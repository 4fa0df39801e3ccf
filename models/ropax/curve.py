"""The F-N curve (Montewka et al. 2014, Eq. 16). Both ways to capsize are weighted, so neither has to be drawn."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from searisk.models.geodesy import Floats
from searisk.models.ropax.aftermath import Aftermath
from searisk.models.ropax.impact import Damage
from searisk.models.ropax.parameters import Parameters
from searisk.models.ropax.strikes import Strikes


class Estimate(NamedTuple):
    mean: Floats
    error: Floats
    """Monte Carlo standard error."""


def fatality_grid(parameters: Parameters) -> Floats:
    most = parameters.people_on_board[-1]
    grid = np.concatenate([np.arange(1, 10), np.arange(10, 100, 5), np.arange(100, most, 25), [most]])
    return np.unique(grid[grid <= most].astype(int)).astype(float)


def over_strikes(values: Floats, strikes: Strikes) -> Estimate:
    """The mean by location."""
    count = np.bincount(strikes.location)
    mean, square = (np.bincount(strikes.location, one) / count for one in (values, values**2.0))
    return Estimate(mean, np.sqrt(np.maximum(square - mean**2, 0) / count))


@dataclass(frozen=True)
class Exposures:
    """How often a year, by location, a RoPax lies open to the sea or without power."""

    flooding: Estimate
    dead_ship: Estimate

    @classmethod
    def of(cls, damage: Damage, strikes: Strikes) -> Self:
        shares = (
            over_strikes(one.astype(float), strikes) for one in (damage.open_to_the_sea, damage.machinery_probability)
        )
        return cls(*(Estimate(*(strikes.frequency_per_year * part for part in share)) for share in shares))

    @property
    def in_all(self) -> "Exposures":
        ways = (self.flooding, self.dead_ship)
        return Exposures(
            *(Estimate(way.mean.sum(keepdims=True), np.sqrt((way.error**2).sum(keepdims=True))) for way in ways)
        )


@dataclass(frozen=True)
class Severities:
    """Given each of those: the chance of each number of deaths or more, and last the expected deaths."""

    flooding: Estimate
    dead_ship: Estimate

    @classmethod
    def of(cls, aftermath: Aftermath, parameters: Parameters) -> Self:
        grid, rare = fatality_grid(parameters), np.full(parameters.draws, parameters.dead_ship_capsize_probability)
        return cls(
            _severity(aftermath.capsize_probability, aftermath.flooding_fatality_rate * aftermath.people, grid),
            _severity(rare, aftermath.dead_ship_fatality_rate * aftermath.people, grid),
        )


def yearly(exposures: Exposures, severities: Severities) -> Estimate:
    """By location: the yearly frequency of each number of deaths or more, and last the lives lost a year."""
    ways = (exposures.flooding, severities.flooding), (exposures.dead_ship, severities.dead_ship)
    variance = sum(
        np.outer(how_often.error, how_bad.mean) ** 2 + np.outer(how_often.mean, how_bad.error) ** 2
        for how_often, how_bad in ways
    )
    return Estimate(
        np.sum([np.outer(how_often.mean, how_bad.mean) for how_often, how_bad in ways], axis=0), np.sqrt(variance)
    )


def _severity(capsize: Floats, deaths: Floats, grid: Floats) -> Estimate:
    reached = np.searchsorted(grid, deaths, side="right")

    def moment(power: int) -> Floats:
        or_more = np.bincount(reached, capsize**power, len(grid) + 1)[::-1].cumsum()[::-1]
        return np.asarray(np.append(or_more[1:], ((capsize * deaths) ** power).sum()) / len(deaths))

    mean = moment(1)
    return Estimate(mean, np.sqrt(np.maximum(moment(2) - mean**2, 0) / len(deaths)))
