"""The lines and areas that scenarios name."""

from pathlib import Path

import pyarrow as pa
import shapely

from searisk.readers.geo.features import NAME, read_features
from searisk.readers.geo.lines import waypoints
from searisk.readers.reading import Reading
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.tables.registry import table

_SIZES = ("width_m", "clearance_m")


def read_plans(path: Path) -> Reading:
    """Polygons may share a name, and are then one area."""
    file, rows = read_features(path, "plans", _SIZES, needs=[NAME], has_waypoints=True), []
    for one in file.named():
        if shapely.get_dimensions(one.shape) == 2:
            shape = shapely.make_valid(shapely.force_2d(one.shape), method="structure")
        else:
            points = waypoints(one.shape, f"plan `{one.name}`, which is no polygon,")
            if len(set(points)) < 2 or sum(other.name == one.name for other in file.features) > 1:
                raise RefusedFileError(f"the line `{one.name}` needs a length, and a name of its own")
            shape = shapely.LineString([point[::-1] for point in points])
        if wrong := [name for name in _SIZES if one.properties.get(name) and not one.metres(name) >= 0]:
            raise RefusedFileError(f"{wrong[0]} of `{one.name}` is no number of metres")
        sizes = {name: one.metres(name) if one.properties.get(name) else None for name in _SIZES}
        rows.append({"name": one.name, "geometry": shape.wkb} | sizes)
    return file.accounted_for(Reading(len(rows), {"plans": pa.Table.from_pylist(rows, table("plans").schema)}))
