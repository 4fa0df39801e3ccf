"""Months and seasons of a figure: how sure each is, and whether it differs from the same one in earlier years.

1. Cut each month's traffic into ten groups: runs of days, or ships where the month has few days.
2. A model gives its figure for each period, and again without each group in turn. The spread of those is the
   sampling error (the delete-a-group jackknife).
3. Set the period against the same months of earlier years, and say how much of the difference the number of ships
   explains.
"""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from scipy.special import stdtrit

from searisk.models.collision.intervals import DAYS_TO_RESAMPLE, ENDS
from searisk.models.geodesy import Floats
from searisk.traffic.steps import Indices, Mask
from searisk.warehouse.seasons import Seasons, season_of_month, season_period

GROUPS = 10
# An area whose figure lay mostly in unheard places has no row: that would only repeat the whole study's.
_LEAST_HEARD_SHARE = 0.5
_LEAST_CHANGE, _WIDEST_FACTOR = 0.02, 1000
Span = tuple[str, ...]
"""Some months, as YYYY-MM."""


def ship_groups(ship_ids: pl.Series) -> Indices:
    """At random, but the same whatever other ships come."""
    groups = {one: zlib.crc32(one.encode()) % GROUPS for one in ship_ids.unique()}
    return ship_ids.replace_strict(groups, return_dtype=pl.Int64).to_numpy()


@dataclass(frozen=True)
class Estimates:
    """A model's figure for each span of `Periods`, by area. A place that was not heard takes the whole study's."""

    areas: Sequence[str]
    frequency: Floats
    """First from all traffic, and then without each group. Shape: (spans, 1 + GROUPS, areas)."""
    by_traffic: Floats
    """The whole study's figure, scaled to the span's number of ships. Shape: (spans, areas), as have the rest."""
    heard_share: Floats
    """How much of the figure lies in places that were heard at all."""
    observed_days: Floats
    usable_days: Floats


