"""The density of traffic."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path

import polars as pl
import pyarrow as pa

from searisk.assets.derived import Output
from searisk.assets.kept import by_month
from searisk.assets.stage import WHOLE_STUDY
from searisk.assets.tracks.stages import DailyDensity, Positions, TrackSegments, TrafficDensity
from searisk.assets.tracks.vessels import typed_ships
from searisk.sql import statement
from searisk.traffic.density import day_density, density_grid, halvings_for
from searisk.traffic.travel import DayTravel
from searisk.warehouse.engine import define_view, fetch, parquet_scan
from searisk.warehouse.ice_field import Grid
from searisk.warehouse.releases.gis import write_raster
from searisk.warehouse.tables.registry import table


def measure_day(stage: DailyDensity, key: str) -> Output:
    halvings = halvings_for(stage.read(Positions, "day_tracks", key), stage.settings.density)
    return Output({"daily_density": stage.by_ship(partial(_measure, halvings), key)}, facts={"halvings": halvings})


def _measure(halvings: int, stage: DailyDensity, travel: DayTravel) -> pa.Table:
    return day_density(travel, stage.settings, halvings)


def sum_days(stage: TrafficDensity, key: str) -> Output:
    settings, connection = stage.settings.density, stage.expose(TrackSegments, "track_segments")
    connection.register("ship_types", typed_ships(stage).to_arrow())
    halvings = min(entry.facts.get("halvings", 0) for entry in stage.of(DailyDensity).entries.values())
    cell_deg = settings.cell_deg / 2**halvings
    types_of = dict(connection.execute(statement("tracks/monthly_ship_types")).fetchall())

    def inputs(days: Sequence[str]) -> object:
        return stage.version, halvings, stage.digests(DailyDensity, "daily_density", days), types_of.get(days[0][:7])

    def summed(days: Sequence[str]) -> pa.Table:
        paths = [stage.store.path(part) for part in stage.store.parts(DailyDensity.name, "daily_density", days)]
        define_view(connection, "daily_density", paths, table("daily_density").schema)
        return fetch(connection, "tracks/density_cells", halvings=halvings)

    months = by_month(stage.store, "density_cells", stage.of(DailyDensity).entries, inputs, summed)
    scan = parquet_scan([stage.store.path(part) for part in months])
    cells = connection.sql(
        f"SELECT * REPLACE (sum(amount)::BIGINT AS amount) FROM {scan} GROUP BY grid_row, grid_column, ship_type"
    ).to_arrow_table()
    places, factor = pl.DataFrame(cells).select("grid_row", "grid_column").unique(), 1
    while len(places) > settings.max_cells:
        places, factor = places.select(pl.all() // 2).unique(), 2 * factor
    connection.register("density_cells", cells)
    rows = fetch(connection, "tracks/traffic_density", factor=factor, cell_deg=cell_deg)
    return Output({"traffic_density": rows}, facts={"grid": asdict(density_grid(cell_deg).coarsened(factor))})


def write_grid(stage: TrafficDensity, folder: Path, tables: Mapping[str, pa.Table]) -> None:
    grid = Grid(**stage.entries[WHOLE_STUDY].facts["grid"])
    write_raster(folder / "traffic_density.tif", grid, tables["traffic_density"], "ship_type", ["nm_per_km2"])
