"""Features from a GIS file."""

import re
import warnings
from pathlib import Path
from typing import Any

import geopandas
from pyogrio import list_layers
from pyogrio.errors import DataLayerError, DataSourceError

from searisk.readers.file_kind import first_bytes
from searisk.warehouse.errors import RefusedFileError


def read_features(path: Path, prefer: str) -> Any:
    """A GeoDataFrame with a CRS and lower-case column names. Of several layers, the one of the geometry preferred."""
    first_bytes(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            # GDAL gives some characters of a path a meaning, so it gets the bytes where one file holds all.
            source = path if path.suffix.lower() == ".shp" else path.read_bytes()
            features = geopandas.read_file(source, layer=_layer(source, prefer), on_invalid="fix")
    except (DataSourceError, DataLayerError, ValueError) as error:
        raise RefusedFileError("it is not valid GeoJSON, GeoPackage or shapefile data") from error
    if features.empty or not hasattr(features, "crs"):
        raise RefusedFileError("it has no features")
    if features.crs is None:
        raise RefusedFileError("it does not state its coordinate reference system")
    west, south, east, north = features.total_bounds
    if features.crs.is_geographic and (max(-south, north) > 90 or max(-west, east) > 360):
        raise RefusedFileError(
            "its coordinates are not longitude and latitude, in that order, and it states no other reference system"
        )
    return features.rename(columns=lambda name: re.sub(r"\W+", "_", str(name).lower()).strip("_"))


def _layer(source: Path | bytes, prefer: str) -> str | None:
    layers = list_layers(source).tolist()
    fitting = [name for name, geometry in layers if prefer in (geometry or "")]
    if len(fitting) > 1:
        raise RefusedFileError(f"it has several layers that could be meant ({', '.join(fitting)}); keep one")
    return fitting[0] if fitting and len(layers) > 1 else None


def feature_names(features: Any) -> list[str]:
    if "name" not in features:
        raise RefusedFileError("its features have no `name` property")
    names = [str(name).strip() for name in features["name"].astype(object).fillna("")]
    if "" in names:
        raise RefusedFileError(f"feature {names.index('') + 1} has no name")
    return names
