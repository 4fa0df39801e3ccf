"""Shapes in longitude and latitude that keep their inside across 180° and around a pole."""

from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate

_WORLD = shapely.box(-180, -90, 180, 90)
_STRAIGHT_M, _MOST_POINTS = 500, 2000


def on_the_globe(shapes: Any) -> np.ndarray:
    """From a GeoSeries in any reference system."""
    if shapes.crs.is_projected:
        # A straight edge in the file's plane is a curve in degrees.
        least = _STRAIGHT_M / shapes.crs.axis_info[0].unit_conversion_factor
        shapes = shapes.segmentize(np.fmax(shapely.length(shapes.to_numpy()) / _MOST_POINTS, least))
    own = np.array(shapes.to_crs("EPSG:4326").to_numpy(), object)
    west, _, east, _ = shapely.bounds(own).T
    for at in np.flatnonzero((east - west > 180) | (west < -180) | (east > 180)):
        own[at] = shapely.union_all([_cut_at_180(part) for part in shapely.get_parts(own[at])])
    return own


def _cut_at_180(part: Any) -> Any:
    if part.geom_type == "Polygon":
        return _enclosed(part.exterior) - shapely.union_all([_enclosed(ring) for ring in part.interiors])
    points = np.column_stack(_unwrapped(part))
    return _in_the_world(shapely.LineString(points) if len(points) > 1 else shapely.Point(points[0]))


def _unwrapped(line: Any) -> tuple[np.ndarray, np.ndarray]:
    """Each edge goes the short way round, except one that spans the whole 360°."""
    lon, lat = shapely.get_coordinates(line).T
    change = np.diff(lon)
    wraps = (np.abs(change) > 180) & (np.abs(change) < 360)
    return lon - 360 * np.concatenate([[0], np.cumsum(wraps * np.sign(change))]), lat


def _enclosed(ring: Any) -> Any:
    lon, lat = _unwrapped(ring)
    if abs(lon[-1] - lon[0]) > 180:
        pole = np.copysign(90, lat.mean())
        lon, lat = np.append(lon, [lon[-1], lon[0]]), np.append(lat, [pole, pole])
    return _in_the_world(shapely.make_valid(shapely.Polygon(np.column_stack([lon, lat])), method="structure")).buffer(0)


def _in_the_world(shape: Any) -> Any:
    return shapely.union_all([translate(shape, xoff=turns * 360) & _WORLD for turns in (-1, 0, 1)])
