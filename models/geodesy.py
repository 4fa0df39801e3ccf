"""Distances and directions along great circles."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

METRES_PER_NM = 1852.0
MEAN_RADIUS_M = 6_371_008.8
_EQUATORIAL_RADIUS_NM = 6_378_137.0 / METRES_PER_NM
_ECCENTRICITY_SQUARED = 0.00669437999014


def great_circle_nm(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    """The haversine formula with WGS 84's local radii of curvature; one mean radius is 0.4 % short in the Arctic."""
    half_radian = np.pi / 360
    cosines = np.cos(np.radians(lat1)) * np.cos(np.radians(lat2))
    flattening = 1 - _ECCENTRICITY_SQUARED * (1 - cosines)
    north = np.sin((lat2 - lat1) * half_radian) * (1 - _ECCENTRICITY_SQUARED) / flattening
    haversine = north**2 + cosines * np.sin((lon2 - lon1) * half_radian) ** 2
    distance_nm: Floats = 2 * _EQUATORIAL_RADIUS_NM / np.sqrt(flattening) * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    return distance_nm


def unit_vectors(lat: Floats, lon: Floats) -> Floats:
    """Points as x, y and z along the first axis."""
    phi, lam = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])


def lat_lon(vectors: Floats) -> tuple[Floats, Floats]:
    """The direction of vectors of any length."""
    x, y, z = vectors
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def along_great_circle(
    lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats, fraction: Floats
) -> tuple[Floats, Floats]:
    """The point at a fraction of the way from the first point to the second."""
    angle = np.maximum(great_circle_nm(lat1, lon1, lat2, lon2) / _EQUATORIAL_RADIUS_NM, 1e-12)
    return lat_lon(
        np.sin((1 - fraction) * angle) * unit_vectors(lat1, lon1) + np.sin(fraction * angle) * unit_vectors(lat2, lon2)
    )


def bearing_deg(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    """The course at the first point towards the second, clockwise from north."""
    phi1, phi2, lam = np.radians(lat1), np.radians(lat2), np.radians(lon2 - lon1)
    north = np.cos(phi1) * np.sin(phi2) - np.sin(phi1) * np.cos(phi2) * np.cos(lam)
    bearing: Floats = np.degrees(np.arctan2(np.sin(lam) * np.cos(phi2), north)) % 360
    return bearing


def earth_centred_m(lat: Floats, lon: Floats) -> Floats:
    """Points on WGS 84 as x, y and z along the first axis."""
    vectors = unit_vectors(lat, lon)
    vectors *= _EQUATORIAL_RADIUS_NM * METRES_PER_NM / np.sqrt(1 - _ECCENTRICITY_SQUARED * vectors[2] ** 2)
    vectors[2] *= 1 - _ECCENTRICITY_SQUARED
    return vectors
