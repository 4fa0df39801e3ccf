"""Season names, such as `2017-winter` for December 2016 to February 2017."""

from collections.abc import Mapping
from datetime import date

Seasons = Mapping[str, tuple[int, ...]]


def season_of(day: date, seasons: Seasons) -> str:
    name, months = next((name, months) for name, months in seasons.items() if day.month in months)
    return f"{day.year + (day.month > months[-1])}-{name}"
