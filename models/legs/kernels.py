"""The two loops that take most of the leg model's time. The tests hold each against plain NumPy."""

import math

import numpy as np
from numpy.typing import NDArray

from searisk.models.compiled import compiled
from searisk.models.geodesy import Floats

_MAX_ITERATIONS, _LEAST_GAIN = 150, 0.005
# Numbers that all but underflow take the processor a hundred times as long.
_LEAST_EXPONENT = -600.0
_NORMAL_HEIGHT = (2 * math.pi) ** -0.5
_TAYLOR = tuple(1 / math.factorial(power) for power in range(13, -1, -1))


@compiled
def improve(mixtures: Floats, points_m: Floats, counts: Floats, least_spread_m: float) -> Floats:
    """Expectation-maximisation of several mixtures, in place, until none gains. Returns their log likelihoods.

    Shape: (mixtures, 3, components), for weight, centre and spread. The last component is a uniform over all points.
    """
    density, before = np.zeros((len(mixtures), len(points_m))), np.zeros((len(mixtures), len(points_m)))
    parts, shares = np.zeros((mixtures.shape[2], len(points_m))), np.zeros(len(points_m))
    gaining = 0
    for iteration in range(_MAX_ITERATIONS):
        density, before = before, density
        for one in range(len(mixtures)):
            _expect(mixtures[one], points_m, parts, density[one])
            for point in range(len(points_m)):
                shares[point] = counts[point] / density[one, point]
            _maximise(mixtures[one], points_m, parts, shares, least_spread_m)
        # Logarithms are slow, so the mixture that gained last is asked first.
        asked = 0
        while iteration and _log_sum(density[gaining], counts) - _log_sum(before[gaining], counts) < _LEAST_GAIN:
            gaining, asked = (gaining + 1) % len(mixtures), asked + 1
            if asked == len(mixtures):
                break
        if asked == len(mixtures):
            break
    likelihood = np.zeros(len(mixtures))
    for one in range(len(mixtures)):
        likelihood[one] = _log_sum(density[one], counts)
    return likelihood


@compiled
def _expect(mixture: Floats, points_m: Floats, parts: Floats, density: Floats) -> None:
    """Fills in each component's part of the density, and their sum."""
    uniform = len(parts) - 1
    parts[uniform] = mixture[0, uniform] / (2 * mixture[2, uniform])
    density[:] = parts[uniform, 0] + 1e-300
    for normal in range(uniform):
        weight, centre_m, per_m = mixture[0, normal], mixture[1, normal], 1 / mixture[2, normal]
        for point in range(len(points_m) if weight else 0):
            part = weight * per_m * _NORMAL_HEIGHT * _exp(-0.5 * ((points_m[point] - centre_m) * per_m) ** 2)
            parts[normal, point] = part
            density[point] += part


@compiled
def _maximise(mixture: Floats, points_m: Floats, parts: Floats, shares: Floats, least_spread_m: float) -> None:
    """`shares` are the points' counts over their density."""
    whole = 0.0
    for one in range(len(parts)):
        count = total_m = squares_m2 = 0.0
        for point in range(len(points_m) if mixture[0, one] else 0):
            own, apart_m = parts[one, point] * shares[point], points_m[point] - mixture[1, one]
            count, total_m, squares_m2 = count + own, total_m + own * apart_m, squares_m2 + own * apart_m**2
        mixture[0, one], whole = count, whole + count
        if count > 1e-6 and one < len(parts) - 1:
            mixture[1, one] += total_m / count
            mixture[2, one] = math.sqrt(max(squares_m2 / count - (total_m / count) ** 2, least_spread_m**2))
    for one in range(len(parts)):
        mixture[0, one] /= whole


@compiled
def _exp(exponent: float) -> float:
    """To twelve digits below 0. Unlike `math.exp` it is plain arithmetic, which runs on several numbers at once."""
    small, power = max(exponent, _LEAST_EXPONENT) * 2.0**-10, 0.0
    for factor in _TAYLOR:
        power = power * small + factor
    for _ in range(10):
        power *= power
    return power


@compiled
def _log_sum(density: Floats, counts: Floats) -> float:
    total = 0.0
    for point in range(len(counts)):
        total += counts[point] * math.log(density[point])
    return total


@compiled
def chances_within(
    reach_m: Floats, first: Floats, second: Floats, are_uniform: tuple[NDArray[np.bool_], ...], is_mirrored: bool
) -> Floats:
    """That the offsets of two components add to within a reach of 0. Shape: (variants, components, components).

    `first` and `second` are centres and spreads, of the shape (2, variants, components). If one mirrors the other,
    half of the pairs give the rest.
    """
    found = np.zeros((len(reach_m), first.shape[2], second.shape[2]))
    for variant in range(len(found)):
        for i in range(first.shape[2]):
            for j in range(i + 1 if is_mirrored else second.shape[2]):
                # The components are symmetric, so the lower tail serves for both, and it keeps its precision.
                apart_m = abs(first[0, variant, i] + second[0, variant, j])
                spreads = first[1, variant, i], are_uniform[0][i], second[1, variant, j], are_uniform[1][j]
                upper = _cdf_of_sum(reach_m[variant] - apart_m, *spreads)
                found[variant, i, j] = max(upper - _cdf_of_sum(-reach_m[variant] - apart_m, *spreads), 0.0)
                if is_mirrored:
                    found[variant, j, i] = found[variant, i, j]
    return found


@compiled
def _cdf_of_sum(x: float, a: float, a_is_uniform: bool, b: float, b_is_uniform: bool) -> float:
    if a_is_uniform and b_is_uniform:
        ramps = max(x + a + b, 0) ** 2 - max(x + a - b, 0) ** 2 - max(x + b - a, 0) ** 2 + max(x - a - b, 0) ** 2
        return ramps / (8 * a * b)
    if a_is_uniform or b_is_uniform:
        sd, half = (b, a) if a_is_uniform else (a, b)
        return sd / (2 * half) * (_normal_cdf_integral((x + half) / sd) - _normal_cdf_integral((x - half) / sd))
    return 0.5 * math.erfc(-x / math.sqrt(2 * (a * a + b * b)))


@compiled
def _normal_cdf_integral(z: float) -> float:
    return float(z * 0.5 * math.erfc(-z * 0.5**0.5) + _NORMAL_HEIGHT * math.exp(-0.5 * z * z))
