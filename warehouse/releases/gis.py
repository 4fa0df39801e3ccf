"""Result tables as map layers."""

import json
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyogrio
import shapely
from rasterio import Affine, MemoryFile
from rasterio.windows import Window

from searisk.models.geodesy import wrapped_deg
from searisk.warehouse.ice_field import Grid
from searisk.warehouse.releases import large

_TILE = 256


def write_layers(folder: Path, name: str, layers: Mapping[str, pa.Table], *, lean: bool = False) -> None:
    """All layers as `<name>.gpkg`, and each as GeoJSON. A row has WKB, or the two ends of a line, or is a point."""
    # GDAL gives some characters of a path a meaning, and a study's path may hold any.
    with tempfile.TemporaryDirectory() as plain:
        for layer, rows in layers.items():
            options: dict[str, Any] = {"layer": layer, "geometry_name": "geometry", "crs": "EPSG:4326"}
            located = rows
            if "geometry" not in rows.column_names:
                located = rows.append_column("geometry", pa.array(_shapes(rows), pa.binary()))
            options["geometry_type"] = _geometry_type(located)
            pyogrio.write_arrow(located, Path(plain, f"{name}.gpkg"), dataset_options={"VERSION": "1.2"}, **options)
            if not lean or rows.num_rows <= large.FEATURES:
                path = Path(plain, f"{layer}.geojson")
                pyogrio.write_arrow(located, path, layer_options={"RFC7946": "YES"}, **options)
        for path in Path(plain).iterdir():
            shutil.copyfile(path, folder / path.name)


def write_raster(path: Path, grid: Grid, cells: pa.Table, columns: Sequence[str], by: str | None = None) -> None:
    """Rows with `grid_row` and `grid_column` as a GeoTIFF, with a band for each column and each value of `by`."""
    if not cells.num_rows:
        return
    (top, bottom), (left, right) = (pc.min_max(cells[name]).as_py().values() for name in ("grid_row", "grid_column"))
    bands = [(level, column) for level in (pc.unique(cells[by]).to_pylist() if by else [None]) for column in columns]
    size = {"height": bottom - top + 1, "width": right - left + 1}
    corner = grid.left + left * grid.cell_width, grid.top - top * grid.cell_height
    placing = {"crs": grid.crs, "transform": Affine(grid.cell_width, 0, corner[0], 0, -grid.cell_height, corner[1])}
    with MemoryFile() as file:
        with file.open(
            "GTiff",
            count=len(bands),
            dtype="float32",
            nodata=np.nan,
            compress="deflate",
            tiled=True,
            sparse_ok=True,
            interleave="band",
            **size,
            **placing,
        ) as image:
            for number, (level, column) in enumerate(bands, start=1):
                own = cells.filter(pc.field(by) == level) if by else cells
                _write_tiles(
                    image,
                    number,
                    own["grid_row"].to_numpy() - top,
                    own["grid_column"].to_numpy() - left,
                    own[column].to_numpy(),
                )
                image.set_band_description(number, f"{level}: {column}" if by else column)
            image.update_tags(synthetic=str(cells["synthetic"][0].as_py()).lower())
        path.write_bytes(file.read())


def write_lines(path: Path, legs: Iterable[Mapping[str, Any]]) -> None:
    """Legs as GeoJSON that a study takes as its network."""
    features = [
        {
            "type": "Feature",
            "properties": {name: leg[name] for name in ("name", "width_m", "pilotage")},
            "geometry": {
                "type": "LineString",
                "coordinates": [[leg[f"{end}_lon"], leg[f"{end}_lat"]] for end in ("start", "end")],
            },
        }
        for leg in legs
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}, indent=1), "utf-8")


def _write_tiles(image: Any, band: int, row: Any, column: Any, values: Any) -> None:
    """Only those with a value: traffic fills little of a map that spans several seas."""
    tile = row // _TILE * (image.width // _TILE + 1) + column // _TILE
    order = np.argsort(tile, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(tile[order])) + 1):
        top, left = row[own[0]] // _TILE * _TILE, column[own[0]] // _TILE * _TILE
        block = np.full((min(_TILE, image.height - top), min(_TILE, image.width - left)), np.nan, np.float32)
        block[row[own] - top, column[own] - left] = values[own]
        image.write(block, band, window=Window(left, top, *block.shape[::-1]))


def _geometry_type(rows: pa.Table) -> str:
    """That of all rows. With none, the columns tell."""
    shapes = shapely.from_wkb(rows["geometry"].to_numpy())
    _, first = np.unique(shapely.get_type_id(shapes), return_index=True)
    if not len(first):
        return "Point" if "lat" in rows.column_names and "start_lat" not in rows.column_names else "LineString"
    return str(shapes[0].geom_type) if len(first) == 1 else "Unknown"


def _shapes(rows: pa.Table) -> Any:
    if "start_lat" not in rows.column_names:
        return shapely.to_wkb(shapely.points(rows["lon"].to_numpy(), rows["lat"].to_numpy()))
    ends = np.array([[rows[f"{end}_{axis}"].to_numpy() for axis in ("lon", "lat")] for end in ("start", "end")])
    # The short way round, also over 180°.
    ends[1, 0] = wrapped_deg(ends[1, 0], ends[0, 0])
    return shapely.to_wkb(shapely.linestrings(ends.transpose(2, 0, 1)))
