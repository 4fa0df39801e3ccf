"""The tracks of merchant ships in one sea area, as short pieces on a chart."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from string import ascii_lowercase
from typing import Self

import numpy as np
import polars as pl

from searisk.assets.legs.dry_land import dry_land
from searisk.models.geodesy import METRES_PER_NM, Floats, lat_lon, unit_vectors, wrapped_deg
from searisk.models.legs.chart import LocalChart
from searisk.models.legs.drawing import Line, drawable
from searisk.models.legs.lane_finding import ChartedPieces, Corridor, find_lanes
from searisk.models.legs.network import Network
from searisk.models.ship_types import classify_ships
from searisk.traffic.pieces import cut_into_pieces
from searisk.traffic.steps import Mask, run_starts
from searisk.traffic.travel import DayTravel
from searisk.warehouse.settings.tracks import AisSettings

_PIECE_NM, _THINNED_TO_S, _UNDER_WAY_KN = 0.1, 60, 3
_MOST_PIECES = 100_000
_NOT_MERCHANT = ("support_ship", "fishing_ship", "pleasure_boat", "other_ship")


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
        lon, margin = wrapped_deg(lon, middle_lon), margin_nm / 60
        wider = min(margin / np.cos(np.radians(np.abs(lat).max())), 10)
        return cls(lon.min() - wider, max(lat.min() - margin, -90), lon.max() + wider, min(lat.max() + margin, 90))

    @property
    def chart(self) -> LocalChart:
        return LocalChart((self.south + self.north) / 2, (self.west + self.east) / 2)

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
        chart, lines = self.region.chart, list[Line]()
        known = [
            Corridor(chart.points(*np.array(line.points).T), np.full(len(line.points) - 1, line.width_m))
            for line in beside
        ]
        taken = {line.name for line in beside}
        names = (name for number in range(1, 10_000) if (name := f"{prefix}_{number}") not in taken)
        for lane in find_lanes(self._pieces, min_ships_per_week, known, reach):
            points, name = (
                list(zip(*(np.round(one, 6).tolist() for one in chart.lat_lon(lane.points)), strict=True)),
                next(names),
            )
            lines += [
                Line(f"{name}{_letters(number)}" if len(points) > 2 else name, ends, float(width_m))
                for number, (ends, width_m) in enumerate(zip(pairwise(points), lane.width_m, strict=True))
            ]
        return drawable(lines, fixed=beside)

    def counted_share(self, network: Network, passages: pl.DataFrame) -> float:
        """Of the distance, the share that was sailed on a leg during a passage that it counted."""
        lengths = pl.DataFrame(
            [(leg.name, leg.length_nm / leg.stations) for leg in network.legs], ["leg", "part_nm"], orient="row"
        )
        # A passage reaches half a part beyond its outer gates, or by the paper's rules half of what lies between them.
        by_the_paper = pl.when(pl.col("stations").is_null()).then(
            (pl.col("end_time") - pl.col("start_time")) / (pl.col("gates") - 1)
        )
        beyond = by_the_paper.otherwise(pl.duration(seconds=1800 * pl.col("part_nm") / pl.col("speed_kn")))
        spans = passages.filter(status="counted").join(lengths, on="leg")
        spans = spans.select("ship_id", since=pl.col("start_time") - beyond, until=pl.col("end_time") + beyond).sort(
            "since"
        )
        spans = spans.with_columns(pl.col("until").cum_max().over("ship_id"))
        rows = self.rows.sort("time").join_asof(
            spans, left_on="time", right_on="since", by="ship_id", check_sortedness=False
        )
        return float(
            rows.filter(pl.col("time") <= pl.col("until"))["distance_nm"].to_numpy().sum()
            / rows["distance_nm"].to_numpy().sum()
        )

    @property
    def _pieces(self) -> ChartedPieces:
        """Of heavy traffic, only some ships' days."""
        rows = self.rows.sort("ship_id", "time", maintain_order=True)
        voyage = rows.select(pl.struct("ship_id", pl.col("time").dt.date()).rle_id()).to_series()
        rows = rows.filter(voyage % (step := max(len(rows) // _MOST_PIECES, 1)) == 0)
        x, y, dx, dy, distance_nm = (rows[name].to_numpy() for name in ("x", "y", "dx", "dy", "distance_nm"))
        middle = x + 1j * y
        is_first = run_starts(rows["ship_id"].rle_id().to_numpy()) | (
            np.abs(np.diff(middle, prepend=0)) > 4 * _PIECE_NM * METRES_PER_NM
        )
        weekly, sailed = step * 7 / max(self.days, 1), (self.rows["x"].to_numpy() + 1j * self.rows["y"].to_numpy())
        is_dry = dry_land(self.region.chart, sailed) if len(sailed) else None
        return ChartedPieces(middle, dx + 1j * dy, distance_nm * METRES_PER_NM, np.cumsum(is_first), weekly, is_dry)


def _letters(number: int) -> str:
    return (_letters(number // 26 - 1) if number >= 26 else "") + ascii_lowercase[number % 26]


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
        start_us, end_us = steps.start.time_us[pieces.step], steps.end.time_us[pieces.step]
        along = np.abs(middle - chart.points(steps.start.lat, steps.start.lon)[pieces.step]) / np.abs(way)
        time_us = start_us + (np.nan_to_num(along) * (end_us - start_us)).astype(np.int64)
        yield pl.DataFrame(
            {
                "ship_id": travel.ship_ids(batch.ship[kept][pieces.step]),
                "time": time_us.astype("datetime64[us]"),
                "lat": pieces.lat,
                "lon": pieces.lon,
                "distance_nm": steps.distance_nm[pieces.step] * pieces.share,
                "x": middle.real,
                "y": middle.imag,
                "dx": heading.real,
                "dy": heading.imag,
            }
        ).drop_nans()
