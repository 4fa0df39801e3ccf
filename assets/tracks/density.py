"""The density of traffic."""

from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa

from searisk.assets.machinery import Given, Output
from searisk.assets.tracks.stages import DailyDensity
from searisk.assets.tracks.travel import by_ship
from searisk.assets.tracks.vessels import typed_ships
from searisk.models.geodesy import CellGrid
from searisk.sql import statement
from searisk.traffic.density import day_density, halvings_for
from searisk.traffic.travel import DayTravel
from searisk.warehouse.engine import fetch, parquet_scan
from searisk.warehouse.ice_field import Grid
from searisk.warehouse.releases.gis import write_raster


def measure_day(given: Given) -> Output:
    halvings = halvings_for(given.rows("day_tracks"), given.settings.density)
    return Output({"daily_density": by_ship(given, partial(_measure, halvings))}, facts={"halvings": halvings})


def _measure(halvings: int, given: Given, travel: DayTravel) -> pa.Table:
    return day_density(travel, given.settings, halvings)


def sum_days(given: Given) -> Output:
    settings, connection = given.settings.density, given.sql("track_segments")
    connection.register("ship_types", typed_ships(given).to_arrow())
    halvings = min(facts.get("halvings", 0) for facts in given.facts(DailyDensity).values())
    cell_deg = settings.cell_deg / 2**halvings
    types_of = dict(connection.execute(statement("tracks/monthly_ship_types")).fetchall())

    def summed(month: Given) -> pa.Table:
        return fetch(month.sql("daily_density"), "tracks/density_cells", halvings=halvings)

    # `vessels` changes with every new day, but seldom for the ships of an earlier month.
    months = given.by_month(
        "density_cells",
        given.parts("daily_density"),
        summed,
        ["vessels"],
        lambda month: (halvings, types_of.get(month)),
    )
    scan = parquet_scan(list(map(given.path, months)))
    cells = connection.sql(
        f"SELECT * REPLACE (sum(amount)::BIGINT AS amount) FROM {scan} GROUP BY grid_row, grid_column, ship_type"
    ).to_arrow_table()
    places, factor = pl.DataFrame(cells).select("grid_row", "grid_column").unique(), 1
    while len(places) > settings.max_cells:
        places, factor = places.select(pl.all() // 2).unique(), 2 * factor
    connection.register("density_cells", cells)
    rows, grid = pl.DataFrame(fetch(connection, "tracks/traffic_density", factor=factor)), CellGrid(cell_deg * factor)
    lat, lon = np.round(grid.centres(rows["grid_row"], rows["grid_column"]), 6)
    per_km2 = (rows["distance_nm"].to_numpy() / grid.area_km2(lat)).round(4)
    rows = rows.with_columns(cell_deg=grid.cell_deg, lat=lat, lon=lon, nm_per_km2=per_km2)
    return Output({"traffic_density": rows}, facts={"grid": asdict(Grid.of(grid))})


def write_grid(given: Given, output: Output, folder: Path) -> None:
    grid = Grid(**output.facts["grid"])
    write_raster(folder / "traffic_density.tif", grid, output.tables["traffic_density"], ["nm_per_km2"], "ship_type")
