"""What-if changes to a traffic model."""

from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches

import numpy as np
import polars as pl

from searisk.models.collision.frequency import COLLISION_TYPES
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.legs.network import Lane, Network, leg_numbers_of


def with_growth(model: TrafficModel, factors: Mapping[str, float]) -> TrafficModel:
    """`factors` multiply the traffic of ship types."""
    factor = pl.col("ship_type").replace_strict(dict(factors), default=1.0, return_dtype=pl.Float64)
    return replace(model, flows=model.flows.with_columns(pl.col("ships_per_year") * factor))


def with_speed_limits(model: TrafficModel, limits_kn: Mapping[str, float]) -> TrafficModel:
    """A faster class slows to the limit on the leg, and arrives at the leg's waypoints at that speed."""
    flows = model.flows
    for name, limit_kn in limits_kn.items():
        on_leg = leg_numbers_of(pl.col("lane")).is_in(legs_named(model.network, name))
        flows = flows.with_columns(pl.when(on_leg).then(pl.min_horizontal("speed_kn", limit_kn)).otherwise("speed_kn"))
    return replace(model, flows=flows)


def with_lanes_apart(model: TrafficModel, distances_m: Mapping[str, float]) -> TrafficModel:
    """Each direction moves half the distance to its own starboard."""
    shifts_m = [0.0] * len(model.network.lanes)
    for name, distance_m in distances_m.items():
        for lane in (lane for leg in legs_named(model.network, name) for lane in Lane.both(leg)):
            shifts_m[lane] += distance_m / 2
    if waterway := model.waterway:
        spreads = [one.shifted(by_m) if by_m else one for one, by_m in zip(waterway.spreads, shifts_m, strict=True)]
        waterway = replace(waterway, spreads=spreads)
    lateral = [one.shifted(by_m) for one, by_m in zip(model.lateral, shifts_m, strict=True)]
    return replace(model, lateral=lateral, waterway=waterway)


def with_causation_scales(model: TrafficModel, factors: Mapping[str, float]) -> TrafficModel:
    """`factors` multiply the causation factors on legs and at waypoints, those of powered groundings too."""
    scales = dict(model.causation_scales)
    waypoints = [waypoint.name for waypoint in model.network.waypoints]
    for name, factor in factors.items():
        legs = [] if name in waypoints else legs_named(model.network, name, waypoints)
        for location in [model.network.legs[leg].name for leg in legs] or [name]:
            scales |= {
                (location, kind): scales.get((location, kind), 1.0) * factor for kind in (*COLLISION_TYPES, "powered")
            }
    return replace(model, causation_scales=scales)


def as_origins(model: TrafficModel) -> TrafficModel:
    """Its flows get their own number and their leg's name, which they keep in every scenario."""
    names = pl.Series([model.network.leg_of(lane).name for lane in model.network.lanes])
    flows = model.flows.with_columns(origin=np.arange(len(model.flows)), home=names.gather(model.flows["lane"]))
    waterway = model.waterway
    if waterway and waterway.ship_shares.shape[1] != len(flows):
        # The grounding model has flows of its own, and no pairs of ships.
        waterway = replace(waterway, ship_shares=waterway.ship_shares[:1, np.zeros(len(flows), int)] * 0)
    return replace(model, flows=flows, waterway=waterway)


def legs_named(network: Network, name: str, other_names: list[str] | None = None) -> list[int]:
    if not (legs := network.legs_named(name)):
        names = [leg.name for leg in network.legs] + (other_names or [])
        raise ValueError(f"the network has no `{name}`; the nearest is `{get_close_matches(name, names, 1, 0)[0]}`")
    return legs
