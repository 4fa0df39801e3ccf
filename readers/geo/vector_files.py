"""The layers of a GIS file, or of a table of coordinates. GDAL reads only formats that hold their own data."""

import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas
import pyogrio
import shapely
from defusedxml import DefusedXmlException, ElementTree
from pyogrio.errors import DataLayerError, DataSourceError, FeatureError, FieldError, GeometryError
from pyproj.exceptions import CRSError

from searisk.readers.file_kind import GEODATABASE, companions, first_bytes, is_workbook, recognise, vector_suffix
from searisk.readers.geo.coordinate_tables import read_coordinate_table
from searisk.warehouse.errors import RefusedFileError

# GDAL looks for these words before it looks at a file's name, and would then fetch what the file points to.
_POINTS_ELSEWHERE = re.compile(rb"<OGR\w+DataSource|WFS_Capabilities|gdal_streamed_alg", re.IGNORECASE)
_LINKED_SYSTEM = re.compile(rb'"crs"\s*:\s*\{(?=.{0,500}?"(href|url)"\s*:)(?=.{0,500}?"(link|url)")', re.I | re.DOTALL)
_JSON_DRIVERS = {".geojson": "", ".geojsons": "GeoJSONSeq:"}
_REPEATED_POINTS = ("route_points", "track_points")
_HOW_KML_IS_DRAWN = ["tessellate", "extrude", "visibility", "drawOrder", "icon", "altitudeMode"]
_FAULTS = (DataSourceError, DataLayerError, FeatureError, FieldError, GeometryError, CRSError, ValueError)
_OSM_TAG = re.compile(r'"([^"]+)"=>"([^"]*)"')


def read_layers(path: Path) -> dict[str, Any]:
    """GeoDataFrames with a CRS, by name. Empty layers and empty columns are left out."""
    head, suffix = first_bytes(path), vector_suffix(path)
    if _POINTS_ELSEWHERE.search(head[:8192]) or (suffix in _JSON_DRIVERS and _LINKED_SYSTEM.search(path.read_bytes())):
        raise RefusedFileError("it points to other files or hosts, which are not followed; export the data themselves")
    if suffix == ".rtz":
        layers = {"route": _read_rtz(path)}
    elif suffix:
        layers = _read_with_gdal(path, suffix)
    elif is_workbook(path) or not (recognise(head) or head.lstrip()[:1] in b"<{["):
        layers = {"table": read_coordinate_table(path)}
    else:
        raise RefusedFileError(f"it is {recognise(head) or 'not valid GeoJSON, KML or other GIS data'}")
    if not (layers := {name: one for name, one in layers.items() if len(one) and hasattr(one, "crs")}):
        raise RefusedFileError("it has no features")
    return {name: _with_tags(_checked(one)) for name, one in layers.items()}


def _read_with_gdal(path: Path, suffix: str) -> dict[str, Any]:
    pyogrio.set_gdal_config_options({"GML_DOWNLOAD_SCHEMA": False, "GML_DOWNLOAD_WFS_SCHEMA": False})
    try:
        with _plain_copy(path, suffix) as source, warnings.catch_warnings(action="ignore"):
            names = [
                name for name, _ in pyogrio.list_layers(source) if suffix != ".gpx" or name not in _REPEATED_POINTS
            ]
            layers = {name: pyogrio.read_dataframe(source, layer=name, on_invalid="fix") for name in names}
    except _FAULTS as error:
        raise RefusedFileError("it is not valid GeoJSON, GeoPackage, shapefile or other GIS data") from error
    if suffix != ".kml":
        return layers
    # A folder may hold a route together with its marks.
    return {
        name + f" ({kind})" * (layer.geom_type.nunique() > 1): own.drop(columns=_HOW_KML_IS_DRAWN, errors="ignore")
        for name, layer in layers.items()
        for kind, own in layer.groupby(layer.geom_type, sort=False)
    }


@contextmanager
def _plain_copy(path: Path, suffix: str) -> Iterator[str]:
    """GDAL gives some characters of a path a meaning, and knows some formats only by their suffix."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, f"features{suffix}")
        if path.name == GEODATABASE:
            copy.mkdir()
            for one in (path, *companions(path)):
                shutil.copyfile(one, copy / one.name)
        else:
            shutil.copyfile(path, copy)
            # A schema may point to others, and GDAL can do without one.
            for one in companions(path) if suffix != ".gml" else ():
                shutil.copyfile(one, copy.with_suffix(one.suffix.lower()))
        yield f"{_JSON_DRIVERS.get(suffix, '')}{copy}"


def _read_rtz(path: Path) -> Any:
    """The route plan of IEC 61174, which GDAL does not know."""
    try:
        root = ElementTree.fromstring(path.read_bytes())
        places = root.findall("{*}waypoints/{*}waypoint/{*}position")
        line = shapely.LineString([(float(one.get("lon", "")), float(one.get("lat", ""))) for one in places])
    except (ElementTree.ParseError, DefusedXmlException, ValueError, shapely.errors.GEOSException) as error:
        raise RefusedFileError("it is an RTZ route that is damaged, or lacks two waypoints with a position") from error
    name = next((one.get("routeName") for one in root.findall("{*}routeInfo")), None) or "route"
    return geopandas.GeoDataFrame({"name": [name]}, geometry=[line], crs="EPSG:4326")


def _checked(layer: Any) -> Any:
    if layer.crs is None or not (layer.crs.is_geographic or layer.crs.is_projected):
        raise RefusedFileError("it does not state its coordinate reference system")
    west, south, east, north = layer.total_bounds
    if layer.crs.is_geographic and (max(-south, north) > 90 or max(-west, east) > 360):
        raise RefusedFileError(
            "its coordinates are not longitude and latitude, in that order, and it states no other reference system"
        )
    if layer.crs.is_projected and max(-south, north) <= 90 and max(-west, east) <= 180:
        raise RefusedFileError(f"its coordinates look like degrees, and its system, {layer.crs.name}, is in metres")
    return layer[[name for name in layer if name == layer.geometry.name or layer[name].notna().any()]]


def _with_tags(layer: Any) -> Any:
    """GDAL packs most of OpenStreetMap's tags into one property."""
    if "other_tags" not in layer:
        return layer
    tags = [dict(_OSM_TAG.findall(text)) for text in layer["other_tags"].fillna("")]
    keys = sorted({key for own in tags for key in own} - set(layer))
    return layer.drop(columns="other_tags").assign(**{key: [own.get(key) for own in tags] for key in keys})
