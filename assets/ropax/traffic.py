"""From a study's leg traffic to the collisions in which a RoPax is struck."""

import calendar
from collections.abc import Collection

import numpy as np
import polars as pl

from searisk.models.collision.frequency import encounters
from searisk.models.collision.rules import Rules
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.legs.network import Network
from searisk.models.ropax.parameters import data_file
from searisk.models.ropax.strikes import displacement_t
from searisk.warehouse.settings.ropax import RopaxSettings


def is_ropax(min_length_m: float) -> pl.Expr:
    """A passenger ship that the register calls one or, where it does not say, a long one."""
    return (pl.col("ship_type") == "passenger_ship") & pl.col("stated_ropax").fill_null(
        pl.col("length_m") > min_length_m
    )


def ships_of(passages: pl.DataFrame, flow: np.ndarray, settings: RopaxSettings) -> pl.DataFrame:
    """The people on board are the register's. Failing that, a ship smaller than the paper's carries fewer."""
    papers = data_file()["ship"]
    deck = (
        (pl.col("length_m") * pl.col("breadth_m") / (papers["length_m"] * papers["breadth_m"])).clip(0.01, 1).round(2)
    )
    return passages.select(
        "speed_kn",
        flow=flow,
        mass_t=displacement_t(),
        is_ropax=is_ropax(settings.min_length_m),
        load_is_count=pl.col("people_on_board").is_not_null(),
        load_factor=pl.coalesce(
            "people_on_board",
            pl.col("passenger_capacity") / settings.people_on_board[-1],
            1.0 if "people_on_board" in settings.model_fields_set else deck,
        ),
    )


def struck_ropax_pairs(model: TrafficModel, rules: Rules, ships: pl.DataFrame) -> pl.DataFrame:
    """By location and pair of flows, in a year without ice. Either ship of a pair is as likely to be struck."""
    flow = ships["flow"].to_numpy()
    ropax_share = np.bincount(flow, ships["is_ropax"].to_numpy()) / np.bincount(flow)
    blocks = []
    for one in encounters(model, rules):
        a, b = (np.arange(len(model.flows))[model.rows[lane]] for lane in one.lanes)
        collisions = (
            one.share(model.shares) * one.collisions * np.outer(model.ships_per_year[a], model.ships_per_year[b])
        )
        for struck, striking, matrix in ((a, b, collisions), (b, a, collisions.T)):
            frequency = matrix * ropax_share[struck, None] / 2
            row, column = np.nonzero(frequency)
            columns = {
                "struck_flow": struck[row],
                "striking_flow": striking[column],
                "frequency_per_year": frequency[row, column],
            }
            blocks.append(
                pl.DataFrame(columns).with_columns(location=pl.lit(one.location), at_bend=one.collision_type == "bend")
            )
    return pl.concat(blocks) if blocks else pl.DataFrame()


def share_in_the_papers_water(pairs: pl.DataFrame, network: Network) -> float:
    """Of the strikes in rows of `struck_ropax_pairs`."""
    places = {one.name: (one.lat, one.lon) for one in network.waypoints}
    places |= {leg.name: (leg.start_lat, leg.start_lon) for leg in network.legs}
    (south, north), (west, east) = (data_file()["water"][name] for name in ("lat", "lon"))
    inside = [name for name, (lat, lon) in places.items() if south <= lat <= north and west <= lon <= east]
    return float(np.average(pairs["location"].is_in(inside), weights=pairs["frequency_per_year"]))


def ice_free_share(network_days: pl.DataFrame, excluded_months: Collection[int]) -> float:
    """Each calendar month counts by its days without ice. A month without data is like the mean of the others."""
    kept = network_days.filter(pl.col("status") != "excluded_month")
    seen = dict(kept.group_by(pl.col("day").dt.month()).agg((pl.col("status") != "ice").mean()).sort("day").rows())
    shares = [
        0.0 if month in excluded_months else seen.get(month, np.mean(list(seen.values()))) for month in range(1, 13)
    ]
    return float(np.average(np.array(shares), weights=[calendar.monthrange(2001, month)[1] for month in range(1, 13)]))
