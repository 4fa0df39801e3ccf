"""Named lines from a GIS file: the legs of a network, or routes."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import shapely

from searisk.readers.geo.features import feature_names, read_features
from searisk.warehouse.errors import RefusedFileError

_YES, _NO = {"true", "yes", "y", "t", "x", "1", "1.0"}, {"false", "no", "n", "f", "0", "0.0", ""}


@dataclass(frozen=True)
class LineFeature:
    name: str
    points: list[tuple[float, float]]
    """Latitude and longitude."""
    properties: dict[str, str]
    """As text, and empty where not set."""

    def number(self, name: str) -> float:
        """Of metres. NaN if the property is no number, or one such as 1,500 that can be read in two ways."""
        try:
            return float(re.sub(r",(?!\d{3}$)", ".", re.sub(r"\s|m$", "", self.properties.get(name, ""))))
        except ValueError:
            return float("nan")

    def flag(self, name: str) -> bool:
        text = self.properties.get(name, "").lower()
        if text not in _YES | _NO:
            raise RefusedFileError(f"`{name}` of `{self.name}` is `{text}`, and must be true or false")
        return text in _YES


def read_lines(path: Path, what: str) -> list[LineFeature]:
    """`what` is the word for a line in messages."""
    features = read_features(path, prefer="LineString")
    names = feature_names(features)
    properties = features.drop(columns=features.geometry.name).astype(object).fillna("").to_dict("records")
    shapes = features.geometry.to_crs("EPSG:4326")
    return [
        LineFeature(name, _points(shape, f"{what} `{name}`"), {key: str(value).strip() for key, value in own.items()})
        for name, shape, own in zip(names, shapes, properties, strict=True)
    ]


def _points(shape: Any, label: str) -> list[tuple[float, float]]:
    if shape is None or shape.is_empty or shape.geom_type not in ("LineString", "MultiLineString"):
        raise RefusedFileError(f"{label} is not a line")
    points: list[tuple[float, float]] = []
    for part in shapely.get_parts(shape):
        own = [(lat, (lon + 180) % 360 - 180) for lon, lat in shapely.get_coordinates(part).tolist()]
        # A GIS cuts a line at 180°; the point of the cut is no waypoint.
        if points and abs(own[0][0] - points[-1][0]) + abs(own[0][1] - points[-1][1]) > 1e-7:
            raise RefusedFileError(f"{label} has parts that do not follow on; give each its own name")
        points = (points[:-1] if points and points[-1][1] == -180 else points) + own[bool(points) :]
    return points
