"""The density of traffic."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import polars as pl
import pyarrow as pa

from searisk.assets.derived import Output
from searisk.assets.stage import WHOLE_STUDY
from searisk.assets.tracks.stages import DailyDensity, TrafficDensity
from searisk.assets.tracks.vessels import typed_ships
from searisk.traffic.density import day_density, density_grid
from searisk.traffic.travel import DayTravel
from searisk.warehouse.engine import fetch
from searisk.warehouse.ice_field import Grid
from searisk.warehouse.releases.gis import write_raster


def measure_day(stage: DailyDensity, key: str) -> Output:
    return Output({"daily_density": stage.by_ship(_measure, key)})


def _measure(stage: DailyDensity, travel: DayTravel) -> pa.Table:
    return day_density(travel, stage.settings)


def sum_days(stage: TrafficDensity, key: str) -> Output:
    settings, connection = stage.settings.density, stage.expose(DailyDensity, "daily_density")
    connection.register("ship_types", typed_ships(stage).to_arrow())
    cells = fetch(connection, "tracks/density_cells")
    places, factor = pl.DataFrame(cells).select("grid_row", "grid_column").unique(), 1
    while len(places) > settings.max_cells:
        places, factor = places.select(pl.all() // 2).unique(), 2 * factor
    connection.register("density_cells", cells)
    rows = fetch(connection, "tracks/traffic_density", factor=factor, cell_deg=settings.cell_deg)
    return Output({"traffic_density": rows}, facts={"grid": asdict(density_grid(settings.cell_deg).coarsened(factor))})


def write_grid(stage: TrafficDensity, folder: Path, tables: Mapping[str, pa.Table]) -> None:
    grid = Grid(**stage.entries[WHOLE_STUDY].facts["grid"])
    write_raster(folder / "traffic_density.tif", grid, tables["traffic_density"], "ship_type", ["nm_per_km2"])
