"""One day's gate crossings and passages."""

from collections.abc import Sequence

import polars as pl
import pyarrow.compute as pc

from searisk.assets.ice.grids import FIELDS
from searisk.assets.legs.days import ice_share
from searisk.assets.legs.network import network_of
from searisk.assets.machinery import Given, Output
from searisk.assets.tracks.travel import travel_of
from searisk.models.legs.network import Network
from searisk.traffic.following import follow_legs
from searisk.traffic.gates import Gates, gate_crossings
from searisk.traffic.nearby import Vicinity, nearby_traffic
from searisk.traffic.passages import find_passages


def cross_gates(given: Given) -> Output:
    travel, network = travel_of(given), network_of(given)
    settings = given.settings
    histograms, near = nearby_traffic(travel, Vicinity(network, settings.network.near_nm), settings.ais)
    rows = gate_crossings(travel, [*map(Gates, network.legs), *station_gates(network)], settings.ais)
    is_station, count = pc.field("leg") >= len(network.legs), len(network.legs)
    stations = pl.DataFrame(rows.filter(is_station)).with_columns(pl.col("leg") - count)
    tables = {
        "gate_crossings": rows.filter(~is_station),
        "station_crossings": stations,
        "daily_histograms": histograms,
    }
    return Output(tables, facts=near)


def station_gates(network: Network) -> list[Gates]:
    return [Gates(leg, leg.stations, midway=True) for leg in network.legs]


def count_passages(given: Given) -> Output:
    day, settings, network = given.day, given.settings.network, network_of(given)

    def crossings(name: str, gates: Sequence[int]) -> pl.DataFrame:
        rows = given.frame(name)
        # A neighbouring day may still be that of an earlier network; this day then follows it again.
        return rows.filter(pl.col("gate") <= pl.col("leg").replace_strict(dict(enumerate(gates)), default=0))

    visits = find_passages(
        crossings("gate_crossings", [3] * len(network.legs)), network, settings.paper_tolerance_deg
    ).filter(day=day)
    alternative = visits.clear()
    if settings.rules == "traffic":
        stations = crossings("station_crossings", [leg.stations for leg in network.legs])
        alternative, visits = visits, follow_legs(stations, network, settings.course_tolerance_deg).filter(day=day)
    facts = {
        "passages": len(visits.filter(status="counted")),
        "ice_share": ice_share(network, day, given.value(FIELDS).of_day, settings.ice_percent, given.settings.ice),
    }
    return Output({"leg_passages": visits, "paper_passages": alternative}, facts=facts)
