"""The one geometry: great circles, degrees as metres, longitudes across 180°, and grid cells."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Plane = NDArray[np.complex128]
"""Places, ways or velocities as east + north j."""

METRES_PER_NM = 1852.0
KNOT_MS = METRES_PER_NM / 3600
MEAN_RADIUS_M = 6_371_008.8
# Of a great circle, to within 0.6 %. Where that matters, `metres_per_degree` has the ellipsoid's.
METRES_PER_DEGREE = MEAN_RADIUS_M * np.pi / 180
# No degree on the ellipsoid is longer, so a bound made with it is safe.
LONGEST_DEGREE_M = 111_700
_RADIAN = np.pi / 180
_EQUATORIAL_RADIUS_NM = 6_378_137.0 / METRES_PER_NM
_ECCENTRICITY_SQUARED = 0.00669437999014
_SHORT_STEP_NM = 1.5


def wrapped_deg(deg: Any, middle_deg: Any = 0.0) -> Any:
    """The same longitude or angle, from 180° below `middle_deg` to just under 180° above it."""
    return deg - 360 * np.floor((deg - middle_deg + 180) / 360)


@dataclass(frozen=True)
class CellGrid:
    """A grid whose cells are twice as many degrees wide as high, and so are square at 60°."""

    cell_deg: float
    from_equator: bool = False
    """Rows count north from the equator and columns east from Greenwich, not from the North Pole and 180°."""

    @property
    def count(self) -> int:
        """Of rows, and likewise of columns."""
        return int(np.ceil(180 / self.cell_deg))

    def at(self, lat: Floats, lon: Floats) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """The row and column of each point."""
        along, east = (lat, wrapped_deg(lon)) if self.from_equator else (90 - lat, wrapped_deg(lon) + 180)
        row = np.minimum(along // self.cell_deg, self.count - 1)
        return row.astype(np.int32), (east // (2 * self.cell_deg)).astype(np.int32)

    def centres(self, row: Any, column: Any) -> tuple[Floats, Floats]:
        along, east = (np.asarray(row) + 0.5) * self.cell_deg, (np.asarray(column) + 0.5) * 2 * self.cell_deg
        return (along, east) if self.from_equator else (90 - along, wrapped_deg(east - 180))

    def area_km2(self, lat: Any) -> Floats:
        return np.asarray(2 * (METRES_PER_DEGREE / 1000 * self.cell_deg) ** 2 * np.cos(np.radians(lat)))


def great_circle_nm(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    """The haversine formula with WGS 84's local radii of curvature; one mean radius is 0.4 % short in the Arctic."""
    return _haversine_nm(lat2 - lat1, lon2 - lon1, np.cos(lat1 * _RADIAN) * np.cos(lat2 * _RADIAN))


def steps_along_nm(lat: Floats, lon: Floats) -> Floats:
    """`great_circle_nm` from each point to the next, with half as many cosines."""
    cosine = np.cos(lat * _RADIAN)
    return _haversine_nm(np.diff(lat), np.diff(lon), cosine[:-1] * cosine[1:])


def _haversine_nm(north_deg: Floats, east_deg: Floats, cosines: Floats) -> Floats:
    flattening = 1 - _ECCENTRICITY_SQUARED * (1 - cosines)
    north = np.sin(north_deg * (_RADIAN / 2)) * (1 - _ECCENTRICITY_SQUARED) / flattening
    haversine = north**2 + cosines * np.sin(east_deg * (_RADIAN / 2)) ** 2
    distance_nm: Floats = 2 * _EQUATORIAL_RADIUS_NM / np.sqrt(flattening) * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    return distance_nm


def unit_vectors(lat: Floats, lon: Floats) -> Floats:
    """Points as x, y and z along the first axis."""
    phi, lam = np.multiply(lat, _RADIAN), np.multiply(lon, _RADIAN)
    cosine = np.cos(phi)
    return np.stack([cosine * np.cos(lam), cosine * np.sin(lam), np.sin(phi)])


