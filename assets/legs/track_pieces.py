"""The tracks of merchant ships in one sea area, as short pieces on a chart."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from searisk.models.geodesy import METRES_PER_NM, Floats, lat_lon, unit_vectors
from searisk.models.legs.chart import Chart
from searisk.models.legs.drawing import Line, draw_network
from searisk.models.legs.lane_finding import Lane, Pieces, find_lanes
from searisk.models.legs.lane_joining import join_lanes
from searisk.models.legs.network import Leg, Network
from searisk.models.ship_types import classify_ships
from searisk.traffic.pieces import cut_into_pieces
from searisk.traffic.steps import Mask
from searisk.traffic.travel import DayTravel
from searisk.warehouse.settings.tracks import AisSettings

_PIECE_NM, _THINNED_TO_S, _UNDER_WAY_KN = 0.25, 180, 3
_MOST_PIECES = 300_000
_NOT_MERCHANT = ("support_ship", "fishing_ship", "pleasure_boat", "other_ship")
_OF_THAT_LEG = np.radians(15)


@dataclass(frozen=True)
class Region:
    """East may lie beyond 180°."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, lat: Floats, lon: Floats, margin_nm: float) -> Self:
        middle_lon = lat_lon(unit_vectors(lat, lon).sum(1))[1]
        lon, margin = middle_lon + (lon - middle_lon + 180) % 360 - 180, margin_nm / 60
        wider = min(margin / np.cos(np.radians(np.abs(lat).max())), 10)
        return cls(lon.min() - wider, max(lat.min() - margin, -90), lon.max() + wider, min(lat.max() + margin, 90))

    @property
    def chart(self) -> Chart:
        return Chart((self.south + self.north) / 2, (self.west + self.east) / 2)

    def holds(self, lat: Floats, lon: Floats) -> Mask:
        return (lat >= self.south) & (lat <= self.north) & ((lon - self.west) % 360 <= self.east - self.west)


def merchant_ships(vessels: pl.DataFrame) -> pl.Series:
    """Cargo ships, tankers and passenger ships, and those whose type is unknown."""
    return classify_ships(vessels).filter(pl.col("unknown_type") | ~pl.col("ship_type").is_in(_NOT_MERCHANT))["ship_id"]


@dataclass(frozen=True)
class TrackPieces:
    region: Region
    rows: pl.DataFrame
    """With `ship_id, time, lat, lon, distance_nm`, and the chart's `x, y, dx, dy`."""
    days: int

    @classmethod
    def collect(cls, days: Iterable[DayTravel], ships: pl.Series, region: Region, settings: AisSettings) -> Self:
        blocks = [pl.concat(_day_pieces(travel, ships, region, settings)) for travel in days]
        return cls(region, pl.concat(blocks), sum(1 for block in blocks if len(block)))

    def lines(
        self, min_ships_per_week: float, prefix: str, beside: Sequence[Line] = (), reach: float = 1.0
    ) -> list[Line]:
        """Lanes in the traffic, but for that which goes along the lines `beside`, within `reach` times their width."""
        pieces, chart = self._pieces, self.region.chart
        known = [self._lane_of(leg) for leg in draw_network(beside).legs] if beside else []
        for lane in known:
            pieces = pieces[~replace(lane, width_m=reach * lane.width_m).holds(pieces, _OF_THAT_LEG, 1000)]
        lines: list[Line] = []
        taken = {line.name for line in beside}
        names = (name for number in range(1, 10_000) if (name := f"{prefix}_{number}") not in taken)
        for lane in join_lanes(find_lanes(pieces, min_ships_per_week), known):
            lat, lon = (np.round(values, 6).tolist() for values in chart.lat_lon(np.array([lane.start, lane.end])))
            line = Line(next(names), list(zip(lat, lon, strict=True)), round(lane.width_m, -2))
            try:
                draw_network([*beside, *lines, line])
            except ValueError:
                continue  # It runs along a busier one.
            lines.append(line)
        return lines

    def counted_share(self, network: Network, passages: pl.DataFrame) -> float:
        """Of the distance, the share that was sailed on a leg during a passage that it counted."""
        rows = self.rows.with_row_index("piece").sort("time")
        middles, counted = rows["x"].to_numpy() + 1j * rows["y"].to_numpy(), np.zeros(len(rows), bool)
        for leg in network.legs:
            lane = self._lane_of(leg)
            where = lane.locate(middles)
            on_it = rows.filter(
                (np.abs(where.imag) <= leg.width_m / 2) & (where.real >= 0) & (where.real <= lane.length_m)
            )
            own = passages.filter(leg=leg.name, status="counted").sort("start_time")
            nearest = on_it.join_asof(
                own, left_on="time", right_on="start_time", by="ship_id", strategy="nearest", check_sortedness=False
            )
            hours = (pl.col("time") - pl.col("start_time")).abs().dt.total_seconds() / 3600
            counted[nearest.filter(hours <= leg.length_nm / pl.col("speed_kn"))["piece"].to_numpy()] = True
        distance_nm = self.rows["distance_nm"].to_numpy()
        return float(distance_nm[counted].sum() / distance_nm.sum())

    @property
    def _pieces(self) -> Pieces:
        rows = self.rows.gather_every(step := max(len(self.rows) // _MOST_PIECES, 1))
        x, y, dx, dy, distance_nm = (rows[name].to_numpy() for name in ("x", "y", "dx", "dy", "distance_nm"))
        return Pieces(x + 1j * y, dx + 1j * dy, distance_nm * METRES_PER_NM * step * 7 / max(self.days, 1))

    def _lane_of(self, leg: Leg) -> Lane:
        ends = self.region.chart.points(np.array([leg.start_lat, leg.end_lat]), np.array([leg.start_lon, leg.end_lon]))
        return Lane(ends[0], ends[1], leg.width_m)


def _day_pieces(travel: DayTravel, ships: pl.Series, region: Region, settings: AisSettings) -> Iterable[pl.DataFrame]:
    is_wanted, chart = pl.Series(travel.segments["ship_id"]).is_in(ships.implode()).to_numpy(), region.chart
    for batch in travel.thinned(_THINNED_TO_S, keep_stops=True).batches():
        steps = batch.steps
        near = region.holds(steps.start.lat, steps.start.lon) & region.holds(steps.end.lat, steps.end.lon)
        under_way = steps.travelled(settings) & (steps.distance_nm >= _UNDER_WAY_KN * steps.duration_h)
        kept = batch.is_step & is_wanted[batch.ship] & near & under_way
        steps = steps[kept]
        pieces = cut_into_pieces(steps, travel.day, _PIECE_NM)
        way = (chart.points(steps.end.lat, steps.end.lon) - chart.points(steps.start.lat, steps.start.lon))[pieces.step]
        middle, heading = chart.points(pieces.lat, pieces.lon), way / np.abs(way)
        yield pl.DataFrame(
            {
                "ship_id": travel.ship_ids(batch.ship[kept][pieces.step]),
                "time": ((steps.start.time_us + steps.end.time_us) // 2)[pieces.step].astype("datetime64[us]"),
                "lat": pieces.lat,
                "lon": pieces.lon,
                "distance_nm": steps.distance_nm[pieces.step] * pieces.share,
                "x": middle.real,
                "y": middle.imag,
                "dx": heading.real,
                "dy": heading.imag,
            }
        ).drop_nans()
