"""Seasons, such as `2017-winter` for December 2016 to February 2017, and other runs of days."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from itertools import groupby

from searisk.warehouse.errors import UsageError


def shifted(day: str, days: int) -> str:
    return str(date.fromisoformat(day) + timedelta(days=days))


def days_around(day: str) -> list[str]:
    return [shifted(day, days) for days in (-1, 0, 1)]


def today() -> str:
    return str(datetime.now(UTC).date())


def by_week(days: Iterable[str]) -> dict[str, list[str]]:
    """Under their Mondays."""
    weeks = groupby(sorted(days), lambda day: shifted(day, -date.fromisoformat(day).weekday()))
    return {monday: list(own) for monday, own in weeks}


def some_weeks(days: Sequence[str], most: int) -> list[str]:
    """All days, or runs of seven spread evenly over them."""
    if len(days) <= most:
        return list(days)
    weeks = most // 7
    return [day for week in range(weeks) for day in days[(len(days) - 7) * week // max(weeks - 1, 1) :][:7]]


Seasons = Mapping[str, tuple[int, ...]]
Period = tuple[date, date]
"""The first day and the last."""


def season_of(day: date, seasons: Seasons) -> str:
    name, months = next((name, months) for name, months in seasons.items() if day.month in months)
    return f"{day.year + (day.month > months[-1])}-{name}"


def season_of_month(month: str, seasons: Seasons) -> str:
    return season_of(date.fromisoformat(f"{month}-01"), seasons)


def season_period(season: str, seasons: Seasons) -> Period:
    found = re.fullmatch(r"([12]\d{3})-(.+)", season)
    if not found or found[2] not in seasons:
        examples = ", ".join(f"2016-{name}" for name in seasons)
        raise UsageError(f"`{season}` is not a season. They are named like {examples}.")
    year, first, last = int(found[1]), seasons[found[2]][0], seasons[found[2]][-1]
    return date(year - (first > last), first, 1), date(year + last // 12, last % 12 + 1, 1) - timedelta(days=1)


def periods_of(
    names: Sequence[str], first: date | None = None, last: date | None = None, *, seasons: Seasons
) -> list[Period]:
    """Seasons, or days with either end open."""
    if bool(names) == bool(first or last):
        raise UsageError("Name either a season, or a first or last day.")
    if first and last and first > last:
        raise UsageError(f"The first day, {first}, lies after the last.")
    return [season_period(name, seasons) for name in names] or [(first or date.min, last or date.max)]


def days_between(days: Collection[str]) -> list[str]:
    """The days from the first to the last that are not among them."""
    if not days:
        return []
    first, last = (date.fromisoformat(day).toordinal() for day in (min(days), max(days)))
    return [day for number in range(first, last) if (day := str(date.fromordinal(number))) not in days]


def as_ranges(days: Sequence[str]) -> list[str]:
    """Sorted days as `2016-03-01 to 2016-03-09` and the like."""
    runs: list[list[str]] = []
    for day in days:
        if runs and date.fromisoformat(day) - date.fromisoformat(runs[-1][-1]) == timedelta(days=1):
            runs[-1][1:] = [day]
        else:
            runs.append([day])
    return [" to ".join(run) for run in runs]
