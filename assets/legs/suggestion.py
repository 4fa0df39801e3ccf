"""A route network from a study's traffic alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from searisk.assets.legs.recount import Recount, Variant
from searisk.assets.legs.track_pieces import Region, TrackPieces, merchant_ships
from searisk.assets.tracks.stages import DailyDensity, Vessels
from searisk.models.geodesy import Floats, great_circle_nm
from searisk.models.legs.drawing import Line, draw_network
from searisk.models.legs.network import Network
from searisk.models.ship_types import classify_ships
from searisk.traffic.density import density_grid
from searisk.warehouse.engine import fetch
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.ice_field import Grid
from searisk.warehouse.progress import track
from searisk.warehouse.seasons import some_weeks

_MOST_DAYS = 28
_FARTHEST_NM = 300
_COARSE_DEG = 0.2


@dataclass(frozen=True)
class Suggestion:
    stage: DailyDensity
    own_region: Region | None

    @cached_property
    def pieces(self) -> TrackPieces:
        travels = map(self.stage.travel, track(self._days, "lanes"))
        return TrackPieces.collect(travels, self._ships, self.region, self.stage.settings.ais)

    def lines(self, min_ships_per_week: float) -> list[Line]:
        if not (lines := self.pieces.lines(min_ships_per_week, "lane")):
            raise SeariskError(f"No lane has {min_ships_per_week:g} merchant ships a week. Lower --min-ships-per-week.")
        return lines

    def network(self, lines: Sequence[Line]) -> Network:
        return draw_network(lines, self.stage.settings.network.snap_m)

    def counted_shares(self, networks: Sequence[Network]) -> list[float]:
        legs, travels = (
            [leg for network in networks for leg in network.legs],
            map(self.stage.travel, track(self._days, "gates")),
        )
        days = pl.Series(self._days).str.to_date()
        recount = Recount(legs, travels, days, classify_ships(self._vessels), self.stage.settings, fine=False)
        return [
            self.pieces.counted_share(one, pl.concat(recount.passages(Variant(leg)) for leg in one.legs))
            for one in networks
        ]

    @cached_property
    def region(self) -> Region:
        """By default the traffic that hangs together with the busiest place, since a study may hold several seas."""
        if self.own_region:
            return self.own_region
        factor = max(round(_COARSE_DEG / self._grid.cell_height), 1)
        connection = self.stage.expose(DailyDensity, "daily_density")
        connection.register("wanted_ships", self._ships.to_frame().to_arrow())
        cells = pl.DataFrame(fetch(connection, "legs/busiest_cells", factor=factor))
        if cells.is_empty():
            raise SeariskError("The study has no moving merchant ships to draw a network from.")
        lat, lon = _centres(self._grid.coarsened(factor), cells)
        touching = KDTree(cells.select("grid_row", "grid_column").to_numpy()).query_pairs(1.5, output_type="ndarray")
        links = coo_matrix((np.ones(len(touching)), tuple(touching.T)), shape=(len(cells),) * 2)
        part, busiest = connected_components(links, directed=False)[1], cells["distance_nm"].to_numpy().argmax()
        near = (part == part[busiest]) & (great_circle_nm(lat, lon, lat[busiest], lon[busiest]) <= _FARTHEST_NM)
        return Region.around(lat[near], lon[near], 60 * _COARSE_DEG)

    @cached_property
    def _days(self) -> list[str]:
        def has_traffic(day: str) -> bool:
            cells = pl.DataFrame(self.stage.read(DailyDensity, "daily_density", day))
            return bool(self.region.holds(*_centres(self._grid, cells)).any())

        if not (days := list(filter(has_traffic, sorted(self.stage.entries)))):
            raise SeariskError("No ship moves in that area.")
        return some_weeks(days, _MOST_DAYS)

    @property
    def _grid(self) -> Grid:
        return density_grid(self.stage.settings.density.cell_deg)

    @cached_property
    def _vessels(self) -> pl.DataFrame:
        return pl.DataFrame(self.stage.read(Vessels, "vessels"))

    @cached_property
    def _ships(self) -> pl.Series:
        return merchant_ships(self._vessels)


def _centres(grid: Grid, cells: pl.DataFrame) -> tuple[Floats, Floats]:
    row, column = cells["grid_row"].to_numpy() + 0.5, cells["grid_column"].to_numpy() + 0.5
    return grid.top - row * grid.cell_height, grid.left + column * grid.cell_width
