"""Which named area a position lies in."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import shapely

from searisk.models.geodesy import Floats, wrapped_deg
from searisk.traffic.steps import Indices, Mask
from searisk.warehouse.errors import UsageError

OTHER, ARCTIC = "other", "Arctic"


class Areas:
    """Polygons in longitude and latitude. Where they overlap, the first wins."""

    def __init__(self, named_shapes: Sequence[tuple[str, Any]]) -> None:
        self.names = [*dict.fromkeys(name for name, _ in named_shapes), OTHER]
        self._shapes = [(self.names.index(name), shape) for name, shape in named_shapes]
        shapely.prepare([shape for _, shape in named_shapes])

    def name_at(self, lat: Floats, lon: Floats) -> pl.Series:
        return pl.Series(self.names)[self.locate(lat, lon)]

    def hold(self, lat: Floats, lon: Floats) -> Mask:
        return self.locate(lat, lon) < len(self.names) - 1

    def locate(self, lat: Floats, lon: Floats) -> Indices:
        """Positions in `names`."""
        other = len(self.names) - 1
        found = np.full(len(lat), other)
        for area, shape in self._shapes:
            west, south, east, north = shape.bounds
            near = np.flatnonzero((lat >= south) & (lat <= north) & (found == other))
            x = wrapped_deg(lon[near], 180) if east > 180 else lon[near]
            in_box = (x >= west) & (x <= east)
            near = near[in_box]
            found[near[shapely.intersects_xy(shape, x[in_box], lat[near])]] = area
        return found


def study_areas(rows: pa.Table, regions: Sequence[str] = (ARCTIC,)) -> Areas:
    """The table `areas`, or the built-in seas if it is empty."""
    if rows.num_rows:
        return Areas(list(zip(rows["area"].to_pylist(), shapely.from_wkb(rows["geometry"].to_pylist()), strict=True)))
    return built_in_seas(regions)


def named_areas(rows: pa.Table, names: Sequence[str], setting: str) -> Areas:
    """Those of the table `areas` that a setting names."""
    known = rows["area"].to_pylist()
    if unknown := [name for name in names if name not in known]:
        raise UsageError(
            f"{setting} names `{unknown[0]}`, which is not in inputs/areas.geojson ({', '.join(known) or 'no areas'})."
        )
    shapes = shapely.from_wkb(rows["geometry"].to_pylist())
    return Areas([(name, shape) for name, shape in zip(known, shapes, strict=True) if name in names])


def built_in_seas(regions: Sequence[str] = (ARCTIC,)) -> Areas:
    seas = tomllib.loads(Path(__file__).with_name("seas.toml").read_text("utf-8"))
    wanted = (own for region, own in seas.items() if region in regions)
    return Areas([(name, shapely.Polygon(corners)) for own in wanted for name, corners in own.items()])
