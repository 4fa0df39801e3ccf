"""A route network from a study's traffic alone."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import polars as pl
import pyarrow as pa
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from searisk.assets.legs.daily import station_gates
from searisk.assets.legs.track_pieces import Region, TrackPieces, merchant_ships
from searisk.assets.machinery import Given
from searisk.assets.tracks.travel import travel_of
from searisk.models.geodesy import CellGrid, Floats, great_circle_nm
from searisk.models.legs.drawing import Line, draw_network, drawable
from searisk.models.legs.network import Network
from searisk.traffic.following import follow_legs
from searisk.traffic.gates import Gates, gate_crossings
from searisk.traffic.passages import find_passages
from searisk.warehouse.engine import fetch
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.progress import track
from searisk.warehouse.seasons import some_weeks

_MOST_DAYS = 28
_FARTHEST_NM = 300
_COARSE_DEG = 0.2
_LEAST_SHARE = 0.25


@dataclass(frozen=True)
class Suggestion:
    given: Given
    own_region: Region | None
    _counted: dict[Network, pl.DataFrame] = field(default_factory=dict, init=False)

    @cached_property
    def pieces(self) -> TrackPieces:
        travels = map(partial(travel_of, self.given), track(self._days, "lanes"))
        return TrackPieces.collect(travels, self._ships, self.region, self.given.settings.ais)

    def network(self, min_ships_per_week: float) -> Network:
        """Each leg is a line of its own, as it will be read back. Legs that count next to no ship are left out."""
        lines = self.pieces.lines(min_ships_per_week, "lane")
        snap_m = self.given.settings.network.snap_m
        while lines := drawable(lines, snap_m):
            network = draw_network(lines, snap_m)
            if len(network.legs) > len(lines):
                lines = [
                    Line(leg.name, [(leg.start_lat, leg.start_lon), (leg.end_lat, leg.end_lon)], leg.width_m)
                    for leg in network.legs
                ]
                continue
            counts = dict(self._passages(network).filter(status="counted")["leg"].value_counts().rows())
            least = max(_LEAST_SHARE * min_ships_per_week * self.pieces.days / 7, 1)
            if not (idle := {leg.line for leg in network.legs if counts.get(leg.name, 0) < least}):
                return network
            lines = [line for line in lines if line.name not in idle]
        raise SeariskError(f"No lane has {min_ships_per_week:g} merchant ships a week. Lower --min-ships-per-week.")

    def counted_share(self, network: Network) -> float:
        return self.pieces.counted_share(network, self._passages(network))

    def _passages(self, network: Network) -> pl.DataFrame:
        if network not in self._counted:
            settings = self.given.settings
            by_the_paper = settings.network.rules == "paper"
            gates = list(map(Gates, network.legs)) if by_the_paper else station_gates(network)
            days = (
                gate_crossings(travel_of(self.given, day), gates, settings.ais) for day in track(self._days, "gates")
            )
            crossings = pl.DataFrame(pa.concat_tables(days))
            self._counted[network] = (
                find_passages(crossings, network, settings.network.paper_tolerance_deg)
                if by_the_paper
                else follow_legs(crossings, network, settings.network.course_tolerance_deg)
            )
        return self._counted[network]

    @cached_property
    def region(self) -> Region:
        """By default the traffic that hangs together with the busiest place, since a study may hold several seas."""
        if self.own_region:
            return self.own_region
        factor = max(round(_COARSE_DEG / self.given.settings.density.cell_deg), 1)
        connection = self.given.sql("daily_density")
        connection.register("wanted_ships", self._ships.to_frame().to_arrow())
        cells = pl.DataFrame(fetch(connection, "legs/busiest_cells", factor=factor))
        if cells.is_empty():
            raise SeariskError("The study has no moving merchant ships to draw a network from.")
        lat, lon = self._centres(cells, factor)
        touching = KDTree(cells.select("grid_row", "grid_column").to_numpy()).query_pairs(1.5, output_type="ndarray")
        links = coo_matrix((np.ones(len(touching)), tuple(touching.T)), shape=(len(cells),) * 2)
        part, busiest = connected_components(links, directed=False)[1], cells["distance_nm"].to_numpy().argmax()
        near = (part == part[busiest]) & (great_circle_nm(lat, lon, lat[busiest], lon[busiest]) <= _FARTHEST_NM)
        return Region.around(lat[near], lon[near], 60 * _COARSE_DEG)

    @cached_property
    def _days(self) -> list[str]:
        def has_traffic(day: str) -> bool:
            cells = self.given.frame("daily_density", [day])
            cells = cells.with_columns(pl.col("grid_row", "grid_column") // 2 ** pl.col("halvings"))
            return bool(self.region.holds(*self._centres(cells)).any())

        if not (days := list(filter(has_traffic, self.given.parts("daily_density")))):
            raise SeariskError("No ship moves in that area.")
        return some_weeks(days, _MOST_DAYS)

    def _centres(self, cells: pl.DataFrame, factor: int = 1) -> tuple[Floats, Floats]:
        return CellGrid(factor * self.given.settings.density.cell_deg).centres(cells["grid_row"], cells["grid_column"])

    @cached_property
    def _vessels(self) -> pl.DataFrame:
        return self.given.frame("vessels")

    @cached_property
    def _ships(self) -> pl.Series:
        return merchant_ships(self._vessels)
