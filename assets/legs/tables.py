"""The traffic on each leg: its passages with their ships, and the tables that describe it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from searisk.assets.machinery import Given
from searisk.models.collision.counted import CountedTraffic
from searisk.models.collision.followed import FollowedTraffic
from searisk.models.collision.junctions import Route
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.legs.lateral import Mixture
from searisk.models.legs.network import Lane, Network

_HISTOGRAM_BINS = 40


def stored_passages(given: Given, name: str) -> pl.DataFrame:
    """The counted rows of `leg_passages` or `paper_passages`. Day by day, which takes half the memory."""
    days = [rows.filter(status="counted") for rows in given.frames(name)]
    return pl.concat(days or [given.frame(name)], rechunk=False)


def count_traffic(network: Network, passages: pl.DataFrame, ships: pl.DataFrame, days: pl.Series) -> CountedTraffic:
    """From rows of `leg_passages`, of which the counted ones on these days are used."""
    legs = pl.DataFrame(
        {"leg": [leg.name for leg in network.legs], "leg_nm": [leg.length_nm for leg in network.legs]}
    ).with_row_index("number")
    ships = ships.drop("kind", "size_guess").sort("ship_id")
    lane = (2 * pl.col("number") + (pl.col("direction") == "reverse")).cast(pl.Int64)
    # A year has millions of rows, so only their keys are sorted, and each other column is then moved once.
    keys = (
        passages.lazy()
        .with_row_index()
        .filter(status="counted")
        .join(legs.lazy(), on="leg")
        .join(ships.lazy().select("ship_id").with_row_index("ship"), on="ship_id")
        .select("index", "ship", "day", "start_time", "end_time", "speed_kn", "leg_nm", lane=lane)
        .sort("ship", "start_time", "lane")
        .with_columns(next_lane=_next_lane(network), overlaps=_wait_h().fill_null(0) < 0)
        .join(days.to_frame("day").lazy().with_row_index("day_number").cast({"day_number": pl.Int64}), on="day")
        .select("index", "ship", "start_time", "lane", "next_lane", "overlaps", "day_number")
        .sort("lane", "start_time", "ship")
        .collect()
    )
    rows, columns = keys.drop("index", "ship", "start_time"), passages.drop("leg", "direction", "status").get_columns()
    del passages
    while columns:
        rows = rows.with_columns(columns.pop().gather(keys["index"]))
    return CountedTraffic(network, rows.hstack(ships.drop("ship_id")[keys["ship"]]), len(days))


def _wait_h() -> pl.Expr:
    """From a passage's last gate to the first of the same ship's next."""
    wait = pl.col("start_time").shift(-1) - pl.col("end_time")
    return pl.when(pl.col("ship").shift(-1) == pl.col("ship")).then(wait.dt.total_microseconds() / 3.6e9)


def _next_lane(network: Network) -> pl.Expr:
    """The ship went on if its next passage leaves the same waypoint within twice the sailing time, plus an hour."""
    lanes = len(network.lanes)
    routes = [lane * lanes + onward for lane, onward in network.routes]
    onward, half_leg_h = pl.col("lane").shift(-1), pl.col("leg_nm") / 2 / pl.col("speed_kn")
    in_time = _wait_h() <= 2 * (half_leg_h + half_leg_h.shift(-1)) + 1
    return pl.when(in_time & (pl.col("lane") * lanes + onward).is_in(routes)).then(onward).otherwise(-1)


def lane_names(network: Network) -> pl.DataFrame:
    return pl.DataFrame([{"lane": lane, **_named(network, lane)} for lane in network.lanes])


def traffic_table(model: TrafficModel) -> pl.DataFrame:
    """The table `leg_traffic`, with `lane`."""
    rows = model.flows.join(lane_names(model.network), on="lane")
    return rows.sort("lane", "ship_type", "length_m")


def lateral_table(network: Network, lateral: Sequence[Mixture], facts: Mapping[int, Mapping[str, Any]]) -> pl.DataFrame:
    """The table `lateral_distributions`, for the lanes that `facts` describe."""
    rows = []
    for lane, about in facts.items():
        mixture = lateral[lane]
        parts = zip(mixture.weight, mixture.centre_m, mixture.spread_m, mixture.is_uniform, strict=True)
        for number, (weight, centre_m, spread_m, is_uniform) in enumerate(parts, start=1):
            shape = (
                {"shape": "uniform", "sd_m": None, "lower_m": centre_m - spread_m, "upper_m": centre_m + spread_m}
                if is_uniform
                else {"shape": "normal", "sd_m": spread_m, "lower_m": None, "upper_m": None}
            )
            rows.append(
                {**_named(network, lane), "component": number, "weight": weight, "mean_m": centre_m, **shape, **about}
            )
    return pl.DataFrame(rows, infer_schema_length=None)


def own_fits_table(counted: CountedTraffic) -> pl.DataFrame:
    """The table `lateral_distributions_by_type`."""
    blocks = []
    flows = counted.flows(observed_speeds=False)[0]
    for lane, fits in enumerate(counted.own_fits if isinstance(counted, FollowedTraffic) else ()):
        for name, (fit, share) in fits.items():
            passages = flows.filter(lane=lane, ship_type=name)["passages"].sum()
            about = {"passages": passages, "method": fit.method, "ks_distance": fit.ks_distance}
            lateral = [fit.mixture] * len(counted.network.lanes)
            blocks.append(
                lateral_table(counted.network, lateral, {lane: about | {"ship_type": name, "own_share": share}})
            )
    return pl.concat(blocks, how="vertical_relaxed") if blocks else pl.DataFrame()


def histogram_table(counted: CountedTraffic) -> pl.DataFrame:
    """The table `lateral_histograms`."""
    blocks = []
    for lane, fit in enumerate(counted.fits):
        if len(offset_m := counted.offsets_m(lane)):
            edges_m = np.linspace(-0.5, 0.5, _HISTOGRAM_BINS + 1) * counted.network.leg_of(lane).width_m
            columns = {
                "lower_m": edges_m[:-1],
                "upper_m": edges_m[1:],
                "passages": np.histogram(offset_m, edges_m)[0],
                "fitted_passages": len(offset_m) * np.diff(fit.mixture.cdf(edges_m)),
            }
            blocks.append(pl.DataFrame(_named(counted.network, lane) | columns))
    return pl.concat(blocks) if blocks else pl.DataFrame()


def shares_table(model: TrafficModel, facts: Mapping[Route, Mapping[str, Any]]) -> pl.DataFrame:
    """The table `junction_shares`, for the routes that `facts` describe."""
    network, rows = model.network, []
    for (lane, onward), about in facts.items():
        names = {"from_leg": network.leg_of(lane).name, "to_leg": network.leg_of(onward).name}
        rows.append({"waypoint": network.arrival_of(Lane(lane)), **names, "share": model.shares[lane, onward], **about})
    return pl.DataFrame(rows).sort("waypoint", "from_leg", "to_leg") if rows else pl.DataFrame()


def counted_tables(counted: CountedTraffic) -> dict[str, pl.DataFrame]:
    model, (shares, guessed) = counted.model(), counted.junctions
    passages = [len(counted.offsets_m(lane)) for lane in counted.network.lanes]
    classes = ["lane", "ship_type", "length_class"]
    flows, flow = counted.flows(observed_speeds=False)
    guessed_sizes = np.bincount(flow[counted.passages["default_size"].to_numpy()], minlength=len(flows))
    defaults = flows.select(classes).with_columns(default_size_passages=guessed_sizes)
    fits = {
        lane: {"passages": passages[lane], "method": fit.method, "ks_distance": fit.ks_distance}
        for lane, fit in enumerate(counted.fits)
        if passages[lane]
    }
    routes = {
        route: {"ships": counted.turns.get(route, 0), "basis": "geometry" if route[0] in guessed else "counted"}
        for route in shares
        if passages[route[0]]
    }
    return {
        "leg_traffic": traffic_table(model).join(defaults, on=classes, maintain_order="left"),
        "lateral_distributions": lateral_table(counted.network, model.lateral, fits),
        "lateral_distributions_by_type": own_fits_table(counted),
        "lateral_histograms": histogram_table(counted),
        "junction_shares": shares_table(model, routes),
    }


def _named(network: Network, lane: int) -> dict[str, Any]:
    return {"leg": network.leg_of(lane).name, "direction": Lane(lane).direction}
