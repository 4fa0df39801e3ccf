"""The sea, the times to capsize and to get off, and the lives lost (Montewka et al. 2014, Sections 4.5 to 4.13)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from searisk.models.geodesy import Floats
from searisk.models.ropax.distributions import triangular, uniform
from searisk.models.ropax.impact import Mask
from searisk.models.ropax.parameters import RopaxParameters


@dataclass(frozen=True)
class Aftermath:
    """Nothing here depends on the impact, so it is drawn once for all collisions."""

    wave_m: Floats
    stability: NDArray[np.int64]
    is_day: Mask
    people: Floats
    capsize_probability: Floats
    """If the hull is open to the sea."""
    evacuation_min: Floats
    dead_ship_response_min: Floats
    flooding_capsize_min: Floats
    dead_ship_capsize_min: Floats
    flooding_fatality_rate: Floats
    dead_ship_fatality_rate: Floats
    """If the ship capsizes in that way."""


def draw_aftermath(parameters: RopaxParameters) -> Aftermath:
    wave, stability, day, people, evacuation, tugs, flooding, dead_ship = np.random.default_rng(
        [parameters.seed, 2]
    ).random((8, parameters.draws))
    so_far = np.append(0, np.cumsum(parameters.wave_probabilities))
    wave_m = np.interp(wave * so_far[-1], so_far, parameters.wave_bin_m * np.arange(len(so_far)))
    condition, is_day = (stability * len(parameters.capsize_bands_m)).astype(np.int64), day < parameters.day_share

    by_a1 = parameters.evacuation_rule == "table_a1"
    times_min = np.array(parameters.a1_evacuation_min if by_a1 else parameters.evacuation_min)
    is_rough = wave_m > (parameters.a1_rough_wave_m if by_a1 else parameters.rough_wave_m)
    evacuation_min = parameters.evacuation_scale * triangular(evacuation, times_min[2 * is_rough + ~is_day])
    tugs_min = uniform(tugs, parameters.tug_range_min) * np.where(
        wave_m < parameters.tug_rough_wave_m, 1, parameters.tug_rough_factor
    )
    response_min = tugs_min if parameters.dead_ship_response == "tugs" else evacuation_min

    rate_per_min = parameters.capsize_rate_per_min
    flooding_min = -np.log1p(flooding * np.expm1(-rate_per_min * parameters.longest_capsize_min)) / rate_per_min
    dead_ship_min = np.exp(parameters.dead_ship_log_mean_s + parameters.dead_ship_log_sd * ndtri(dead_ship)) / 60
    return Aftermath(
        wave_m,
        condition,
        is_day,
        triangular(people, parameters.people_on_board),
        capsize_probability(wave_m - parameters.stability_shift_m, np.array(parameters.capsize_bands_m)[condition]),
        evacuation_min,
        response_min,
        flooding_min,
        dead_ship_min,
        fatality_rate(flooding_min, evacuation_min, is_day, parameters),
        fatality_rate(dead_ship_min, response_min, is_day, parameters),
    )


def capsize_probability(wave_m: Floats, band_m: Floats) -> Floats:
    """Eq. 6: a logistic about the critical height, which goes from 1 % to 99 % over the band's width."""
    low, critical, high = band_m.T
    within = 0.5 + 0.5 * np.tanh(np.log(99) * (wave_m - critical) / (high - low))
    return np.select([wave_m < low, wave_m > high], [0, 1], within)


def fatality_rate(capsize_min: Floats, response_min: Floats, is_day: Mask, parameters: RopaxParameters) -> Floats:
    """Eq. 17; by Table A1, nobody survives a very quick capsize."""
    rate = np.maximum(1 - capsize_min / response_min, 0)
    if parameters.fatality_rule == "table_a1":
        rate[capsize_min < np.where(is_day, *parameters.total_loss_within_min)] = 1
    return rate
