"""Which days, and how much of them, the traffic on each leg is scaled by."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial
from typing import Any

import numpy as np
import polars as pl

from searisk.assets.coverage.account import SLOTS_PER_HOUR, Coverage
from searisk.models.collision.counted import UNHEARD_LANE
from searisk.models.geodesy import MEAN_RADIUS_M, METRES_PER_DEGREE, Floats, earth_centred_m
from searisk.models.legs.network import Network, leg_numbers_of
from searisk.traffic.coverage.hearing import CELLS
from searisk.traffic.coverage.slots import SLOT_S, SLOTS_PER_DAY
from searisk.traffic.ice_lookup import sample_ice
from searisk.traffic.steps import Indices, Mask
from searisk.warehouse.ice_field import FieldsOfDay
from searisk.warehouse.settings.ice import IceSettings
from searisk.warehouse.settings.legs import NetworkSettings

_ICE_PROBE_NM = 2.0
# A leg is silent when the cells with more than this share of its traffic are.
_SILENT_SHARE = 0.1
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


@dataclass(frozen=True)
class LegCoverage:
    """When each leg was heard, on some days."""

    coverage: Coverage
    network: Network
    days: Sequence[date]

    @cached_property
    def slots(self) -> Mask:
        """Shape: (days, legs, slots)."""
        slots = np.zeros((len(self.days), len(self.network.legs), SLOTS_PER_DAY), bool)
        leg, cells, weight = self._cells
        waters = self.coverage.cells["water"].to_numpy()[cells[np.searchsorted(leg, np.arange(slots.shape[1]))]]
        for at, day in enumerate(self.days):
            np.add.at(
                silent := np.zeros((slots.shape[1], 24)), leg, weight[:, None] * self.coverage.silent_hours(day, cells)
            )
            slots[at] = self.coverage.water_slots(day)[waters] & np.repeat(
                silent <= _SILENT_SHARE, SLOTS_PER_HOUR, axis=1
            )
        return slots

    @cached_property
    def period_shares(self) -> Floats:
        """How much of each day belongs to the study. Shape: (days, legs)."""
        return self._by_leg(self.coverage.period_share)

    @cached_property
    def usable_shares(self) -> Floats:
        """Of the miles sailed along each leg, those for which a straight line is a fair guess. Shape: (days, legs)."""
        return self._by_leg(partial(self.coverage.usable_share, use="straight"))

    def _by_leg(self, of_cells: Callable[[date, Indices], Floats]) -> Floats:
        leg, cells, weight = self._cells
        shares = [np.bincount(leg, weight * of_cells(day, cells)) for day in self.days]
        return np.array(shares, float).reshape(-1, len(self.network.legs))

    @cached_property
    def _cells(self) -> tuple[Indices, Indices, Floats]:
        """Each leg's cells, the busiest first: the leg, the cell, and its share of the leg's traffic."""
        points_m, reach_m, parts = earth_centred_m(*self.coverage.centres), CELLS.cell_deg * METRES_PER_DEGREE, []
        for number, leg in enumerate(self.network.legs):
            ahead_m, aside_m, above_m = leg.locate(points_m)
            beyond_m = np.maximum(np.abs(ahead_m) - leg.length_m / 2, np.abs(aside_m) - leg.width_m / 2)
            beyond_m[above_m < -MEAN_RADIUS_M] = 2 * MEAN_RADIUS_M
            cells = np.flatnonzero(beyond_m <= max(reach_m, beyond_m.min()))
            cells = cells[np.argsort(-self.coverage.usual_nm[cells], kind="stable")]
            usual_nm = self.coverage.usual_nm[cells] + 1e-9
            parts.append((np.full(len(cells), number), cells, usual_nm / usual_nm.sum()))
        leg_numbers, cells, weight = map(np.concatenate, zip(*parts, strict=True))
        return leg_numbers, cells, weight


def judge_days(
    facts: Sequence[Mapping[str, Any]], coverage: Coverage, network: Network, settings: NetworkSettings
) -> tuple[pl.DataFrame, Mask, pl.DataFrame]:
    """The table `network_days`; the slots that count, of shape (days in use, legs, slots); and the table `leg_days`."""
    days = pl.DataFrame(list(facts), schema=_FACTS).filter((pl.col("fixes") > 0) | (pl.col("passages") > 0)).sort("day")
    legs = LegCoverage(coverage, network, days["day"].to_list())
    heard = legs.slots.mean(axis=2)
    slots = np.repeat(heard[..., None] > 0, SLOTS_PER_DAY, axis=2) if settings.counts_whole_days else legs.slots

    fortnight_on = pl.col("day").search_sorted(pl.col("day") + pl.duration(days=14), side="right") - 1
    usual_fixes = pl.col("fixes").rolling_median_by("day", "29d").gather(fortnight_on)
    status = (
        pl.when(pl.col("day").dt.month().is_in(list(settings.exclude_months)))
        .then(pl.lit("excluded_month"))
        .when(pl.col("ice_share") > settings.max_ice_share)
        .then(pl.lit("ice"))
        .when((pl.col("observed_h") == 0) | (pl.col("partial") & (settings.partial_days == "leave_out")))
        .then(pl.lit("partial"))
        .otherwise(pl.lit("used"))
    )
    days = days.with_columns(
        partial=pl.Series(heard.mean(axis=1) < 0.75) | (pl.col("fixes") < 0.5 * usual_fixes),
        observed_h=24 * slots.mean(axis=2).max(axis=1, initial=0),
    ).with_columns(status=status)
    is_used = (days["status"] == "used").to_numpy()
    # A day that was silent throughout is still a day that the leg was not seen on.
    is_wanted = is_used | (days["status"] == "partial").to_numpy()
    usable = (heard * legs.usable_shares)[is_used].sum(axis=0)
    by_leg = {
        "leg": [leg.name for leg in network.legs],
        "observed_slots": pl.Series(slots[is_used].sum(axis=2).T.tolist(), dtype=pl.List(pl.Int16)),
        "usable_share": usable / np.maximum(heard[is_used].sum(axis=0), 1e-9),
        "observed_share": (usable / np.maximum(legs.period_shares[is_wanted].sum(axis=0), 1e-9)).round(4),
    }
    return days, slots[is_used], pl.DataFrame(by_leg)


def heard_passages(passages: pl.DataFrame, network: Network, days: pl.Series, slots: Mask) -> pl.DataFrame:
    """Those whose leg was heard halfway through them. Where a leg beyond was not, the way on is unknown."""
    if passages.is_empty():
        return passages
    lane, day_numbers = passages["lane"].to_numpy(), days.cast(pl.Int64).to_numpy()

    def is_heard(time: pl.Series, legs: Indices, rows: Any = slice(None)) -> Mask:
        day, second = np.divmod(time.dt.epoch("s").to_numpy()[rows], 86_400)
        at = np.minimum(np.searchsorted(day_numbers, day), len(days) - 1)
        return np.asarray(slots[at, legs, second // SLOT_S] | (day_numbers[at] != day))

    is_lost, end_time = np.zeros(len(passages), bool), passages["end_time"]
    for arriving, onward in network.routes if not slots.all() else ():
        rows = slice(*np.searchsorted(lane, [arriving, arriving + 1]))
        is_lost[rows] |= ~is_heard(end_time, np.array(onward.leg), rows)
    passages = passages.with_columns(next_lane=pl.when(pl.Series(is_lost)).then(UNHEARD_LANE).otherwise("next_lane"))
    is_kept = is_heard(end_time - (end_time - passages["start_time"]) / 2, leg_numbers_of(lane))
    return passages if is_kept.all() else passages.filter(is_kept)
