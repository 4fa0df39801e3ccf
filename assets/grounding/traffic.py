"""The leg model's traffic, with each ship's draught."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from searisk.assets.collision.leg_model import LegModel
from searisk.assets.machinery import Given
from searisk.models.collision.candidates import DAYS_PER_YEAR
from searisk.models.collision.counted import CountedTraffic
from searisk.models.collision.followed import FollowedTraffic
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.grounding.frequency import with_draughts
from searisk.models.legs.lateral import Mixture
from searisk.models.legs.lateral_fit import MIN_FOR_NORMAL
from searisk.models.legs.network import leg_numbers_of
from searisk.models.legs.spread import Spread
from searisk.warehouse.engine import fetch

_LEAST_SD_M, _LOG_STEP, _BLOCK_ROWS = 50.0, 0.15, 200_000
_OF_A_PASSAGE = ("lane", "ship_id", "ship_type", "length_class", "length_m", "breadth_m", "speed_kn", "offset_m", "dwt")


def with_their_draughts(given: Given, counted: CountedTraffic) -> pl.DataFrame:
    """The passages, each with what its ship sent on that day, or else with a guess."""
    connection = given.sql("track_statics", "track_segments", "vessels")
    by_day = pl.DataFrame(fetch(connection, "grounding/daily_draughts"))
    usual = connection.sql("SELECT ship_id, draught_m, air_draught_m FROM vessels").pl()
    rows = counted.passages.select(*_OF_A_PASSAGE, day=pl.col("start_time").dt.date(), weight=counted.leg_shares)
    # A year has millions of passages, so the few ships' days are looked up, and no other column is copied.
    days = (
        rows.select("ship_id", "day").unique().join(by_day, ["ship_id", "day"], "left").join(usual, "ship_id", "left")
    )
    days = days.select("ship_id", "day", "air_draught_m", draught_m=pl.coalesce("days_draught_m", "draught_m"))
    sizes = [
        block.join(days, ["ship_id", "day"], "left", maintain_order="left").select("draught_m", "air_draught_m")
        for block in rows.select("ship_id", "day").iter_slices(_BLOCK_ROWS)
    ]
    return with_draughts(rows.with_columns(*pl.concat(sizes)))


def in_flows(passages: pl.DataFrame) -> pl.DataFrame:
    """With each one's row of the model's flows."""
    flow = np.zeros(len(passages), np.int64)
    steps = ((pl.col(name).log() / _LOG_STEP).floor().fill_null(-1) for name in ("breadth_m", "speed_kn", "dwt"))
    exact = map(pl.col, ("lane", "ship_type", "length_class", "draught_m", "air_draught_m", "default_draught"))
    for key in (*exact, *steps):
        column = passages.select(key).to_series()
        values = column.unique().sort()
        flow = flow * len(values) + values.search_sorted(column).to_numpy()
        flow = np.searchsorted(np.unique(flow), flow)
    return passages.with_columns(flow=flow)


@dataclass(frozen=True)
class GroundingTraffic:
    legs: LegModel
    passages: pl.DataFrame
    """With their draughts and flows. Imported traffic has none."""

    @property
    def counted(self) -> CountedTraffic | None:
        return self.legs.counted

    @cached_property
    def model(self) -> TrafficModel:
        model, counted = self.legs.model, self.counted
        if counted is None:
            flows = with_draughts(model.flows)
            return replace(
                model, flows=flows if self.legs.settings.passenger_reduction else flows.drop("reduction_factor")
            )
        rows, flow, weight = self.passages, self.passages["flow"].to_numpy(), counted.leg_shares
        shares = np.bincount(flow, weight)
        flows = rows.unique("flow", keep="first").sort("flow")
        flows = flows.select("lane", "ship_type", "draught_m", "air_draught_m", "default_draught").with_columns(
            ships_per_year=shares * DAYS_PER_YEAR / counted.leg_days[leg_numbers_of(flows["lane"].to_numpy())],
            speed_kn=shares / np.bincount(flow, weight / rows["speed_kn"].to_numpy()),
            **{name: np.bincount(flow, weight * rows[name].to_numpy()) / shares for name in ("length_m", "breadth_m")},
            dwt=pl.Series(np.bincount(flow, weight * rows["dwt"].to_numpy()) / shares).fill_nan(None),
        )
        if model.waterway and isinstance(counted, FollowedTraffic):
            spreads = [_on_its_tracks(counted, lane, one) for lane, one in enumerate(model.waterway.spreads)]
            model = replace(model, waterway=replace(model.waterway, spreads=spreads))
        return replace(model, flows=flows)


def _on_its_tracks(counted: FollowedTraffic, lane: int, spread: Spread) -> Spread:
    """A lane with too few ships for a fit fills its leg's width. Here that would put them ashore."""
    profiles = counted.profiles[lane]
    if not 0 < len(profiles.offset_m) < MIN_FOR_NORMAL:
        return spread
    sd_m = max(float(np.nanstd(profiles.offset_m - profiles.line_m)), _LEAST_SD_M)
    return replace(
        spread, whole=Mixture.normal(profiles.middle_m, sd_m), middle_m=profiles.middle_m, line_m=profiles.line_m
    )
