"""A table whose rows are points or shapes."""

from pathlib import Path
from typing import Any

import geopandas
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from searisk.readers.coordinates import POSITION_FIELDS, in_degrees
from searisk.readers.file_kind import companions
from searisk.readers.raw_table import open_typed_table
from searisk.readers.reading import name_lines
from searisk.warehouse.engine import connect
from searisk.warehouse.errors import RefusedFileError

_FIELDS = (*POSITION_FIELDS, "wkt", "easting", "northing", "epsg")


def read_coordinate_table(path: Path) -> Any:
    """A GeoDataFrame with the other columns as text."""
    with connect() as connection:
        raw, lat, lon = in_degrees(open_typed_table(connection, path, _FIELDS))
        is_plane = "lat" not in raw
        if "wkt" not in raw:
            raw.require(("lat", "northing"), ("lon", "easting"))
        x, y = (raw.number("easting"), raw.number("northing")) if is_plane else (lon, lat)
        others = {name: f"c{raw.header.index(name)}" for name in raw.unread_columns()}
        own = {"line": "line", "x": x, "y": y, "wkt": raw.text("wkt"), "epsg": raw.text("epsg")}
        raw.define("placed", own | {column: column for column in others.values()})
        rows = connection.table("placed").order("line").df()
    if "wkt" in raw:
        shapes = shapely.from_wkt(rows["wkt"].to_numpy(object, na_value=None), on_invalid="ignore")
    else:
        shapes = shapely.points(rows["x"].astype(float), rows["y"].astype(float))
    if (is_lost := ~shapely.is_geometry(shapes) if "wkt" in raw else rows[["x", "y"]].isna().any(axis=1)).any():
        raise RefusedFileError(f"it has no readable position on {name_lines(rows['line'][is_lost].tolist())}")
    layer = geopandas.GeoDataFrame({name: rows[column] for name, column in others.items()}, geometry=shapes)
    return _with_system(layer, rows["epsg"], path) if (is_plane or "wkt" in raw) and len(rows) else layer.set_crs(4326)


def stated_system(path: Path) -> CRS | None:
    """That of a `.prj` file beside it."""
    for one in companions(path):
        if one.suffix.lower() == ".prj":
            return _system(one.read_text("utf-8-sig", "replace"))
    return None


def _with_system(layer: Any, codes: Any, path: Path) -> Any:
    if codes.isna().all():
        west, south, east, north = layer.total_bounds
        if not (crs := stated_system(path)) and (max(-south, north) > 90 or max(-west, east) > 360):
            raise RefusedFileError("its coordinates are not degrees, and no column `EPSG` gives their reference system")
        return layer.set_crs(crs or 4326)
    codes = codes.ffill().bfill()
    if codes.nunique() == 1:
        return layer.set_crs(_system(codes.iloc[0]))
    for code, own in layer.groupby(codes):
        layer.loc[own.index, "geometry"] = own.geometry.set_crs(_system(code)).to_crs(4326).to_numpy()
    return layer.set_crs(4326)


def _system(text: str) -> CRS:
    try:
        return CRS.from_user_input(text.strip().removesuffix(".0"))
    except CRSError as error:
        raise RefusedFileError(f"its reference system `{text[:40]}` is not known") from error
