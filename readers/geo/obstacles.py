"""The files of inputs/depths, and structures."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from searisk.readers.file_kind import NETCDF, TIFF, first_bytes, recognise
from searisk.readers.geo.charts import read_chart
from searisk.readers.geo.depth_grids import GridFile
from searisk.readers.geo.features import Feature, feature_names, properties_of, read_features
from searisk.readers.reading import Reading
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.settings.grounding import DepthFiles
from searisk.warehouse.tables.registry import table

_USUAL_WIDTH_M, _DRIES_MOST_M = 10.0, 5.0
# What comes with a chart or a grid: notes, a catalogue, pictures, and GEBCO's grid of sources.
_GOES_WITH = re.compile(r"[A-Z0-9_]{6,12}\.(TXT|031|JPG)|(?i:.*\.(pdf|md|tfw|prj)|readme.*|.*_tid_.*)")


def read_depths(path: Path, how: DepthFiles, origin: Path) -> Reading:
    if _GOES_WITH.fullmatch(path.name) or (path.suffix == ".TIF" and any(path.parent.glob("*.000"))):
        return Reading(0, {})
    if recognise(first_bytes(path, 512)) in (TIFF, NETCDF):
        if path != origin:
            raise RefusedFileError("a grid is read only where it is needed, so it must not be packed; unpack it")
        with ExitStack() as stack:
            grid = GridFile(path, how, stack)
            how = grid.understood()
        about = f"{grid.shape[0]:,} rows and {grid.shape[1]:,} columns of {grid.cell_m:.0f} m, positive {how.positive}"
        facts = {"grid": how.model_dump(exclude={"files"})}
        return Reading(1, {}, piece_facts=facts, about={"grid": f"{about}; empty cells are {how.nodata}"})
    if path.suffix == ".000":
        return _reading(*read_chart(path))
    features = read_features(path, prefer="Polygon")
    column = next((name for name in ("depth_m", "depth", "drval1") if name in features), None)
    if column is None:
        raise RefusedFileError("its features have no `depth_m` property")
    stated = features["name"].astype(object).fillna("") if "name" in features else [""] * len(features)
    own = properties_of(features, [str(name).strip() or f"{path.stem} {at}" for at, name in enumerate(stated, start=1)])
    depth_m = np.array([one.number(column) for one in own]) * (-1 if how.positive == "up" else 1)
    if np.isnan(depth_m).any():
        raise RefusedFileError(f"`{own[np.isnan(depth_m).argmax()].name}` has no number as its {column}")
    if not how.positive and (depth_m < 0).any() and ((depth_m < -_DRIES_MOST_M).any() or not (depth_m > 0).any()):
        raise RefusedFileError(
            'it has negative depths. If they are elevations, set positive = "up" under [[grounding.depths]] in '
            'searisk.toml; if they dry, "down"'
        )
    shapes = features.geometry.to_crs("EPSG:4326")
    return _reading(
        [_row(one, shape) | {"depth_m": depth} for one, shape, depth in zip(own, shapes, depth_m, strict=True)], []
    )


def read_structures(path: Path) -> Reading:
    features = read_features(path, prefer="")
    own, shapes = properties_of(features, feature_names(features)), features.geometry.to_crs("EPSG:4326")
    rows = [
        _row(one, shape) | {"clearance_m": _size(one, "clearance_m"), "planned": one.flag("planned")}
        for one, shape in zip(own, shapes, strict=True)
    ]
    thin = sum(
        shapely.get_dimensions(row["shape"]) < 2 and not _size(one, "width_m")
        for one, row in zip(own, rows, strict=True)
    )
    return _reading(rows, [f"{thin} points or lines have no width_m, and get {_USUAL_WIDTH_M:g} m"] * bool(thin))


def _row(feature: Feature, shape: Any) -> dict[str, Any]:
    if shape is None or shape.is_empty:
        raise RefusedFileError(f"`{feature.name}` has no shape")
    return {"name": feature.name, "shape": shape, "width_m": _size(feature, "width_m") or _USUAL_WIDTH_M}


def _size(feature: Feature, name: str) -> float | None:
    if not feature.properties.get(name):
        return None
    if not 0 <= feature.number(name) < 5000:
        raise RefusedFileError(f"{name} of `{feature.name}` is `{feature.properties[name]}`, and no number of metres")
    return feature.number(name)


def _reading(rows: Sequence[dict[str, Any]], warnings: Sequence[str]) -> Reading:
    if not rows:
        raise RefusedFileError("it has no depths and no structures")
    shapes = shapely.force_2d([row["shape"] for row in rows])
    broken = np.flatnonzero(~shapely.is_valid(shapes))
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
    mended = [f"{len(broken)} invalid shapes were mended, such as `{rows[at]['name']}`" for at in broken[:1]]
    whole = [
        {"planned": False} | row | {"geometry": shape} for row, shape in zip(rows, shapely.to_wkb(shapes), strict=True)
    ]
    return Reading(len(rows), {"obstacles": pa.Table.from_pylist(whole, table("obstacles").schema)}).warned(
        *warnings, *mended
    )
