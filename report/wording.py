"""Numbers and names as a reader wants them."""

import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any

_DIGITS = 3
_UNITS = {"1/year": "per year", "1/(NM year)": "per NM and year", "1/(1000 NM)": "per 1,000 NM", "year": "years"}


def number(value: float) -> str:
    """A count in full, and anything else to three significant digits."""
    if isinstance(value, int):
        return f"{value:,}"
    if value == 0 or not math.isfinite(value):
        return f"{abs(value):g}"
    rounded = float(f"{value:.{_DIGITS}g}")
    power = math.floor(math.log10(abs(rounded)))
    return f"{rounded:,.{max(_DIGITS - 1 - power, 0)}f}" if -8 < power < 12 else f"{rounded:.{_DIGITS - 1}e}"


def percent(share: float) -> str:
    """Nothing short of certain is shown as 100 %."""
    text = "under 0.001" if 0 < share < 1e-5 else number(100.0 * share)
    return ("over 99.9" if text == "100" and share < 1 else text) + "\u00a0%"


def change(share: float) -> str:
    return "0\u00a0%" if abs(share) < 5e-4 else f"{100 * share:+,.1f}\u00a0%"


def interval(row: Mapping[str, Any], *, as_percent: bool = False) -> str:
    """Of `q025` and `q975`, or empty if the row has none."""
    show = percent if as_percent else number
    return "" if row["q025"] is None else f"{show(row['q025'])} to {show(row['q975'])}"


def once_in(per_year: float) -> str:
    return f"{number(per_year)} times a year" if per_year > 1 else f"once in {number(1 / per_year)} years"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def position(lat: float, lon: float) -> str:
    return f"{abs(lat):.3f}°{'NS'[lat < 0]} {abs(lon):.3f}°{'EW'[lon < 0]}"


def words(name: str) -> str:
    """One of our own identifiers, such as `head_on`."""
    return name.replace("_", " ")


def unit_in_words(unit: str) -> str:
    return _UNITS.get(unit, unit)


def shown(value: Any) -> str:
    """Any value of a table."""
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M}"
    return number(value) if isinstance(value, int | float) else str(value)
