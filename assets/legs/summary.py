"""The traffic in and near the network, by ship type (Mazurek et al. 2022, Figs. 3 to 7)."""

import numpy as np
import polars as pl

from searisk.assets.machinery import Given, Output
from searisk.models.ship_types import classify_ships
from searisk.models.sums import ordered_sum
from searisk.traffic.nearby import HISTOGRAM_EDGES
from searisk.warehouse.engine import fetch

_SIZE_STEPS_M = {"length": 25.0, "breadth": 5.0, "draught": 1.0}
_UNITS = {"reporting_interval": ("s", "intervals"), "speed": ("kn", "h"), "course": ("°", "h")}


def summarise(given: Given) -> Output:
    by_ship = pl.DataFrame(fetch(given.sql("daily_histograms"), "legs/histograms_by_ship"))
    vessels = given.frame("vessels")
    return Output(summarise_traffic(by_ship, classify_ships(vessels), vessels))


def summarise_traffic(by_ship: pl.DataFrame, ships: pl.DataFrame, vessels: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """`by_ship` is `daily_histograms` summed over the days; `ships` gives the types."""
    rows = by_ship.join(ships.select("ship_id", "ship_type", "default_size"), on="ship_id", maintain_order="left")
    seen = rows.select("ship_id", "ship_type", "default_size").unique(maintain_order=True)
    amounts = rows.group_by("ship_type", "quantity", "lower").agg(ordered_sum(pl.col("amount")))
    return {"traffic_by_type": _by_type(seen, amounts), "traffic_histograms": _histograms(seen, amounts, vessels)}


def _by_type(seen: pl.DataFrame, amounts: pl.DataFrame) -> pl.DataFrame:
    totals = amounts.group_by("ship_type").agg(
        **{
            name: ordered_sum(pl.col("amount").filter(pl.col("quantity") == quantity)).fill_null(0)
            for name, quantity in (("distance_nm", "distance"), ("time_h", "speed"))
        }
    )
    counts = seen.group_by("ship_type").agg(ships=pl.len(), default_size_ships=pl.col("default_size").sum())
    return (
        counts.join(totals, on="ship_type")
        .sort("ship_type")
        .with_columns(ship_share=_share("ships"), distance_share=_share("distance_nm"))
    )


def _histograms(seen: pl.DataFrame, amounts: pl.DataFrame, vessels: pl.DataFrame) -> pl.DataFrame:
    blocks = []
    for quantity, (unit, amount_unit) in _UNITS.items():
        edges = HISTOGRAM_EDGES[quantity]
        uppers = dict(zip(edges, np.append(edges[1:], 360 if quantity == "course" else np.nan), strict=True))
        upper = pl.col("lower").replace_strict(uppers).fill_nan(None)
        own = amounts.filter(quantity=quantity)
        blocks.append(own.with_columns(upper=upper, unit=pl.lit(unit), amount_unit=pl.lit(amount_unit)))
    stated = seen.join(vessels.drop("ship_type"), on="ship_id")
    for quantity, step_m in _SIZE_STEPS_M.items():
        size_m = pl.col(f"{quantity}_m")
        binned = stated.filter(size_m.is_not_null()).group_by("ship_type", lower=size_m // step_m * step_m)
        labels = {"quantity": pl.lit(quantity), "unit": pl.lit("m"), "amount_unit": pl.lit("ships")}
        blocks.append(
            binned.agg(amount=pl.len().cast(pl.Float64)).with_columns(upper=pl.col("lower") + step_m, **labels)
        )
    rows = pl.concat(blocks, how="diagonal_relaxed").sort("quantity", "ship_type", "lower")
    return rows.with_columns(share=_share("amount").over("quantity", "ship_type"))


def _share(name: str) -> pl.Expr:
    return (pl.col(name) / ordered_sum(pl.col(name))).fill_nan(0)
