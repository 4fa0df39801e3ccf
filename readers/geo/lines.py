"""The waypoints of a line from a GIS file: a leg of a network, or a route."""

from typing import Any

import shapely

from searisk.models.geodesy import wrapped_deg
from searisk.warehouse.errors import RefusedFileError


def waypoints(shape: Any, label: str) -> list[tuple[float, float]]:
    """Latitude and longitude. `label` names the line in messages."""
    if shape is None or shape.is_empty or shape.geom_type not in ("LineString", "MultiLineString"):
        raise RefusedFileError(f"{label} is not a line")
    points: list[tuple[float, float]] = []
    for part in shapely.get_parts(shape):
        own = [(lat, float(wrapped_deg(lon))) for lon, lat in shapely.get_coordinates(part).tolist()]
        # A GIS cuts a line at 180°; the point of the cut is no waypoint.
        if points and abs(own[0][0] - points[-1][0]) + abs(own[0][1] - points[-1][1]) > 1e-7:
            raise RefusedFileError(f"{label} has parts that do not follow on; give each its own name")
        points = (points[:-1] if points and points[-1][1] == -180 else points) + own[bool(points) :]
    return points
