"""A traffic model from tables in the layouts of a release, so that it can be used without AIS."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import polars as pl

from searisk.models.collision.frequency import pair_frequencies
from searisk.models.collision.junctions import Route, junction_shares
from searisk.models.collision.rules import PARAMETERS, Rules
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.legs.drawing import Line, draw_network
from searisk.models.legs.lateral import Mixture
from searisk.models.legs.network import DIRECTIONS, Lane, Network
from searisk.models.ship_types import SHIP_TYPES


def collision_frequencies(
    lines: Sequence[Line],
    leg_traffic: pl.DataFrame,
    lateral_distributions: pl.DataFrame | None = None,
    junction_shares: pl.DataFrame | None = None,
    *,
    causation_factors: Mapping[str, float] | None = None,
    missed_bend_probability: float = 1.0,
    outside_angles: Literal["no_collision", "clamped"] = "no_collision",
    passenger_reduction: bool = False,
) -> pl.DataFrame:
    """The table `collision_pairs`. Lanes without a distribution are uniform, and missing shares come from geometry."""
    causation = PARAMETERS["causation_factors"]["paper"] | dict(causation_factors or {})
    model = model_from_tables(draw_network(lines), leg_traffic, lateral_distributions, junction_shares)
    return pair_frequencies(model, Rules(causation, missed_bend_probability, outside_angles, passenger_reduction))


def model_from_tables(
    network: Network, traffic: pl.DataFrame, lateral: pl.DataFrame | None, shares: pl.DataFrame | None
) -> TrafficModel:
    if unknown := sorted(set(traffic["ship_type"]) - set(SHIP_TYPES), key=str):
        raise ValueError(f"`{unknown[0]}` is not a ship type; they are {', '.join(SHIP_TYPES)}")
    lanes = [_lane(network, leg, direction) for leg, direction in traffic.select("leg", "direction").rows()]
    flows = traffic.drop("leg", "direction").with_columns(
        pl.col("ships_per_year", "speed_kn", "length_m", "breadth_m").cast(pl.Float64),
        lane=pl.Series(lanes, dtype=pl.Int64),
    )
    by_lane = np.bincount(lanes, flows["ships_per_year"].fill_null(0).to_numpy(), len(network.lanes))
    stated = {} if shares is None else _stated_shares(network, shares)
    lanes_stated = {lane for lane, _ in stated}
    guessed = junction_shares(network, {}, by_lane.astype(float))[0]
    return TrafficModel(
        network,
        flows.sort("lane", maintain_order=True),
        lateral_from_table(network, lateral),
        {route: 0.0 if route[0] in lanes_stated else share for route, share in guessed.items()} | stated,
    )


def lateral_from_table(network: Network, rows: pl.DataFrame | None) -> list[Mixture]:
    """A lane without rows is uniform over its leg's width."""
    lateral = [Mixture.uniform(-leg.width_m / 2, leg.width_m / 2) for leg in network.legs for _ in DIRECTIONS]
    for own in [] if rows is None else rows.partition_by("leg", "direction"):
        parts = own.to_dicts()
        uniform = tuple(part.get("shape") == "uniform" for part in parts)
        weight = np.array([part.get("weight", 1.0) for part in parts], float)
        centre_m, spread_m = np.array(
            [
                ((part["upper_m"] + part["lower_m"]) / 2, (part["upper_m"] - part["lower_m"]) / 2)
                if is_uniform
                else (part["mean_m"], part["sd_m"])
                for part, is_uniform in zip(parts, uniform, strict=True)
            ],
            float,
        ).T
        if not (
            np.isclose(weight.sum(), 1) and (weight >= 0).all() and (spread_m > 0).all() and np.isfinite(centre_m).all()
        ):
            raise ValueError(
                f"the lateral distribution of leg `{parts[0]['leg']}` needs spreads, and weights that sum to 1"
            )
        lateral[_lane(network, parts[0]["leg"], parts[0]["direction"])] = Mixture(weight, centre_m, spread_m, uniform)
    return lateral


def _stated_shares(network: Network, rows: pl.DataFrame) -> dict[Route, float]:
    routes = {
        (network.leg_of(lane).name, network.leg_of(onward).name): (lane, onward) for lane, onward in network.routes
    }
    shares: dict[Route, float] = {}
    for from_leg, to_leg, share in rows.select("from_leg", "to_leg", "share").rows():
        if (from_leg, to_leg) not in routes:
            raise ValueError(f"legs `{from_leg}` and `{to_leg}` do not meet")
        shares[routes[from_leg, to_leg]] = float(share)
    return shares


def _lane(network: Network, leg: str, direction: str) -> int:
    if leg not in network.leg_numbers or direction not in DIRECTIONS:
        raise ValueError(f"there is no lane `{leg}`, `{direction}`; the legs are {', '.join(network.leg_numbers)}")
    return Lane.of(network.leg_numbers[leg], direction)
