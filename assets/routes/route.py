"""A route in short pieces, and the ice that they meet."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime
from typing import Self

import numpy as np
import pyarrow as pa

from searisk.assets.machinery import Given
from searisk.models.besetting.rates import CONCENTRATION_CLASSES
from searisk.models.geodesy import Floats, along_great_circle, great_circle_nm
from searisk.traffic.ice_lookup import IceSample, class_of, sample_ice
from searisk.traffic.steps import MICROSECONDS_PER_HOUR, Indices, repeated
from searisk.warehouse.ice_field import FULL_COVER, FieldsOfDay
from searisk.warehouse.settings.ice import IceSettings


@dataclass(frozen=True)
class Route:
    """Great circles between waypoints."""

    name: str
    lat: Floats
    lon: Floats
    """The middle of each piece."""
    distance_nm: Floats
    leg: Indices
    edge_lat: Floats
    edge_lon: Floats
    """Where each piece starts, and the last one ends."""

    @classmethod
    def through(cls, name: str, lat: Floats, lon: Floats, piece_nm: float) -> Self:
        legs_nm = great_circle_nm(lat[:-1], lon[:-1], lat[1:], lon[1:])
        count = np.ceil(legs_nm / piece_nm).astype(np.int64)
        leg, number = repeated(count)
        ends = lat[leg], lon[leg], lat[leg + 1], lon[leg + 1]
        start_lat, start_lon = along_great_circle(*ends, number / count[leg])
        edges = np.append(start_lat, lat[-1]), np.append(start_lon, lon[-1])
        middles = along_great_circle(*ends, (number + 0.5) / count[leg])
        return cls(
            name, *middles, great_circle_nm(edges[0][:-1], edges[1][:-1], edges[0][1:], edges[1][1:]), leg, *edges
        )

    def place_at(self, along_nm: Floats) -> tuple[Floats, Floats]:
        """The middle of the pieces at these distances from the start."""
        piece = np.searchsorted(np.cumsum(self.distance_nm)[:-1], along_nm)
        return self.lat[piece], self.lon[piece]


def routes_of(points: pa.Table, piece_nm: float) -> list[Route]:
    """From the table `route_points`."""
    names, lat, lon = (points[name].to_numpy() for name in ("route", "lat", "lon"))
    return [Route.through(name, lat[names == name], lon[names == name], piece_nm) for name in dict.fromkeys(names)]


@dataclass(frozen=True)
class IceRecord:
    """The ice at some points over some days."""

    days: Indices
    """By point and concentration class."""
    total: Indices
    """By point and class: the sum of those days' values."""

    @classmethod
    def empty(cls, points: int) -> Self:
        days, total = np.zeros((2, points, CONCENTRATION_CLASSES), np.int64)
        return cls(days, total)

    @classmethod
    def from_arrow(cls, points: int, rows: pa.Table) -> Self:
        """Rows for the same point and class add up."""
        record, where = cls.empty(points), (rows["point"].to_numpy(), rows["concentration_class"].to_numpy())
        np.add.at(record.days, where, rows["days"].to_numpy())
        np.add.at(record.total, where, rows["total"].to_numpy())
        return record

    def to_arrow(self) -> pa.Table:
        where = np.nonzero(self.days)
        columns = (*where, self.days[where], self.total[where])
        return pa.table(dict(zip(("point", "concentration_class", "days", "total"), columns, strict=True)))

    def add(self, points: Indices, ice: IceSample) -> None:
        where = points[ice.known], ice.concentration_class[ice.known]
        self.days[where] += 1
        self.total[where] += ice.value[ice.known]

    def __getitem__(self, points: slice) -> "IceRecord":
        return IceRecord(self.days[points], self.total[points])

    @property
    def known_days(self) -> Indices:
        return np.asarray(self.days.sum(1))

    @property
    def mean_percent(self) -> Floats:
        """NaN where unknown."""
        return np.asarray(self.total.sum(1) / np.where(self.known_days, self.known_days, np.nan) / (FULL_COVER / 100))

    @property
    def mean_class(self) -> Indices:
        """-1 where unknown."""
        return np.where(self.known_days, class_of(self.total.sum(1) // np.maximum(self.known_days, 1)), -1)


def ice_over_days(
    fields_of: FieldsOfDay,
    days: Iterable[date],
    lat: Floats,
    lon: Floats,
    settings: IceSettings,
    also: Callable[[date, IceSample], None] = lambda day, ice: None,
) -> IceRecord:
    """No day stands in for another, which would count it twice. `also` is shown each day's ice."""
    record, own_day_only = IceRecord.empty(len(lat)), settings.own_day_only()
    for day in days:
        record.add(np.arange(len(lat)), ice := sample_ice(fields_of, day, lat, lon, own_day_only))
        also(day, ice)
    return record


def ice_on_voyage(
    fields_of: FieldsOfDay, route: Route, departure: datetime, speed_kn: float, settings: IceSettings
) -> IceRecord:
    """Each piece on the day on which a ship at a steady speed passes it."""
    hours = (np.cumsum(route.distance_nm) - route.distance_nm / 2) / speed_kn
    days = (np.datetime64(departure, "us") + (hours * MICROSECONDS_PER_HOUR).astype("m8[us]")).astype("M8[D]")
    record = IceRecord.empty(len(days))
    for day in np.unique(days):
        pieces = np.flatnonzero(days == day)
        record.add(pieces, sample_ice(fields_of, day.item(), route.lat[pieces], route.lon[pieces], settings))
    return record


def study_routes(given: Given) -> list[Route]:
    return routes_of(given.rows("routes"), given.settings.ice.piece_nm)
