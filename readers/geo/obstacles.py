"""The files of inputs/depths, and structures."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from searisk.readers.geo.charts import is_chart, read_chart
from searisk.readers.geo.depth_grids import ASK, GridFile, unit_question
from searisk.readers.geo.features import Feature, read_features
from searisk.readers.geo.rasters import is_raster
from searisk.readers.reading import Reading
from searisk.readers.vocabulary import describe_header, metres_per, simplified, vocabulary
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.settings.grounding import DepthFiles
from searisk.warehouse.tables.registry import table

_USUAL_WIDTH_M, _DRIES_MOST_M = 10.0, 5.0
_PIER = re.compile(r"(?<![a-z])(pier|pylon|tower)", re.IGNORECASE)
_DEPTHS = ("depth_m", "elevation_m")
# What comes with a chart or a grid: notes, a catalogue, pictures, and GEBCO's grid of sources.
_GOES_WITH = re.compile(r"[A-Z0-9_]{6,12}\.(TXT|031|JPG)|(?i:.*\.(pdf|md|tfw|prj)|readme.*|.*_tid_.*)")


def read_depths(path: Path, how: DepthFiles, origin: Path) -> Reading:
    if is_chart(path):
        rows, remarks = read_chart(path)
        return _reading(rows).warned(*remarks) if rows else Reading(0, {}).warned(*remarks)
    if (path.suffix == ".TIF" and any(path.parent.glob("*.000"))) or "_tid_" in path.name.lower():
        return Reading(0, {})
    if is_raster(path):
        return _read_grid(path, how, origin)
    return Reading(0, {}) if _GOES_WITH.fullmatch(path.name) else _read_depth_areas(path, how)


def _read_grid(path: Path, how: DepthFiles, origin: Path) -> Reading:
    if path != origin:
        raise RefusedFileError("a grid is read only where it is needed, so it must not be packed; unpack it")
    with ExitStack() as stack:
        grid = GridFile(path, how, stack)
        how = grid.understood()
    about = f"{grid.shape[0]:,} rows and {grid.shape[1]:,} columns of {grid.cell_m:.0f} m, {how.described()}"
    return Reading(1, {}, piece_facts={"grid": how.model_dump(exclude={"files"})}, about={"grid": about})


def _read_depth_areas(path: Path, how: DepthFiles) -> Reading:
    file = read_features(path, "depths", (*_DEPTHS, "width_m", "planned", "status", "protects"), needs=_DEPTHS)
    if not any(field in file.columns for field in _DEPTHS):
        raise RefusedFileError(f"its features have no `depth_m` property ({describe_header(file.columns.header)})")
    features = file.numbered(path.stem)
    fields = ["depth_m" if "depth_m" in one.columns else "elevation_m" for one in features]
    if not how.unit and not all(map(Feature.stated_unit_m, features, fields)):
        unit_question(path, is_in_feet=file.is_in_feet)
    values_m = np.array(
        [one.metres(field, metres_per(how.unit or "m") or 1) for one, field in zip(features, fields, strict=True)]
    )
    if np.isnan(values_m).any():
        at = np.isnan(values_m).argmax()
        raise RefusedFileError(f"`{features[at].name}` has no number as its {features[at].columns[fields[at]].lower()}")
    is_height = (np.array(fields) == "elevation_m") | (how.surface_m is not None)
    depth_m = np.where(how.positive == "up" if how.positive else is_height, (how.surface_m or 0) - values_m, values_m)
    if not how.positive and (depth_m < 0).any() and ((depth_m < -_DRIES_MOST_M).any() or not (depth_m > 0).any()):
        if not is_height.any():
            raise RefusedFileError(
                f'it has negative depths. If they are elevations, set positive = "up" {ASK}; if they dry, "down"'
            )
        if not (depth_m > 0).any():
            raise RefusedFileError(f"all of it lies above the water; for a lake, set surface_m {ASK}")
    rows = [_row(one) | {"depth_m": depth} for one, depth in zip(features, depth_m, strict=True)]
    thin = Counter(int(shapely.get_dimensions(one.shape)) for one in features if not _size(one, "width_m"))
    if thin[1] and not any(shapely.get_dimensions(one.shape) == 2 for one in features):
        raise RefusedFileError(
            "its depths are lines, and contours are not areas: make depth areas or a grid of them. A line that stands "
            "for a strip needs a width_m"
        )
    spots = f"{thin[0] + thin[1]:,} points or lines get a width of {_USUAL_WIDTH_M:g} m, and tell of no other water"
    return file.accounted_for(_by_state(features, rows)).warned(thin[0] + thin[1] and spots)


def read_structures(path: Path) -> Reading:
    file = read_features(
        path, "structures", ("width_m", "clearance_m", "planned", "status", "bridge", "protects", "strength_mn")
    )
    features = file.numbered("structure")
    rows = [_row(one) | {"clearance_m": _size(one, "clearance_m")} | _of_a_bridge(one) for one in features]
    thin = sum(int(shapely.get_dimensions(one.shape) < 2 and not _size(one, "width_m")) for one in features)
    return file.accounted_for(_by_state(features, rows)).warned(
        thin and f"{thin} points or lines have no width_m, and get {_USUAL_WIDTH_M:g} m"
    )


def _by_state(features: Sequence[Feature], rows: Sequence[dict[str, Any]]) -> Reading:
    """`planned` outranks a status."""
    meanings = {word: state for state, words in vocabulary("states").items() for word in words} | {"": "standing"}
    kept, unknown = [], set()
    for one, row in zip(features, rows, strict=True):
        word = one.properties.get("status", "")
        if one.properties.get("planned"):
            state = "planned" if one.flag("planned") else "standing"
        elif not (state := meanings.get(simplified(word), "")):
            unknown.add(f"`{word}`")
        kept += [row | {"planned": state == "planned"}] * (state != "gone")
    planned, gone = sum(row["planned"] for row in kept), len(rows) - len(kept)
    about = (
        {"status": f"{len(kept) - planned:,} standing, {planned:,} planned, {gone:,} gone"} if planned or gone else {}
    )
    return replace(_reading(kept), rows_read=len(rows), drops={"gone": gone} if gone else {}, about=about).warned(
        unknown and f"the status {', '.join(sorted(unknown)[:12])} is not known, and counts as standing"
    )


def _row(feature: Feature) -> dict[str, Any]:
    if feature.shape is None or feature.shape.is_empty:
        raise RefusedFileError(f"`{feature.name}` has no shape")
    # It may say true, or name what it protects.
    protects = vocabulary("truth_values").get(simplified(text := feature.properties.get("protects", "")), text)
    width_m = _size(feature, "width_m") or _USUAL_WIDTH_M
    return {"name": feature.name, "shape": feature.shape, "width_m": width_m, "protects": bool(protects)}


def _of_a_bridge(feature: Feature) -> dict[str, Any]:
    """In OpenStreetMap, `bridge` says only yes."""
    bridge, text = (feature.properties.get(name, "") for name in ("bridge", "strength_mn"))
    if text and not (re.fullmatch(r"\d+([.,]\d+)?", text) and 0 < float(text.replace(",", ".")) < 100_000):
        raise RefusedFileError(f"strength_mn of `{feature.name}` is `{text}`, and no number of meganewtons")
    is_pier = bool(bridge or text or _PIER.search(feature.name)) and not feature.properties.get("clearance_m")
    own = {"bridge": None if bridge.lower() in ("", "yes", "no") else bridge}
    return own | {"strength_mn": float(text.replace(",", ".")) if text else None, "is_pier": is_pier}


def _size(feature: Feature, name: str) -> float | None:
    if not feature.properties.get(name):
        return None
    if not 0 <= feature.metres(name) < 5000:
        raise RefusedFileError(f"{name} of `{feature.name}` is `{feature.properties[name]}`, and no number of metres")
    return feature.metres(name)


def _reading(rows: Sequence[dict[str, Any]]) -> Reading:
    shapes = shapely.force_2d(np.array([row["shape"] for row in rows], object))
    broken = np.flatnonzero(~shapely.is_valid(shapes))
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
    mended = [f"{len(broken)} invalid shapes were mended, such as `{rows[at]['name']}`" for at in broken[:1]]
    whole = [
        {"planned": False} | row | {"geometry": shape} for row, shape in zip(rows, shapely.to_wkb(shapes), strict=True)
    ]
    return Reading(len(rows), {"obstacles": pa.Table.from_pylist(whole, table("obstacles").schema)}).warned(*mended)
