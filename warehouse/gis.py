"""Result tables as map layers."""

import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa


def write_layers(folder: Path, name: str, layers: Mapping[str, pa.Table]) -> None:
    """All layers as `<name>.gpkg`, and each as GeoJSON. A row is a point, or a line from its start to its end."""
    import pyogrio

    # GDAL gives some characters of a path a meaning, and a study's path may hold any.
    with tempfile.TemporaryDirectory() as plain:
        for layer, rows in layers.items():
            shapes = _shapes(rows)
            options: dict[str, Any] = {"layer": layer, "geometry_name": "geometry", "crs": "EPSG:4326"}
            options["geometry_type"] = "Point" if "lat" in rows.column_names else "LineString"
            located = rows.append_column("geometry", pa.array(shapes, pa.binary()))
            pyogrio.write_arrow(located, Path(plain, f"{name}.gpkg"), dataset_options={"VERSION": "1.2"}, **options)
            pyogrio.write_arrow(located, Path(plain, f"{layer}.geojson"), layer_options={"RFC7946": "YES"}, **options)
        for path in Path(plain).iterdir():
            shutil.copyfile(path, folder / path.name)


def _shapes(rows: pa.Table) -> Any:
    import numpy as np
    import shapely

    if "lat" in rows.column_names:
        return shapely.to_wkb(shapely.points(rows["lon"].to_numpy(), rows["lat"].to_numpy()))
    ends = np.array([[rows[f"{end}_{axis}"].to_numpy() for axis in ("lon", "lat")] for end in ("start", "end")])
    # The short way round, also over 180°.
    ends[1, 0] -= 360 * np.round((ends[1, 0] - ends[0, 0]) / 360)
    return shapely.to_wkb(shapely.linestrings(ends.transpose(2, 0, 1)))
