"""The routes whose risk of besetting is wanted."""

from collections import Counter
from pathlib import Path

import pyarrow as pa

from searisk.readers.geo.lines import read_lines
from searisk.readers.reading import Reading
from searisk.warehouse.errors import RefusedFileError


def read_routes(path: Path) -> Reading:
    lines = read_lines(path, "route")
    if repeated := [name for name, count in Counter(line.name for line in lines).items() if count > 1]:
        raise RefusedFileError(f"several routes are named `{repeated[0]}`")
    if pointlike := [line.name for line in lines if len(set(line.points)) < 2]:
        raise RefusedFileError(f"route `{pointlike[0]}` has no length")
    points = [{"route": line.name, "lat": lat, "lon": lon} for line in lines for lat, lon in line.points]
    return Reading(len(lines), {"route_points": pa.Table.from_pylist(points)})
