"""Distance travelled in each cell of a grid of latitude and longitude."""

import numpy as np
import pyarrow as pa

from searisk.traffic.pieces import cut_into_pieces
from searisk.traffic.steps import run_starts
from searisk.traffic.travel import DayTravel
from searisk.warehouse.ice_field import Grid
from searisk.warehouse.settings.study import Settings


def density_grid(cell_deg: float) -> Grid:
    """Twice as many degrees wide as high, which is square at 60°."""
    return Grid("EPSG:4326", -180, 90, 2 * cell_deg, cell_deg, *[int(np.ceil(180 / cell_deg))] * 2)


def day_density(travel: DayTravel, settings: Settings) -> pa.Table:
    """The table `daily_density`. A ship that comes back to a cell has another row."""
    grid, blocks = density_grid(settings.density.cell_deg), []
    for batch in travel.thinned(60, keep_stops=True).batches():
        counted = batch.is_step & batch.steps.travelled(settings.ais)
        steps = batch.steps[counted]
        pieces = cut_into_pieces(steps, travel.day, 60 * grid.cell_height / 3)
        ship = batch.ship[counted][pieces.step]
        row = np.minimum((grid.top - pieces.lat) // grid.cell_height, grid.rows - 1).astype(np.int32)
        column = ((pieces.lon - grid.left) % 360 // grid.cell_width).astype(np.int32)
        first = np.flatnonzero(run_starts(ship, row, column))
        distance_nm = np.add.reduceat(steps.distance_nm[pieces.step] * pieces.share, first)
        columns = {"grid_row": row[first], "grid_column": column[first], "distance_nm": distance_nm.round(4)}
        blocks.append(pa.table({"ship_id": travel.ship_ids(ship[first]), **columns}))
    return pa.concat_tables(blocks)