@dataclass(frozen=True)
class Periods:
    days: Sequence[date]
    """In order."""
    seasons: Seasons

    @cached_property
    def months(self) -> list[str]:
        return sorted({f"{day:%Y-%m}" for day in self.days})

    @cached_property
    def month_of_day(self) -> Indices:
        return np.searchsorted(self.months, [f"{day:%Y-%m}" for day in self.days])

    @cached_property
    def group_of_day(self) -> Indices:
        """-1 where the month's groups are of ships."""
        first, count = np.searchsorted(self.month_of_day, self.month_of_day), np.bincount(self.month_of_day)
        groups = (np.arange(len(self.days)) - first) * GROUPS // count[self.month_of_day]
        return np.where(self.is_by_ships[self.month_of_day], -1, groups)

    @cached_property
    def is_by_ships(self) -> Mask:
        """For each month."""
        return np.bincount(self.month_of_day) < DAYS_TO_RESAMPLE

    @cached_property
    def named(self) -> dict[tuple[str, str], Span]:
        """By `month` or `season`, and its name."""
        found = {("month", month): (month,) for month in self.months}
        seasons = {month: season_of_month(month, self.seasons) for month in self.months}
        return found | {
            ("season", name): tuple(month for month in self.months if seasons[month] == name)
            for name in dict.fromkeys(seasons.values())
        }

    @cached_property
    def spans(self) -> list[Span]:
        """All that a model has to work out. The whole study comes first."""
        earlier = [one for span in self.named.values() for one in self._earlier(span)]
        return list(dict.fromkeys([tuple(self.months), *self.named.values(), *earlier]))

    @cached_property
    def holds(self) -> Mask:
        """Shape: (spans, months)."""
        return np.array([np.isin(self.months, span) for span in self.spans])

    @cached_property
    def day_weights(self) -> Floats:
        """The days that are kept. Shape: (spans, 1 + GROUPS, days)."""
        is_kept = self.group_of_day != np.append(GROUPS, np.arange(GROUPS))[:, None]
        return np.asarray(self.holds[:, None, self.month_of_day] & is_kept, float)

    @cached_property
    def group_weights(self) -> Floats:
        """Other groups of ships make up for one that is left out. Shape: (spans, 1 + GROUPS, months, GROUPS)."""
        scale = np.where(self.is_by_ships, GROUPS / (GROUPS - 1), 1)
        without = (1 - np.eye(GROUPS))[:, None] * scale[:, None]
        return np.asarray(self.holds[:, None, :, None] * np.concatenate([np.ones_like(without[:1]), without]))

    def rows(self, figure: str, model: str, found: Estimates) -> pl.DataFrame:
        """For a table like `collision_periods`. An area where the whole study has nothing gets no rows."""
        rows = [
            {"period_kind": kind, "period": name, "area": found.areas[area], "figure": figure, "model": model} | row
            for (kind, name), span in self.named.items()
            for area in np.flatnonzero(found.frequency[0, 0] > 0).tolist()
            for row in self._row(found, span, area, self._length_days(kind, name))
        ]
        return pl.DataFrame(rows, infer_schema_length=None)

    def _row(self, found: Estimates, span: Span, area: int, length_days: int) -> Iterator[dict[str, Any]]:
        at, *earlier = (self.numbers[one] for one in (span, *self._earlier(span)))
        if found.heard_share[at, area] < _LEAST_HEARD_SHARE:
            return
        value, variance = found.frequency[at, 0, area], _variance(found.frequency[at, 1:, area])
        spread = stdtrit(GROUPS - 1, ENDS[1]) * np.sqrt(variance) / value if value else 0
        row = {
            "frequency_per_year": value,
            "study_per_year": found.frequency[0, 0, area],
            "sampling_factor": np.exp(min(spread, np.log(_WIDEST_FACTOR))),
            "observed_days": round(found.observed_days[at, area], 2),
            "observed_share": round(min(found.usable_days[at, area] / length_days, 1), 4),
        } | dict.fromkeys(("earlier_per_year", "by_traffic_per_year", "change", "cause"))
        if earlier := [one for one in earlier if found.heard_share[one, area] >= _LEAST_HEARD_SHARE]:
            weights = found.observed_days[earlier, area] / found.observed_days[earlier, area].sum()
            before = weights @ found.frequency[earlier, 0, area]
            traffic_ratio = found.by_traffic[at, area] / max(weights @ found.by_traffic[earlier, area], 1e-300)
            variances = variance, weights**2 @ _variance(found.frequency[earlier, 1:, area])
            row |= _compared(value, before, variances, traffic_ratio)
        yield row

    @cached_property
    def numbers(self) -> dict[Span, int]:
        return {span: number for number, span in enumerate(self.spans)}

    def _earlier(self, span: Span) -> list[Span]:
        """The same months of each earlier year, so that half a winter is not set against a whole one."""
        years = range(1, int(span[-1][:4]) - int(self.months[0][:4]) + 1)
        shifted = ([f"{int(month[:4]) - back}{month[4:]}" for month in span] for back in years)
        return [own for months in shifted if (own := tuple(one for one in months if one in self.months))]

    def _length_days(self, kind: str, name: str) -> int:
        seasons, season = (self.seasons, name) if kind == "season" else ({name[5:]: (int(name[5:]),)}, name)
        first, last = season_period(season, seasons)
        return (last - first).days + 1


def _variance(without_groups: Floats) -> Any:
    return (GROUPS - 1) * without_groups.var(axis=-1)


def _compared(now: float, before: float, variances: tuple[float, float], traffic_ratio: float) -> dict[str, Any]:
    """By Welch's test: of the logarithms, unless a figure is zero."""
    is_ratio = now > 0 and before > 0
    difference = np.log(now / before) if is_ratio else now - before
    first, second = np.divide(variances, np.square([now, before])) if is_ratio else variances
    share = first / (first + second) if first + second else 0.5
    chance = stdtrit((GROUPS - 1) / (share**2 + (1 - share) ** 2), ENDS[1]) * np.sqrt(first + second)
    differs = abs(difference) > chance and abs(now - before) > _LEAST_CHANGE * before
    # With nothing before, there is nothing to scale.
    by_traffic = before * (traffic_ratio - 1) if before else now * max(1 - 1 / max(traffic_ratio, 1), 0)
    cause = None
    if differs:
        explained = np.log(max(traffic_ratio, 1e-9)) / difference if is_ratio else by_traffic / difference
        cause = "traffic" if explained > 2 / 3 else "both" if explained > 1 / 3 else "other"
    change = ("higher" if difference > 0 else "lower") if differs else "within_chance"
    return {"earlier_per_year": before, "by_traffic_per_year": by_traffic, "change": change, "cause": cause}
