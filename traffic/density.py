"""Distance travelled in each cell of a grid of latitude and longitude."""

import numpy as np
import pyarrow as pa

from searisk.models.geodesy import CellGrid, unit_vectors
from searisk.traffic.pieces import cut_into_pieces
from searisk.traffic.steps import run_starts
from searisk.traffic.travel import DayTravel
from searisk.warehouse.settings.study import Settings
from searisk.warehouse.settings.tracks import DensitySettings

_MOST_HALVINGS, _MOST_CELLS_ACROSS, _MOST_CELLS_CROSSED = 3, 900, 500_000


def halvings_for(tracks: pa.Table, settings: DensitySettings) -> int:
    """How often a day's cells are halved, from its `day_tracks`: the smaller its water, strays aside, the more."""
    distance_nm = np.tile(tracks["distance_nm"].to_numpy(), 2)
    if "cell_deg" in settings.model_fields_set:
        return 0
    if not distance_nm.any():
        return _MOST_HALVINGS
    ends = (np.append(tracks[f"start_{name}"], tracks[f"end_{name}"]) for name in ("lat", "lon"))
    low, high = np.quantile(unit_vectors(*ends), [0.01, 0.99], axis=1, weights=distance_nm, method="inverted_cdf")
    across = np.degrees(np.linalg.norm(high - low)) / settings.cell_deg
    crossed = distance_nm.sum() / 2 / 60 / settings.cell_deg
    room = min(_MOST_CELLS_ACROSS / max(across, 1), _MOST_CELLS_CROSSED / crossed)
    return int(np.clip(np.log2(room), 0, _MOST_HALVINGS))


def day_density(travel: DayTravel, settings: Settings, halvings: int) -> pa.Table:
    """The table `daily_density`. A ship that comes back to a cell has another row."""
    grid, blocks = CellGrid(settings.density.cell_deg / 2**halvings), []
    for batch in travel.thinned(60, keep_stops=True).batches():
        counted = batch.is_step & batch.steps.travelled(settings.ais)
        steps = batch.steps[counted]
        pieces = cut_into_pieces(steps, travel.day, 60 * grid.cell_deg / 3)
        ship = batch.ship[counted][pieces.step]
        row, column = grid.at(pieces.lat, pieces.lon)
        first = np.flatnonzero(run_starts(ship, row, column))
        distance_nm = np.add.reduceat(steps.distance_nm[pieces.step] * pieces.share, first)
        columns = {"grid_row": row[first], "grid_column": column[first], "distance_nm": distance_nm.round(4)}
        blocks.append(
            pa.table(
                {
                    "ship_id": travel.ship_ids(ship[first]),
                    "halvings": np.full(len(first), halvings, np.int16),
                    **columns,
                }
            )
        )
    return pa.concat_tables(blocks)
