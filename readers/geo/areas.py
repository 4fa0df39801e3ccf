"""The study's own areas: named polygons in any reference system."""

from pathlib import Path

import pyarrow as pa
import shapely

from searisk.readers.geo.features import NAME, POLYGONS, read_features
from searisk.readers.reading import Reading
from searisk.warehouse.errors import RefusedFileError


def read_areas(path: Path) -> Reading:
    file = read_features(path, "areas", dimension=POLYGONS, needs=[NAME])
    for one in file.named():
        if one.shape is None or one.shape.is_empty or one.shape.geom_type not in ("Polygon", "MultiPolygon"):
            raise RefusedFileError(f"area `{one.name}` is not a polygon")
        if one.name.lower() == "other":
            raise RefusedFileError("`other` is the name for everything outside the areas; rename that area")
    names = [one.name for one in file.features]
    shapes = shapely.make_valid(shapely.force_2d([one.shape for one in file.features]), method="structure")
    overlapping = [
        f"`{names[first]}` and `{names[second]}`"
        for first, second in shapely.STRtree(shapes).query(shapes, predicate="intersects").T
        if first < second and names[first] != names[second] and (shapes[first] & shapes[second]).area > 1e-6
    ]
    reading = Reading(len(names), {"areas": pa.table({"area": names, "geometry": shapely.to_wkb(shapes)})})
    return file.accounted_for(reading).warned(
        overlapping and f"{', '.join(overlapping[:5])} overlap; the first in the file wins"
    )
