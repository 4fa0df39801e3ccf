"""The study's own areas: named polygons in any reference system."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import shapely
from shapely.affinity import translate

from searisk.readers.geo.features import feature_names, read_features
from searisk.readers.reading import Reading
from searisk.warehouse.errors import RefusedFileError


def read_areas(path: Path) -> Reading:
    features = read_features(path, prefer="Polygon")
    names = feature_names(features)
    for name, shape in zip(names, features.geometry, strict=True):
        if shape is None or shape.is_empty or shape.geom_type not in ("Polygon", "MultiPolygon"):
            raise RefusedFileError(f"area `{name}` is not a polygon")
        if name.lower() == "other":
            raise RefusedFileError("`other` is the name for everything outside the areas; rename that area")
    if not features.crs.is_geographic:
        # A straight edge in the file's plane is a curve in degrees.
        features.geometry = features.geometry.segmentize(features.geometry.length.to_numpy() / 2000)
    shapes = [_cut_at_180(shape) for shape in features.to_crs("EPSG:4326").geometry]
    overlapping = [
        f"`{names[first]}` and `{names[second]}`"
        for first, second in shapely.STRtree(shapes).query(shapes, predicate="intersects").T
        if first < second and names[first] != names[second] and (shapes[first] & shapes[second]).area > 1e-6
    ]
    return Reading(
        len(names),
        {"areas": pa.table({"area": names, "geometry": shapely.to_wkb(shapes)})},
        warning=f"{', '.join(overlapping[:5])} overlap; the first in the file wins" if overlapping else None,
    )


def _cut_at_180(shape: Any) -> Any:
    parts = []
    for polygon in shapely.get_parts(shape):
        holes = shapely.union_all([_enclosed(ring) for ring in polygon.interiors])
        parts.append(_enclosed(polygon.exterior) - holes)
    return shapely.union_all(parts)


def _enclosed(ring: Any) -> Any:
    """What a ring encloses. Each edge goes the short way round, except one that spans the whole 360°."""
    lon, lat = shapely.get_coordinates(ring).T
    change = np.diff(lon)
    wraps = (np.abs(change) > 180) & (np.abs(change) < 360)
    lon = lon - 360 * np.concatenate([[0], np.cumsum(wraps * np.sign(change))])
    if abs(lon[-1] - lon[0]) > 180:
        pole = np.copysign(90, lat.mean())
        lon, lat = np.append(lon, [lon[-1], lon[0]]), np.append(lat, [pole, pole])
    polygon = shapely.make_valid(shapely.Polygon(np.column_stack([lon, lat])), method="structure")
    world = shapely.box(-180, -90, 180, 90)
    return shapely.union_all([translate(polygon, xoff=turns * 360) & world for turns in (-1, 0, 1)]).buffer(0)
