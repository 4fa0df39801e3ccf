"""The features of a GIS file, with their properties known by the vocabulary of table columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from searisk.readers.columns import Columns
from searisk.readers.geo.shapes import on_the_globe
from searisk.readers.geo.vector_files import read_layers
from searisk.readers.reading import Reading
from searisk.readers.vocabulary import find_columns, find_cut_columns, metres_per, simplified, unit_factor, vocabulary
from searisk.warehouse.errors import RefusedFileError

NAME = "feature_name"
LINES, POLYGONS = 1, 2
# Leaving out a layer of these would hide a danger or a plan.
_MANY_LAYERS = ("depths", "structures", "plans")
_FEET_AND_INCHES = re.compile(r"(\d+(?:\.\d+)?)'(?:(\d+)\")?")


@dataclass(frozen=True)
class Feature:
    name: str
    shape: Any
    """In longitude and latitude."""
    properties: dict[str, str]
    """By field, as text, and empty where not set."""
    columns: dict[str, str]
    """The file's name for each field."""

    def metres(self, field: str, unstated_m: float = 1) -> float:
        """NaN if the property is no number, or one such as 1,500 that can be read in two ways."""
        text = re.sub(r",(?!\d{3}\D*$)", ".", re.sub(r"\s", "", self.properties.get(field, "")))
        if feet := _FEET_AND_INCHES.fullmatch(text):
            return (float(feet[1]) + float(feet[2] or 0) / 12) * 0.3048
        number = re.sub(r"[a-zA-Z]+$", "", text)
        factor = metres_per(text[len(number) :]) if number != text else self.stated_unit_m(field) or unstated_m
        try:
            return float(number) * (factor or float("nan"))
        except ValueError:
            return float("nan")

    def stated_unit_m(self, field: str) -> float | None:
        """That of the property's name."""
        column = self.columns.get(field, "")
        factor = unit_factor(field, column)
        return factor if factor != 1 or re.search(r"(\b|_)(m|met(er|re)s)\W?$|drval|valsou", column.lower()) else None

    def flag(self, field: str) -> bool:
        text, truth = self.properties.get(field, ""), vocabulary("truth_values") | {"": 0}
        if simplified(text) not in truth or text == "10":
            raise RefusedFileError(f"`{field}` of `{self.name}` is `{text.lower()}`, and must be true or false")
        return bool(truth[simplified(text)])


@dataclass(frozen=True)
class FeatureFile:
    features: list[Feature]
    columns: Columns
    layers: list[str]
    unread_layers: list[str]
    remarks: list[str]
    is_in_feet: bool
    """Whether its plane is."""

    def named(self) -> list[Feature]:
        if NAME not in self.columns:
            raise RefusedFileError("its features have no `name` property")
        if nameless := [number for number, one in enumerate(self.features, start=1) if not one.name]:
            raise RefusedFileError(f"feature {nameless[0]} has no name")
        return self.features

    def numbered(self, word: str) -> list[Feature]:
        """Those without a name are given one."""
        return [replace(one, name=one.name or f"{word} {at}") for at, one in enumerate(self.features, start=1)]

    def accounted_for(self, reading: Reading) -> Reading:
        about = {"layers": ", ".join(self.layers)} if len(self.layers + self.unread_layers) > 1 else {}
        unread = self.unread_layers and f"these layers were not read: {', '.join(self.unread_layers)}"
        return self.columns.accounted_for(replace(reading, about=reading.about | about)).warned(*self.remarks, unread)


def read_features(
    path: Path,
    kind: str,
    fields: Sequence[str] = (),
    dimension: int | None = None,
    needs: Sequence[str] = (),
    *,
    has_waypoints: bool = False,
) -> FeatureFile:
    """From the layer that is named after their `kind`, or from all with shapes of a dimension and one of `needs`."""
    fields, layers = (NAME, *fields), read_layers(path)
    found = {name: _columns(layer, fields) for name, layer in layers.items()}
    chosen = [name for name in layers if set(needs) & set(found[name][0])] or list(layers)
    chosen = [name for name in chosen if dimension in _dimensions(layers[name])] or chosen
    chosen = [name for name in chosen if simplified(name) == kind and kind not in _MANY_LAYERS] or chosen
    features, read, remarks = [], dict[str, str](), []
    for name in chosen:
        layer, (columns, cut) = layers[name], found[name]
        # A line's points are waypoints, between which ships keep to a geodesic.
        shapes = on_the_globe(layer.geometry)
        if has_waypoints or dimension == LINES:
            shapes = np.where(shapely.get_dimensions(shapes) == POLYGONS, shapes, layer.geometry.to_crs("EPSG:4326"))
        texts = {field: layer[column].astype(object).fillna("").tolist() for field, column in columns.items()}
        for at, shape in enumerate(shapes):
            properties = {field: str(own[at]).strip() for field, own in texts.items()}
            features.append(Feature(properties.get(NAME, ""), shape, properties, columns))
        read |= {column: field for field, column in columns.items()}
        remarks += [f"`{columns[one]}` is read as {one}, though a shapefile may have cut off its unit" for one in cut]
    first = {field: column for column, field in reversed(read.items())}
    unread = (column for name in chosen for column in property_names(layers[name]) if column not in read)
    header = [first[field] for field in fields if field in first] + list(dict.fromkeys(unread))
    positions = {field: header.index(first[field]) for field in fields if field in first}
    is_in_feet = any("foot" in layers[name].crs.axis_info[0].unit_name.lower() for name in chosen)
    skipped, remarks = [name for name in layers if name not in chosen], list(dict.fromkeys(remarks))
    return FeatureFile(features, Columns(header, positions, fields), chosen, skipped, remarks, is_in_feet)


def property_names(layer: Any) -> list[str]:
    return [name for name in layer if name != layer.geometry.name]


def _columns(layer: Any, fields: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    """The column of each field, and the lengths whose names may have been cut."""
    header = property_names(layer)
    positions = find_columns(header, fields, {})
    cut = find_cut_columns(header, fields, positions)
    in_doubt = [field for field, at in positions.items() if len(header[at]) == 10 and header[at].endswith("_")]
    lengths = [field for field in (*cut, *in_doubt) if field.endswith("_m")]
    return {field: header[at] for field, at in (positions | cut).items()}, lengths


def _dimensions(layer: Any) -> set[int]:
    return set(shapely.get_dimensions(layer.geometry.to_numpy()).tolist())
