"""Features from a GIS file."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas
from pyogrio import list_layers
from pyogrio.errors import DataLayerError, DataSourceError

from searisk.readers.file_kind import first_bytes
from searisk.warehouse.errors import RefusedFileError

_YES, _NO = {"true", "yes", "y", "t", "x", "1", "1.0"}, {"false", "no", "n", "f", "0", "0.0", ""}


@dataclass(frozen=True)
class Feature:
    name: str
    properties: dict[str, str]
    """As text, and empty where not set."""

    def number(self, name: str) -> float:
        """Of metres. NaN if the property is no number, or one such as 1,500 that can be read in two ways."""
        try:
            return float(re.sub(r",(?!\d{3}$)", ".", re.sub(r"\s|m$", "", self.properties.get(name, ""))))
        except ValueError:
            return float("nan")

    def flag(self, name: str) -> bool:
        text = self.properties.get(name, "").lower()
        if text not in _YES | _NO:
            raise RefusedFileError(f"`{name}` of `{self.name}` is `{text}`, and must be true or false")
        return text in _YES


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
    if features.crs.is_projected and max(-south, north) <= 90 and max(-west, east) <= 180:
        raise RefusedFileError(f"its coordinates look like degrees, and its system, {features.crs.name}, is in metres")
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


def properties_of(features: Any, names: Sequence[str]) -> list[Feature]:
    rows = features.drop(columns=features.geometry.name).astype(object).fillna("").to_dict("records")
    return [
        Feature(name, {key: str(value).strip() for key, value in row.items()})
        for name, row in zip(names, rows, strict=True)
    ]
