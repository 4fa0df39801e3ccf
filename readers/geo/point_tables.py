"""The features of a GIS file as a table, each at one point."""

from pathlib import Path
from typing import Any

import pandas as pd

from searisk.readers.geo.vector_files import read_layers


def point_table(path: Path) -> Any:
    """A DataFrame of their properties, with `point_y` and `point_x` in degrees. Layers of points go before others."""
    layers = [one.to_crs("EPSG:4326") for one in read_layers(path).values()]
    layers = [one for one in layers if one.geom_type.isin(["Point", "MultiPoint"]).any()] or layers
    tables = []
    for layer in layers:
        points = layer.geometry.representative_point()
        tables.append(pd.DataFrame(layer.drop(columns=layer.geometry.name)).assign(point_y=points.y, point_x=points.x))
    return pd.concat(tables, ignore_index=True)


def write_point_table(path: Path, target: Path) -> None:
    """As Parquet. A shapefile keeps whole numbers with decimals, which an identifier must not get."""
    with target.open("wb") as file:
        point_table(path).convert_dtypes().to_parquet(file, index=False)
