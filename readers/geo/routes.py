"""The routes whose risk of besetting is wanted."""

from collections import Counter
from itertools import groupby
from pathlib import Path

import pyarrow as pa

from searisk.models.geodesy import wrapped_deg
from searisk.readers.file_kind import vector_suffix
from searisk.readers.geo.features import LINES, Feature, read_features
from searisk.readers.geo.lines import waypoints
from searisk.readers.reading import Reading
from searisk.warehouse.errors import RefusedFileError


def read_routes(path: Path) -> Reading:
    file = read_features(path, "routes", dimension=LINES)
    if not vector_suffix(path) and all(one.shape.geom_type == "Point" for one in file.features):
        lines = _joined(file.features)
    else:
        lines = [(one.name, waypoints(one.shape, f"route `{one.name}`")) for one in file.named()]
    if repeated := [name for name, count in Counter(name for name, _ in lines).items() if count > 1]:
        raise RefusedFileError(f"several routes are named `{repeated[0]}`")
    if pointlike := [name for name, points in lines if len(set(points)) < 2]:
        raise RefusedFileError(f"route `{pointlike[0]}` has no length")
    rows = [{"route": name, "lat": lat, "lon": lon} for name, points in lines for lat, lon in points]
    return file.accounted_for(Reading(len(lines), {"route_points": pa.Table.from_pylist(rows)}))


def _joined(rows: list[Feature]) -> list[tuple[str, list[tuple[float, float]]]]:
    """A table of waypoints. Names that never repeat are those of the waypoints, on one route."""
    is_one = len({one.name for one in rows}) == len(rows)
    routes = groupby(rows, lambda one: "route" if is_one else one.name or "route")
    return [(name, [(one.shape.y, float(wrapped_deg(one.shape.x))) for one in own]) for name, own in routes]
