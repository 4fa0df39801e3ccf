"""One day's gate crossings and passages."""

from datetime import date

import polars as pl
import pyarrow as pa

from searisk.assets.derived import Output
from searisk.assets.legs.days import ice_share
from searisk.assets.legs.network import network_of
from searisk.assets.legs.stages import GateCrossings, LegPassages
from searisk.traffic.gates import Gates, gate_crossings
from searisk.traffic.nearby import Vicinity, nearby_traffic
from searisk.traffic.passages import find_passages
from searisk.warehouse.seasons import days_around


def cross_gates(stage: GateCrossings, key: str) -> Output:
    travel, network = stage.travel(key), network_of(stage)
    gates = [Gates(leg) for leg in network.legs]
    histograms, coverage = nearby_traffic(travel, Vicinity(network, stage.settings.network.near_nm), stage.settings.ais)
    tables = {"gate_crossings": gate_crossings(travel, gates, stage.settings.ais), "daily_histograms": histograms}
    return Output(tables, facts=coverage)


def count_passages(stage: LegPassages, key: str) -> Output:
    day, settings, network = date.fromisoformat(key), stage.settings.network, network_of(stage)
    crossings = pl.DataFrame(
        pa.concat_tables(stage.read(GateCrossings, "gate_crossings", one) for one in days_around(key))
    )
    # A neighbouring day may still be that of an earlier network; this day then follows it again.
    crossings = crossings.filter(pl.col("leg") < len(network.legs))
    visits = find_passages(crossings, network, settings.course_tolerance_deg).filter(day=day)
    facts = {
        "passages": len(visits.filter(status="counted")),
        "ice_share": ice_share(network, day, stage.fields_of, settings.ice_percent, stage.settings.ice),
    }
    return Output({"leg_passages": visits.to_arrow()}, facts=facts)
