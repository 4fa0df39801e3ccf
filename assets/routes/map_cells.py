"""The besetting rate on the cells of an ice grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from scipy.ndimage import maximum_filter

from searisk.assets.routes.route import IceRecord
from searisk.models.besetting.ice_classes import CATEGORIES
from searisk.models.besetting.posterior import Posterior
from searisk.models.geodesy import Floats
from searisk.traffic.areas import OTHER, Areas
from searisk.traffic.steps import Indices
from searisk.warehouse.ice_field import Grid

RATE_COLUMNS = {category: f"rate_{category.lower()}_per_1000_nm" for category in CATEGORIES}
_CELLS_AROUND_ROUTES = 4
_MOST_CELLS_A_SIDE = 500


@dataclass(frozen=True)
class MapCells:
    grid: Grid
    cell: Indices
    lat: Floats
    lon: Floats
    area: pl.Series

    @classmethod
    def covering(cls, grid: Grid, areas: Areas, places: Sequence[tuple[Floats, Floats]], with_other: bool) -> Self:
        """The cells in named areas and near these places. A very fine grid is thinned."""
        grid = grid.coarsened(-(-max(grid.rows, grid.columns) // _MOST_CELLS_A_SIDE))
        lat, lon = (values.ravel() for values in grid.centres())
        area = areas.name_at(lat, lon)
        on_route = np.zeros(len(lat), bool)
        for cells in (grid.cells(*place) for place in places):
            on_route[cells[cells >= 0]] = True
        near = maximum_filter(on_route.reshape(grid.rows, -1), 2 * _CELLS_AROUND_ROUTES + 1).ravel()
        cell = np.flatnonzero((near | (area != OTHER).to_numpy() | with_other) & np.isfinite(lat))
        return cls(grid, cell, lat[cell], lon[cell], area[cell])

    def rates(self, ice: IceRecord, posterior: Posterior) -> pl.DataFrame:
        """Rows of `besetting_map`, for the cells whose ice is known."""
        row, column = np.divmod(self.cell, self.grid.columns)
        cells = pl.DataFrame(
            {
                "grid_row": row,
                "grid_column": column,
                "lat": self.lat.round(4),
                "lon": self.lon.round(4),
                "area": self.area,
                "concentration_percent": ice.mean_percent.round(2),
                "concentration_class": ice.mean_class,
                "basis": posterior.basis,
            }
        ).filter(ice.known_days > 0)
        names = cells["area"].unique().sort().to_list()
        where = cells["area"].rank("dense").to_numpy() - 1, cells["concentration_class"].to_numpy()
        for category, name in RATE_COLUMNS.items():
            medians = [np.median(posterior.rates_per_nm(category, area), axis=0) for area in names]
            cells = cells.with_columns(pl.Series(name, 1000 * np.array(medians)[where] if names else [], pl.Float64))
        return cells
