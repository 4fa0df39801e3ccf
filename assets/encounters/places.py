"""Where the replay's collisions fall: a grid that suits the water, and its hot spots."""

from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import shapely

from searisk.assets.encounters.replay import CELLS, COLLISION_TYPES
from searisk.assets.machinery import Given, Output
from searisk.models.circles import heaviest_circles
from searisk.models.geodesy import LONGEST_DEGREE_M, METRES_PER_NM, CellGrid
from searisk.models.ship_types import KINDS
from searisk.models.sums import ordered_sum
from searisk.traffic.areas import Areas
from searisk.warehouse.releases.gis import write_layers

_MOST_CELLS, _HOT_SPOTS = 20_000, 10
_LEAST_RADIUS_M, _RADIUS_CELLS = METRES_PER_NM, 3


def grid_of(places: pl.DataFrame) -> pl.DataFrame:
    """The table `track_collision_grid`. Cells are joined, two a side, until there are few enough."""
    side = 1
    while len(places.select(pl.col("row", "column") // side).unique()) > _MOST_CELLS:
        side *= 2
    frequency, grid = pl.col("frequency_per_year"), CellGrid(side * CELLS.cell_deg, from_equator=True)
    by_type = (
        ordered_sum(frequency * (pl.col("collision_type") == kind)).alias(f"{kind}_per_year")
        for kind in COLLISION_TYPES
    )
    amounts = pl.col(f"{name}_per_year" for name in ("candidates", "frequency", "in_ice", *KINDS))
    cells = places.group_by(pl.col("row", "column") // side).agg(ordered_sum(amounts), *by_type)
    lat, lon = np.round(grid.centres(cells["row"], cells["column"]), 6)
    return cells.with_columns(lat=lat, lon=lon, cell_deg=grid.cell_deg).sort("row", "column")


def hot_spots(grid: pl.DataFrame, areas: Areas) -> pl.DataFrame:
    """The circles that hold the most collisions. A cell counts for the first of them only."""
    spots: list[tuple[float, ...]] = []
    if len(grid):
        radius_m = max(_LEAST_RADIUS_M, _RADIUS_CELLS * grid["cell_deg"][0] * LONGEST_DEGREE_M)
        lat, lon, per_year, in_ice = grid["lat", "lon", "frequency_per_year", "in_ice_per_year"].to_numpy().T
        for centre, held in heaviest_circles(lat, lon, per_year, radius_m, _HOT_SPOTS):
            spots.append((lat[centre], lon[centre], radius_m / METRES_PER_NM, per_year[held].sum(), in_ice[held].sum()))
    rows = pl.DataFrame(
        spots,
        dict.fromkeys(("lat", "lon", "radius_nm", "frequency_per_year", "in_ice_per_year"), pl.Float64),
        orient="row",
    )
    rows = rows.sort("frequency_per_year", descending=True, maintain_order=True).with_row_index("rank", 1)
    return rows.with_columns(area=areas.name_at(rows["lat"].to_numpy(), rows["lon"].to_numpy()))


def write_places(given: Given, output: Output, folder: Path) -> None:
    grid = output.tables["track_collision_grid"]
    lat, lon, cell_deg = (grid[name].to_numpy() for name in ("lat", "lon", "cell_deg"))
    boxes = shapely.to_wkb(shapely.box(lon - cell_deg, lat - cell_deg / 2, lon + cell_deg, lat + cell_deg / 2))
    layers = {
        "track_collision_grid": grid.append_column("geometry", pa.array(boxes, pa.binary())),
        "track_collision_hot_spots": output.tables["track_collision_hot_spots"],
    }
    write_layers(folder, "track_collisions", layers, lean=output.is_lean)
