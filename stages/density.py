"""The density of traffic."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import pyarrow as pa

from searisk.stages.base import WHOLE_STUDY, DerivedStage, Output
from searisk.stages.tracks import Positions, TrackSegments, TravelStage
from searisk.stages.vessels import Vessels
from searisk.warehouse.engine import fetch
from searisk.warehouse.gis import write_raster
from searisk.warehouse.ice_field import Grid


class DailyDensity(TravelStage):
    """Each ship's distance in each cell of the density grid."""

    name = "daily_density"
    group = "traffic"
    tables = ("daily_density",)
    after = (Positions, TrackSegments)

    def inputs(self, key: str) -> object:
        return self.travel_inputs(key), self.settings.density.cell_deg

    def compute(self, key: str) -> Output:
        from searisk.traffic.density import day_density

        return Output({"daily_density": day_density(self.travel(key), self.settings)})


class TrafficDensity(DerivedStage):
    """Distance travelled in each cell over the whole study, by all ships and by each type."""

    name = "traffic_density"
    group = "traffic"
    tables = ("traffic_density",)
    after = (DailyDensity, Vessels)

    def skip_reason(self) -> str | None:
        return DailyDensity(self.study, self.store).skip_reason()

    def inputs(self, key: str) -> object:
        return (
            self.digests(DailyDensity, "daily_density"),
            self.digests(Vessels, "vessels"),
            self.settings.density.model_dump(),
        )

    def compute(self, key: str) -> Output:
        import polars as pl

        from searisk.models.collision.ship_types import classify_ships
        from searisk.traffic.density import density_grid

        settings, connection = self.settings.density, self.expose(DailyDensity, "daily_density")
        connection.register("ship_types", classify_ships(pl.DataFrame(self.read(Vessels, "vessels"))).to_arrow())
        cells = fetch(connection, "density_cells")
        places, factor = pl.DataFrame(cells).select("grid_row", "grid_column").unique(), 1
        while len(places) > settings.max_cells:
            places, factor = places.select(pl.all() // 2).unique(), 2 * factor
        connection.register("density_cells", cells)
        rows = fetch(connection, "traffic_density", factor=factor, cell_deg=settings.cell_deg)
        return Output(
            {"traffic_density": rows}, facts={"grid": asdict(density_grid(settings.cell_deg).coarsened(factor))}
        )

    def write_files(self, folder: Path, tables: Mapping[str, pa.Table]) -> None:
        grid = Grid(**self.entries[WHOLE_STUDY].facts["grid"])
        write_raster(folder / "traffic_density.tif", grid, tables["traffic_density"], "ship_type", ["nm_per_km2"])