def lat_lon(vectors: Floats) -> tuple[Floats, Floats]:
    """The direction of vectors of any length."""
    x, y, z = vectors
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def along_great_circle(
    lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats, fraction: Floats, distance_nm: Floats | None = None
) -> tuple[Floats, Floats]:
    """The point at a fraction of the way from the first point to the second."""
    distance_nm = great_circle_nm(lat1, lon1, lat2, lon2) if distance_nm is None else distance_nm
    angle = np.maximum(distance_nm / _EQUATORIAL_RADIUS_NM, 1e-12)
    first, second = np.sin((1 - fraction) * angle), np.sin(fraction * angle)
    # Longitude is counted from the first point's, which saves its sine and cosine.
    phi1, phi2, lam = lat1 * _RADIAN, lat2 * _RADIAN, (lon2 - lon1) * _RADIAN
    outward = second * np.cos(phi2)
    x, y = first * np.cos(phi1) + outward * np.cos(lam), outward * np.sin(lam)
    lat = np.arctan2(first * np.sin(phi1) + second * np.sin(phi2), np.sqrt(x * x + y * y)) / _RADIAN
    return lat, wrapped_deg(lon1 + np.arctan2(y, x) / _RADIAN)


def along_steps(
    lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats, fraction: Floats, distance_nm: Floats
) -> tuple[Floats, Floats]:
    """`along_great_circle` to a millimetre, and several times as fast where most steps are short.

    A short step is straight in degrees but for a small bow, which follows from the equations of a geodesic.
    """
    north_deg, east_deg, bow = lat2 - lat1, lon2 - lon1, fraction * (1 - fraction) * _RADIAN
    middle = ((lat1 + lat2) * (_RADIAN / 2)).astype(np.float32)
    sine, cosine = np.sin(middle), np.cos(middle)
    lat = lat1 + fraction * north_deg + bow * east_deg**2 * (sine * cosine / 2)
    lon = wrapped_deg(lon1 + fraction * east_deg - bow * east_deg * north_deg * (sine / cosine))
    far = np.flatnonzero((distance_nm > _SHORT_STEP_NM * cosine) | (np.abs(east_deg) > 1))
    lat[far], lon[far] = along_great_circle(*(one[far] for one in (lat1, lon1, lat2, lon2, fraction, distance_nm)))
    return lat, lon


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


def surface_lat_lon(points: Floats) -> tuple[Floats, Floats]:
    """The inverse of `earth_centred_m`, in any unit of length."""
    x, y, z = points
    return np.degrees(np.arctan2(z, (1 - _ECCENTRICITY_SQUARED) * np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def metres_per_degree(lat: Floats) -> tuple[Floats, Floats]:
    """East and north, on WGS 84."""
    cosine = np.maximum(np.cos(lat * _RADIAN), 1e-7)
    flattening = 1 - _ECCENTRICITY_SQUARED * (1 - cosine**2)
    normal_m = _EQUATORIAL_RADIUS_NM * METRES_PER_NM * _RADIAN / np.sqrt(flattening)
    return normal_m * cosine, normal_m * (1 - _ECCENTRICITY_SQUARED) / flattening


def on_plane_m(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> tuple[Plane, Plane]:
    """Nearby points on the plane of the first, and the factor that turns a direction at the second onto that plane.

    The meridians converge as on the cone that touches the earth there, so this also holds over a pole.
    """
    middle, east_deg = (lat1 + lat2) / 2, wrapped_deg(lon2 - lon1)
    (east_m, north_m), half = metres_per_degree(middle), east_deg * np.sin(middle * _RADIAN) * (_RADIAN / 2) + 1e-30
    turn = np.cos(half) + 1j * np.sin(half)
    return (east_deg * east_m * turn.imag / half + 1j * ((lat2 - lat1) * north_m * turn.real)) * turn, turn * turn


def from_plane(lat: Floats, lon: Floats, place_m: Plane) -> tuple[Floats, Floats]:
    """The inverse of `on_plane_m`."""
    (east_m, north_m), sine = metres_per_degree(lat), np.sin(lat * _RADIAN) + 1e-30
    per_m = sine * _RADIAN / east_m
    from_apex = 1 + 1j * per_m * place_m
    north_deg = (2 * place_m.imag - per_m * np.abs(place_m) ** 2) / (1 + np.abs(from_apex)) / north_m
    return np.clip(lat + north_deg, -90, 90), wrapped_deg(lon + np.angle(from_apex) / sine / _RADIAN)
