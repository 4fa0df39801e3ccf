"""Ice charts in SIGRID-3, turned into grids."""

import re
import warnings
from collections.abc import Mapping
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
from searisk.warehouse.ice_field import FULL_COVER, LAND, MISSING, IceField, Stages

_MOST_CELLS_A_SIDE = 2500
_LONGEST_EDGE_DEG = 0.2
_FIELDS = ("POLY_TYPE", "CT", "CA", "SA", "CB", "SB", "CC", "SC", "CN", "CD")
_UNDETERMINED = "99"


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
    eggs = [{name: _code(value) for name, value in row.items() if name in _FIELDS} for row in rows.to_pylist()]
    values, thickness_cm = np.array([(MISSING, MISSING), *map(_decode, eggs)], np.uint16).T
    if (thickness_cm == MISSING).all():
        return IceLayer(IceField(grid, values[drawn]), required_period(path), "chart")
    codes, position = np.unique([f"10:{_UNDETERMINED}", *map(stages_of, eggs)], return_inverse=True)
    stages = Stages(position.astype(np.int32)[drawn].ravel(), codes.tolist())
    return IceLayer(IceField(grid, values[drawn], thickness_cm[drawn], stages=stages), required_period(path), "chart")


def concentration_percent(code: str) -> float | None:
    """A code is no percentage. A range gives its middle."""
    if code in vocabulary("sigrid_concentration_percent"):
        return float(vocabulary("sigrid_concentration_percent")[code])
    if not re.fullmatch(r"[1-9]\d", code):
        return None
    low, high = int(code[0]), int(code[1]) or int(code[0])
    return 5.0 * (low + high) if low < high or code[1] == "0" else None


def stages_of(egg: Mapping[str, str]) -> str:
    """A polygon's ice as `Stages` has it. A range takes its top, and the thickest ice counts first."""
    if (total := _tenths(egg.get("CT", ""))) is None:
        return "" if egg.get("POLY_TYPE") == "W" else f"10:{_UNDETERMINED}"
    least, left = total
    found: list[tuple[int, str]] = []
    for share, stage in (("CA", "SA"), ("CB", "SB"), ("CC", "SC"), ("", "CD")):
        stated, code = _tenths(egg.get(share, "")), egg.get(stage, "")
        if left and (stated or code.isdecimal()):
            found.append((min(stated[1], left) if stated else left, code if code.isdecimal() else _UNDETERMINED))
            left -= found[-1][0]
    # What only the top of a range adds is taken for the thickest ice. Any more is of no known stage.
    found.append((left, found[0][1] if found and total[1] - left >= least else _UNDETERMINED))
    trace = [f"0:{egg['CN']}"] if egg.get("CN") in vocabulary("sigrid_thickness_cm") else []
    return " ".join([f"{tenths}:{code}" for tenths, code in found if tenths] + trace)


def _tenths(code: str) -> tuple[int, int] | None:
    """The least and the most that a code for concentration can mean."""
    if (percent := concentration_percent(code)) is None:
        return None
    if code in vocabulary("sigrid_concentration_percent"):
        return (8, 10) if code == "81" else (int(percent // 10), int(-(-percent // 10)))
    return int(code[0]), int(code[1]) or int(code[0])


def _code(value: object) -> str:
    text = str(value).strip().upper().removesuffix(".0")
    return text.zfill(2) if text.isdecimal() else text


def _decode(egg: Mapping[str, str]) -> tuple[int, int]:
    kind, percent = egg.get("POLY_TYPE"), concentration_percent(egg["CT"])
    if kind in ("L", "N", "S") or (percent is None and kind != "W"):
        return (LAND if kind == "L" else MISSING), MISSING
    stages = vocabulary("sigrid_thickness_cm")
    return round((percent or 0) * FULL_COVER / 100), next(
        (stages[egg[name]] for name in ("SA", "SB", "SC") if egg.get(name) in stages), MISSING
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
