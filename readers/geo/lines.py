"""Named lines from a GIS file: the legs of a network, or routes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import shapely

from searisk.models.geodesy import wrapped_deg
from searisk.readers.geo.features import Feature, feature_names, properties_of, read_features
from searisk.warehouse.errors import RefusedFileError


@dataclass(frozen=True)
class LineFeature(Feature):
    points: list[tuple[float, float]]
    """Latitude and longitude."""


def read_lines(path: Path, what: str) -> list[LineFeature]:
    """`what` is the word for a line in messages."""
    features = read_features(path, prefer="LineString")
    own, shapes = properties_of(features, feature_names(features)), features.geometry.to_crs("EPSG:4326")
    return [
        LineFeature(one.name, one.properties, _points(shape, f"{what} `{one.name}`"))
        for one, shape in zip(own, shapes, strict=True)
    ]


def _points(shape: Any, label: str) -> list[tuple[float, float]]:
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
