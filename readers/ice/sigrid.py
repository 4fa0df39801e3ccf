"""Ice charts in SIGRID-3, turned into grids."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyproj import CRS, Transformer
from rasterio import Affine
from rasterio.features import rasterize

from searisk.readers.ice.layer import IceLayer, grid_around, polar_crs, required_period
from searisk.readers.vocabulary import vocabulary
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.ice_field import FULL_COVER, LAND, MISSING, IceField

_MOST_CELLS_A_SIDE = 2500
_LONGEST_EDGE_DEG = 0.2


def read_chart(path: Path) -> IceLayer:
    try:
        with warnings.catch_warnings(action="ignore"):
            about, rows = pyogrio.read_arrow(path)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, OSError) as error:
        raise RefusedFileError("it is a shapefile that is damaged or lacks its .shx") from error
    shapes = shapely.from_wkb(rows[about["geometry_name"] or "wkb_geometry"].to_numpy(), on_invalid="ignore")
    rows = rows.rename_columns([name.upper() for name in rows.column_names])
    if "CT" not in rows.column_names or not about["crs"]:
        raise RefusedFileError("it is no SIGRID-3 chart: it needs a .dbf with the field CT, and a .prj")
    if shapely.is_missing(shapes).any() or not len(shapes):
        raise RefusedFileError("it is a shapefile that is empty, damaged or cut short")
    crs, rings = _on_a_plane(shapes, CRS(about["crs"]))
    points = np.concatenate([ring for own in rings for ring in own])
    grid = grid_around(
        crs, points[:, 0], points[:, 1], 1000 * float(np.ceil(np.ptp(points, axis=0).max() / 1000 / _MOST_CELLS_A_SIDE))
    )
    # All of a polygon's rings go in as one, so that it does not matter which are holes. The smallest is drawn last.
    order = np.argsort([-max(shapely.area(shapely.polygons(ring)) for ring in own) for own in rings], kind="stable")
    polygons = [
        ({"type": "Polygon", "coordinates": [ring.tolist() for ring in rings[number]]}, number + 1) for number in order
    ]
    drawn = rasterize(
        polygons,
        (grid.rows, grid.columns),
        transform=Affine(grid.cell_width, 0, grid.left, 0, -grid.cell_height, grid.top),
        dtype="int32",
    )
    values, thickness_cm = np.array([(MISSING, MISSING), *map(_decode, rows.to_pylist())], np.uint16).T
    return IceLayer(IceField(grid, values[drawn], thickness_cm[drawn]), required_period(path), "chart")


def concentration_percent(code: str) -> float | None:
    """A code is no percentage. A range gives its middle."""
    if code in vocabulary("sigrid_concentration_percent"):
        return float(vocabulary("sigrid_concentration_percent")[code])
    if not re.fullmatch(r"[1-9]\d", code):
        return None
    low, high = int(code[0]), int(code[1]) or int(code[0])
    return 5.0 * (low + high) if low < high or code[1] == "0" else None


def _decode(row: dict[str, Any]) -> tuple[int, int]:
    def code(name: str) -> str:
        return str(row.get(name)).strip().removesuffix(".0").zfill(2)

    kind = str(row.get("POLY_TYPE")).strip().upper()
    percent = concentration_percent(code("CT"))
    if kind in ("L", "N", "S") or (percent is None and kind != "W"):
        return (LAND if kind == "L" else MISSING), MISSING
    stages = vocabulary("sigrid_thickness_cm")
    return round((percent or 0) * FULL_COVER / 100), next(
        (stages[code(name)] for name in ("SA", "SB", "SC") if code(name) in stages), MISSING
    )


def _on_a_plane(shapes: Any, crs: CRS) -> tuple[str, list[list[Any]]]:
    """Each shape's rings. Edges go the short way round, since some services do not cut them at 180°."""
    rings = [
        [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(shape))] for shape in shapes
    ]
    if not all(rings):
        raise RefusedFileError("it is no SIGRID-3 chart: its shapes are not all polygons")
    latitude = Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(*rings[0][0][0])[1]
    project = Transformer.from_crs(crs, polar_crs(latitude > 0), always_xy=True).transform

    def projected(ring: Any) -> Any:
        if crs.is_geographic:
            line = shapely.linestrings(np.unwrap(ring[:, 0], period=360), ring[:, 1])
            ring = shapely.get_coordinates(shapely.segmentize(line, _LONGEST_EDGE_DEG))
        else:
            ring = shapely.get_coordinates(shapely.segmentize(shapely.linestrings(ring), 20_000))
        points = np.column_stack(project(ring[:, 0], ring[:, 1]))
        if not (np.abs(points) < 2e7).all():
            raise RefusedFileError("its coordinates do not fit its .prj")
        return np.vstack([points, points[:1]])

    return polar_crs(latitude > 0), [[projected(ring) for ring in own] for own in rings]
