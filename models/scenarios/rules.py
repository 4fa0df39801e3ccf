"""Changes to a traffic model that leave its legs where they are, and new traffic."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl
from scipy.sparse import block_diag, csc_array

from searisk.models.collision.scenarios import legs_named
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.legs.drawing import Line
from searisk.models.legs.lateral import Mixture
from searisk.models.legs.network import Lane, Leg, Network, leg_numbers_of
from searisk.models.legs.spread import Spread
from searisk.models.ship_types import SHIP_TYPES

# On a new line each direction keeps this share of the width to starboard, and spreads as much.
_NEW_LANE_SHARE = 1 / 8


def with_bans(model: TrafficModel, rule: str, names: Sequence[str], min_length_m: float) -> TrafficModel:
    """`rule` is `no_meeting` or `no_overtaking`. It holds for each pair with a ship of that length."""
    legs = [leg for name in names for leg in legs_named(model.network, name)]
    is_bound = leg_numbers_of(pl.col("lane")).is_in(legs) & (pl.col("length_m") >= min_length_m)
    return replace(model, flows=model.flows.with_columns(is_bound.alias(rule))) if legs else model


def with_lane_widths(model: TrafficModel, factors: Mapping[str, float]) -> TrafficModel:
    """Each direction spreads so many times as far about its own middle."""
    lateral, spreads = list(model.lateral), list(model.waterway.spreads if model.waterway else ())
    for name, factor in factors.items():
        for lane in (lane for leg in legs_named(model.network, name) for lane in Lane.both(leg)):
            middle_m = lateral[lane].mean_m
            lateral[lane] = lateral[lane].scaled(factor, middle_m)
            if spreads:
                own = {kind: (one.scaled(factor, middle_m), share) for kind, (one, share) in spreads[lane].own.items()}
                spreads[lane] = replace(spreads[lane], whole=spreads[lane].whole.scaled(factor, middle_m), own=own)
    return replace(model, lateral=lateral, waterway=model.waterway and replace(model.waterway, spreads=spreads))


def with_line(model: TrafficModel, line: Line) -> TrafficModel:
    """Without ships, and not yet joined to the legs that it meets."""
    legs = [
        Leg(f"{line.name}.{at}", line.name, f"{line.name} {at}", f"{line.name} {at + 1}", *start, *end, line.width_m)
        for at, (start, end) in enumerate(pairwise(line.points), start=1)
    ]
    numbers = range(len(model.network.legs), len(model.network.legs) + len(legs))
    onward = [(Lane.of(one), Lane.of(other)) for one, other in pairwise(numbers)]
    routes = [route for one, other in onward for route in ((one, other), (other.opposite, one.opposite))]
    lane = Mixture.normal(_NEW_LANE_SHARE * line.width_m, _NEW_LANE_SHARE * line.width_m)
    spreads = [Spread.even(lane, leg.stations) for leg in legs for _ in range(2)]
    return replace(
        model,
        network=Network((*model.network.legs, *legs)),
        lateral=[*model.lateral, *[lane] * (2 * len(legs))],
        shares={**model.shares, **dict.fromkeys(routes, 1.0)},
        waterway=model.waterway and replace(model.waterway, spreads=[*model.waterway.spreads, *spreads]),
    )


def with_flow(model: TrafficModel, name: str, flow: pl.DataFrame, ships: int | None) -> TrafficModel:
    """`flow` is one row, for both directions together. So many `ships` sail it, and none meets itself."""
    lanes = [lane for leg in legs_named(model.network, name) for lane in Lane.both(leg)]
    added = flow.with_columns(pl.col("ships_per_year") / 2).join(pl.DataFrame({"lane": lanes}), how="cross")
    flows = pl.concat([model.flows, added], how="diagonal_relaxed")
    order = np.argsort(flows["lane"].to_numpy(), kind="stable")
    if not (waterway := model.waterway):
        return replace(model, flows=flows[order])
    spreads, kind = list(waterway.spreads), SHIP_TYPES.index(flow["ship_type"][0])
    for lane in (one for one in lanes if not spreads[one].presence[kind].any()):
        presence = spreads[lane].presence.copy()
        presence[kind] = 1
        spreads[lane] = replace(spreads[lane], presence=presence)
    own = csc_array(np.full((ships, len(lanes)), 1 / ships) if ships else np.zeros((1, len(lanes))))
    shares = csc_array(block_diag([waterway.ship_shares, own], "csc"))[:, order]
    return replace(model, flows=flows[order], waterway=replace(waterway, spreads=spreads, ship_shares=shares))
