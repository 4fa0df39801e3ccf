"""Which days the traffic on the network is scaled by."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from searisk.models.legs.network import Network
from searisk.traffic.ice_lookup import sample_ice
from searisk.traffic.observed import SLOTS_PER_DAY, calendar_rows, observed_slots
from searisk.warehouse.ice_field import FieldsOfDay
from searisk.warehouse.settings.ice import IceSettings
from searisk.warehouse.settings.legs import NetworkSettings

_ICE_PROBE_NM = 2.0
# With this many ships in a day, an hour without any report is an outage.
_SHIPS_FOR_EVERY_HOUR = 20
_FACTS: dict[str, Any] = {"day": pl.Date, "ships": int, "fixes": int, "hours": int, "passages": int, "ice_share": float}


def ice_share(
    network: Network, day: date, fields_of: FieldsOfDay, percent: float, settings: IceSettings
) -> float | None:
    """Of the network's length whose ice is known, the share in at least this concentration."""
    counts = [int(np.ceil(leg.length_nm / _ICE_PROBE_NM)) for leg in network.legs]
    places = [leg.point_at((np.arange(count) + 0.5) / count) for leg, count in zip(network.legs, counts, strict=True)]
    length_nm = np.repeat([leg.length_nm / count for leg, count in zip(network.legs, counts, strict=True)], counts)
    lat, lon = np.concatenate(places, axis=1)
    ice = sample_ice(fields_of, day, lat, lon, settings)
    return float(length_nm @ (ice.percent >= percent) / (length_nm @ ice.known)) if ice.known.any() else None


def judge_days(facts: Sequence[Mapping[str, Any]], slots: pl.DataFrame, settings: NetworkSettings) -> pl.DataFrame:
    """The table `network_days`: the days with reports in or near the network, or with a passage."""
    days = pl.DataFrame(list(facts), schema=_FACTS).filter((pl.col("fixes") > 0) | (pl.col("passages") > 0)).sort("day")

    def usual(name: str) -> pl.Expr:
        return (
            pl.col(name)
            .rolling_median_by("day", "29d")
            .gather(pl.col("day").search_sorted(pl.col("day") + pl.duration(days=14), side="right") - 1)
        )

    expected_hours = pl.when(usual("ships") >= _SHIPS_FOR_EVERY_HOUR).then(24).otherwise(usual("hours"))
    partial = (pl.col("hours") < 0.75 * expected_hours) | (pl.col("fixes") < 0.5 * usual("fixes"))
    status = (
        pl.when(pl.col("day").dt.month().is_in(list(settings.exclude_months)))
        .then(pl.lit("excluded_month"))
        .when(pl.col("ice_share") > settings.max_ice_share)
        .then(pl.lit("ice"))
        .when(pl.col("partial") & (settings.partial_days == "leave_out"))
        .then(pl.lit("partial"))
        .otherwise(pl.lit("used"))
    )
    observed_h = pl.lit(24.0) if settings.counts_whole_days else _observed_h(days["day"], slots)
    return days.with_columns(partial=partial, observed_h=observed_h).with_columns(status=status)


def _observed_h(days: pl.Series, slots: pl.DataFrame) -> pl.Series:
    """A day on which a ship only passed between two reports counts whole."""
    row, slots = calendar_rows(days.cast(pl.Int64).to_numpy()), slots.filter(pl.col("day").is_in(days.implode()))
    ships = np.zeros((row.max(initial=0) + 1, SLOTS_PER_DAY), np.int64)
    ships[row[days.search_sorted(slots["day"]).to_numpy()], slots["slot"].to_numpy()] = slots["ships"].to_numpy()
    observed = observed_slots(ships)[row].sum(axis=1)
    return pl.Series(np.where(observed > 0, observed, SLOTS_PER_DAY) * 24 / SLOTS_PER_DAY)
