"""Groundings and allisions a year."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from searisk.models.collision.from_tables import model_from_tables
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.grounding.drifting import count_drifting
from searisk.models.grounding.fairways import Fairway
from searisk.models.grounding.parameters import Parameters, usual_draught_m
from searisk.models.grounding.powered import Powered
from searisk.models.grounding.seabed import Obstacle, Seabed
from searisk.models.grounding.seen import SeenWater
from searisk.models.grounding.tally import Tally
from searisk.models.legs.drawing import Line, draw_network
from searisk.models.legs.network import leg_numbers_of
from searisk.models.sums import ordered_sum

KEYS = ("accident_type", "leg", "obstacle", "category")


def grounding_frequencies(
    lines: Sequence[Line],
    leg_traffic: pl.DataFrame,
    lateral_distributions: pl.DataFrame | None,
    obstacles: Sequence[Obstacle],
    junction_shares: pl.DataFrame | None = None,
    **settings: Any,
) -> pl.DataFrame:
    """The rows of `grounding_frequency`. The traffic may have `draught_m` and `air_draught_m`."""
    if not obstacles:
        raise ValueError("there are no depths and no structures")
    if off := [one.name for one in obstacles if max(map(abs, one.shape.bounds[1::2])) > 90]:
        raise ValueError(f"`{off[0]}` is not in degrees of longitude and latitude")
    model = model_from_tables(draw_network(lines), leg_traffic, lateral_distributions, junction_shares)
    model = replace(model, flows=with_draughts(model.flows))
    rows = with_legs(strandings(model, Seabed(obstacles), Parameters.usual(**settings)).rows(), model)
    return rows.group_by(KEYS).agg(ordered_sum(pl.col("frequency_per_year"))).sort(KEYS)


def strandings(model: TrafficModel, seabed: Seabed, parameters: Parameters, seen: SeenWater | None = None) -> Tally:
    """The flows need `draught_m` and `air_draught_m`."""
    if parameters.margins_m:
        usual_m = parameters.under_keel_margin_m
        margin_m = pl.col("ship_type").replace_strict(
            dict(parameters.margins_m), default=usual_m, return_dtype=pl.Float64
        )
        model = replace(model, flows=model.flows.with_columns(pl.col("draught_m") + margin_m - usual_m))
    tally, fairways = Tally(model, seabed, seen), [Fairway.of(model, lane) for lane in model.network.lanes]
    if model.ships_per_year.any():
        Powered(model, seabed, parameters, tally, fairways).count()
        count_drifting(model, seabed, parameters, tally, fairways)
    return tally


def with_draughts(ships: pl.DataFrame) -> pl.DataFrame:
    """A missing draught comes from type and length, and a missing air draught is NaN."""
    draught_m, air_m = (
        pl.when(pl.col(name) > 0).then(pl.col(name).cast(pl.Float64))
        if name in ships.columns
        else pl.lit(None, pl.Float64)
        for name in ("draught_m", "air_draught_m")
    )
    return ships.with_columns(
        draught_m=pl.coalesce(draught_m, usual_draught_m()),
        air_draught_m=air_m.fill_null(float("nan")),
        default_draught=draught_m.is_null(),
    )


def with_legs(rows: pl.DataFrame, model: TrafficModel) -> pl.DataFrame:
    flows, names = (
        model.flows.select("lane", "ship_type")[rows["flow"]],
        pl.Series([leg.name for leg in model.network.legs]),
    )
    return rows.with_columns(*flows, leg=names.gather(leg_numbers_of(flows["lane"])))
