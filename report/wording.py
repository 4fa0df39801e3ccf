"""Numbers and names as a reader wants them."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

_DIGITS, _MOST_SHARES = 3, 4
# The report has one word for each thing, whatever the tables call it.
_PLAIN = {
    "head_on": "head-on", "allision": "strike", "allisions": "strikes on structures", "tracks": "from tracks",
    "legs": "on the network", "powered_grounding": "grounding under power", "drifting_grounding": "grounding adrift",
    "powered_allision": "strike under power", "drifting_allision": "strike adrift", "ropax": "RoPax ferry",
}  # fmt: skip
_UNITS = {"1/year": "per year", "1/(NM year)": "per NM and year", "1/(1000 NM)": "per 1,000 NM", "year": "years"}


def number(value: float, digits: int = _DIGITS) -> str:
    """A count in full, and anything else to three significant digits."""
    if isinstance(value, int):
        return f"{value:,}"
    if value == 0 or not math.isfinite(value):
        return f"{abs(value):g}"
    rounded = float(f"{value:.{digits}g}")
    power = math.floor(math.log10(abs(rounded)))
    return f"{rounded:,.{max(digits - 1 - power, 0)}f}" if -8 < power < 12 else f"{rounded:.{digits - 1}e}"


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


def supported(value: float, low: float | None = None, high: float | None = None) -> list[str]:
    """A figure and the ends of its interval, with no more digits than that supports. Without one it has two."""
    if low is None or high is None:
        return [_rounded(value, 2)]
    digits = 1 if high >= 3 * low else 2 if high >= 1.1 * low else 3
    return [_rounded(one, digits) for one in (value, low * (low > value / 1000), high)]


def _rounded(value: float, digits: int) -> str:
    # To one digit, 1.4 would be off by almost a third.
    text = number(float(value), digits + (digits == 1 and f"{value:e}".startswith("1")))
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def with_range(value: float, low: float | None, high: float | None, unit: str = "") -> str:
    """Such as `4 lives (0.9 to 7)`."""
    figure, *ends = supported(value, low, high)
    return figure + unit + (f" ({ends[0]} to {ends[1]})" if ends else "")


def chance(value: float, low: float | None = None, high: float | None = None) -> str:
    """A probability in percent. Nothing short of certain is shown as 100."""
    shares = [value] if low is None or high is None else [value, low, high]
    texts = supported(*(100 * share for share in shares))
    figure, *ends = (
        "over 99" if share >= 0.995 else f"{100 * share:.0f}" if share > 0.9 else text
        for share, text in zip(shares, texts, strict=True)
    )
    return f"{figure}\u00a0%" + (f" ({ends[0]} to {ends[1]})" if set(ends) - {figure} else "")


def once_in(per_year: float, low: float | None = None, high: float | None = None) -> str:
    """Such as `4 times a year (0.9 to 7)`, or `once in 30 years (15 to 60)`."""
    if per_year > 1:
        return re.sub("^1 times", "once", with_range(per_year, low, high, " times a year"))
    if low == 0 and high:
        return f"once in {supported(1 / per_year, 0, 1)[0]} years ({supported(1 / high, 0, 1)[0]} or more)"
    shortest, longest = (1 / high, 1 / low) if low and high else (None, None)
    return f"once in {with_range(1 / per_year, shortest, longest, ' years')}".replace("in 1 years", "a year")


def roughly_once_in(per_year: float) -> str:
    """Of a part of a key figure. With more digits than the figure has, the part could seem the larger."""
    figure = supported(max(per_year, 1 / per_year), 0, 1)[0]
    return "once a year" if figure == "1" else f"{figure} times a year" if per_year > 1 else f"once in {figure} years"


def how_often(row: Mapping[str, Any]) -> str:
    """A row's `frequency_per_year`, with its whole interval. That of the sampling alone is never shown."""
    wide = "wide_" * ("wide_q025" in row)
    per_year = row["frequency_per_year"]
    return once_in(per_year, row.get(f"{wide}q025"), row.get(f"{wide}q975")) if per_year else "none expected"


def share_of(part: float, whole: float) -> str:
    """Of a modelled total, where tenths of a percent would mean nothing."""
    return f"{100 * part / whole:.0f}\u00a0%" if part >= 0.01 * whole or not part else "under 1\u00a0%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def capital(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the names in it alone."""
    return text[:1].upper() + text[1:]


def listed(parts: Sequence[str]) -> str:
    """`a, b and c`."""
    return " and ".join([", ".join(parts[:-1]), parts[-1]] if len(parts) > 1 else parts)


def leading_shares(amounts: Mapping[str, float]) -> str:
    """Such as `crossing 70 %, head-on 25 %`."""
    whole = sum(amounts.values())
    largest = sorted(amounts.items(), key=lambda item: (-item[1], item[0]))[:_MOST_SHARES]
    return ", ".join(f"{name} {share_of(part, whole)}" for name, part in largest if part > 0.01 * whole)


def words(name: str) -> str:
    """One of our own identifiers, such as `head_on`."""
    return _PLAIN.get(name, name.replace("_", " "))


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
