"""Besetting on each route week by week, and the dates between which it stays under the study's limit."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import groupby
from statistics import median_low
from typing import Any

import polars as pl

from searisk.assets.besetting.fit import posterior_of, posteriors_by_class
from searisk.assets.machinery import Given, Output
from searisk.assets.routes.route import study_routes
from searisk.assets.routes.voyages import by_period
from searisk.models.besetting.ice_classes import CATEGORIES
from searisk.warehouse.settings.besetting import VAGUE_RATIO

_SHIP = ["route", "category", "ice_class"]
_WEEK = timedelta(weeks=1)
# With more of the route unknown, a low figure does not show that it is open.
_MOST_UNKNOWN_SHARE = 0.2
# A route can open this long before its year starts, or close this long after it ends.
_BEYOND_THE_YEAR = timedelta(weeks=8)


def make_calendar(given: Given) -> Output:
    routes, posterior, limit = study_routes(given), posterior_of(given), given.settings.besetting.max_probability
    ships = [((category, None), posterior) for category in CATEGORIES] + list(posteriors_by_class(given).items())
    blocks = []
    for voyages in by_period(routes, given.frame("route_days"), "1w"):
        for (category, ice_class), own in ships:
            weeks = voyages.assess(own, category).rename({"period_start": "week_start"})
            weeks = weeks.with_columns(ice_class=pl.lit(ice_class, pl.String)).upsample("week_start", every="1w")
            same = pl.col(*_SHIP, "category_seen", "basis").forward_fill()
            blocks.append(weeks.with_columns(same, pl.col("ice_days").fill_null(0)))
    if not blocks:
        return Output({})
    length_nm = pl.col("route").replace_strict({route.name: route.distance_nm.sum() for route in routes})
    is_known = pl.col("unknown_ice_nm") <= _MOST_UNKNOWN_SHARE * length_nm
    # A rate that the fit has not seen has a large mean, which shows nothing.
    is_vague = ((pl.col("high") > VAGUE_RATIO * pl.col("low")) & (pl.col("low") <= limit)).fill_null(False)
    is_over = pl.col("ice_probability") > limit
    is_open = pl.when(is_over & ~is_vague).then(False).when(~is_over & is_known).then(True)
    calendar = pl.concat(blocks).with_columns(is_open=is_open)
    is_southern = {route.name: route.lat.mean() < 0 for route in routes}
    rows = [
        own.select(*_SHIP, "category_seen", "basis").row(0, named=True) | {"max_probability": limit} | year
        for own in calendar.partition_by(_SHIP)
        for year in openings(own.select("week_start", "is_open").drop_nulls().rows(), is_southern[own["route"][0]])
    ]
    return Output({"route_calendar": calendar, "route_openings": pl.DataFrame(rows, infer_schema_length=None)})


def openings(weeks: list[tuple[date, bool]], is_southern: bool) -> list[dict[str, Any]]:
    """Each year's longest open spell, from the known weeks. A year starts when the ice is at its greatest."""
    month = 9 if is_southern else 3
    years = list(_years(weeks, month))
    for end in ("opens", "closes"):
        days = [(day.year - own["year"], f"{day:%m-%d}") for own in years if (day := own[end])]
        for name, pick in (("earliest", min), ("usual", median_low), ("latest", max)):
            day = pick(days)[1] if days else None
            for own in years:
                own[f"{end}_{name}"] = day
    return years


def _years(weeks: list[tuple[date, bool]], month: int) -> Iterator[dict[str, Any]]:
    def year_of(day: date) -> int:
        return day.year - (day < date(day.year, month, 15))

    closed = {day for day, is_open in weeks if not is_open}
    spells = [[day for day, _ in own] for is_open, own in groupby(weeks, lambda week: week[1]) if is_open]
    for year in sorted({year_of(day) for day, _ in weeks}):
        start, end = date(year, month, 15), date(year + 1, month, 15)
        states = [is_open for day, is_open in weeks if start <= day < end]
        mondays = len(range(-start.weekday() % 7, (end - start).days, 7))
        row = {"year": year, "open_weeks": sum(states), "closed_weeks": len(states) - sum(states)}
        opens = closes = None
        if any(states):
            lengths = [sum(start <= day < end for day in own) for own in spells]
            spell = spells[lengths.index(max(lengths))]
            # Beside a missing week, the date is not known.
            if spell[0] - _WEEK in closed and start <= spell[0] + _BEYOND_THE_YEAR < end:
                opens = spell[0]
            if spell[-1] + _WEEK in closed and start <= spell[-1] - _BEYOND_THE_YEAR < end:
                closes = spell[-1] + _WEEK
        yield row | {"missing_weeks": mondays - len(states), "opens": opens, "closes": closes}
