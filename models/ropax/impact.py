"""What a collision does to the hull and the machinery (Montewka et al. 2014, Sections 4.2 to 4.7 and 4.12)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RegularGridInterpolator
from scipy.special import ndtri

from searisk.models.geodesy import Floats
from searisk.models.ropax.distributions import triangular, uniform
from searisk.models.ropax.parameters import RopaxParameters
from searisk.models.ropax.strikes import Strikes

Mask = NDArray[np.bool_]
_EVEN_UP_TO, _SLOPE_ENDS_AT = 0.75, 0.85


@dataclass(frozen=True)
class Impact:
    angle_deg: Floats
    location: Floats
    mass_ratio: Floats
    speed_kn: Floats
    limiting_speed_kn: Floats
    energy_share: Floats
    """Of the energy that the table's lightest ship would bring; 1 for heavier ones."""


@dataclass(frozen=True)
class Damage:
    angle_significant: Mask
    ruptured: Mask
    significant: Mask
    separated: Mask
    machinery_probability: Floats

    @property
    def open_to_the_sea(self) -> Mask:
        return self.significant & self.separated


def draw_impact(strikes: Strikes, parameters: RopaxParameters) -> Impact:
    shares = np.random.default_rng([parameters.seed, 1]).random((4, len(strikes.location)))
    low, high = parameters.angle_range_deg
    is_uniform = parameters.angle_distribution == "uniform"
    angle_deg = uniform(shares[0], (low, high)) if is_uniform else triangular(shares[0], (low, (low + high) / 2, high))
    if strikes.initial_speeds_kn:
        speed_kn = speed_after_evasion_kn(*strikes.initial_speeds_kn, angle_deg, shares[1], shares[2])
    else:
        row = np.searchsorted(parameters.speed_angle_limits_deg, angle_deg)
        speed_kn = np.take(parameters.speed_means_kn, row) + np.take(parameters.speed_sds_kn, row) * ndtri(shares[1])
    location = shares[3] - 0.5
    ratio, held_to = strikes.mass_ratio, strikes.held_to_ratio
    limit_kn = limiting_speed_kn(location, angle_deg, ratio, parameters, held_to)
    speed_kn = parameters.speed_scale * np.maximum(speed_kn, 0)
    return Impact(angle_deg, location, ratio, speed_kn, limit_kn, _energy_share(ratio, parameters, held_to))


def speed_after_evasion_kn(
    striking_kn: Floats, struck_kn: Floats, angle_deg: Floats, striking_share: Floats, struck_share: Floats
) -> Floats:
    """Section 4.2: the striking ship's speed is even up to 75 % and then tails off; the struck one's falls from 0."""
    even_share = 2 * _EVEN_UP_TO / (1 + _EVEN_UP_TO)
    tail = 1 - (1 - _EVEN_UP_TO) * np.sqrt((1 - striking_share) / (1 - even_share))
    a_kn = striking_kn * np.where(striking_share < even_share, striking_share / even_share * _EVEN_UP_TO, tail)
    b_kn = struck_kn * triangular(struck_share, (0, 0, 1))
    return np.asarray(np.hypot(a_kn - b_kn * np.cos(np.radians(angle_deg)), b_kn * np.sin(np.radians(angle_deg))))


def limiting_speed_kn(
    location: Floats, angle_deg: Floats, mass_ratio: Floats, parameters: RopaxParameters, held_to_ratio: float = 0.0
) -> Floats:
    """Table 3, scaled for the share of the energy that deforms (Section 4.3).

    The step of Eq. 5 is kept where the table is held as in the paper, and is otherwise a slope.
    """
    axes = parameters.striking_locations, parameters.striking_angles_deg
    where = tuple(
        np.clip(values, min(axis), max(axis)) for values, axis in zip((location, 90 - angle_deg), axes, strict=True)
    )
    at_equal_mass_kn = RegularGridInterpolator(axes, np.array(parameters.limiting_speeds_kn))(where)
    ratios, factors = np.transpose(parameters.energy_factors)
    heavy_from = ratios[0] * (1 - 1e-12 if held_to_ratio else _SLOPE_ENDS_AT)
    heavy = np.interp(mass_ratio, [heavy_from, ratios[0]], [parameters.heavy_striker_factor, 1])
    energy = np.interp(mass_ratio, ratios, factors) * _energy_share(mass_ratio, parameters, held_to_ratio)
    return np.asarray(parameters.strength_scale * heavy * at_equal_mass_kn / np.sqrt(energy))


def _energy_share(mass_ratio: Floats, parameters: RopaxParameters, held_to_ratio: float) -> Floats:
    """The energy that can deform goes with the two ships' reduced mass, and so with 1 / (1 + ratio)."""
    return np.asarray(np.minimum((1 + max(parameters.energy_factors[-1][0], held_to_ratio)) / (1 + mass_ratio), 1))


def damage_of(impact: Impact, parameters: RopaxParameters) -> Damage:
    """Eq. 4, 7, 8 and 13, or Table A1's rules."""
    speed_kn, ratio = impact.speed_kn, impact.mass_ratio
    low, high = parameters.significant_angles_deg
    square_on = (impact.angle_deg > low) & (impact.angle_deg < high)
    ruptured = speed_kn >= impact.limiting_speed_kn
    hard = square_on & (speed_kn > parameters.damage_speed_factor * impact.limiting_speed_kn)
    significant, separated = hard, hard & (ratio < parameters.separation_mass_ratio)
    if parameters.damage_rule == "table_a1":
        significant = square_on & (speed_kn > parameters.a1_damage_speed_kn) & (ratio < parameters.a1_damage_mass_ratio)
    if parameters.separation_rule == "table_a1":
        separated = ~(square_on & (speed_kn > parameters.a1_stuck_speed_kn) & (ratio < parameters.a1_stuck_mass_ratio))
    machinery = parameters.machinery_share * np.where(ruptured, 1, parameters.shock_failure_probability)
    if parameters.machinery_probability is not None:
        machinery[:] = parameters.machinery_probability
    machinery *= np.where(ruptured, 1, impact.energy_share)
    return Damage(square_on, ruptured, ruptured & significant, separated, machinery)
