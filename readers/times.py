"""SQL that reads a table's time as UTC, whichever usual way it is written. Day and month are never guessed."""

import re

from searisk.readers.raw_table import RawTable
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.settings.section import DateOrder

_YEAR_LAST = r"^(\d{1,2})([./-])(\d{1,2})[./-](\d{4})"
_TIME_OF_DAY = re.compile(r"\d{1,2}:\d{2}(:\d{2}([.,]\d+)?)?\s*(Z|UTC|[AP]M|[+-][\d:]+)?", re.IGNORECASE)
_DATE_ALONE = re.compile(r"\d{1,4}[./-]\d{1,2}[./-]\d{1,4}|\d{8}")


def time_expression(raw: RawTable, order: DateOrder | None, order_setting: str, *, needs_clock: bool) -> str:
    """Null where the value is no time. `order_setting` is named when day and month cannot be told apart."""
    field = "time" if "time" in raw else "date"
    column, kind, sample = raw.column(field), raw.type_of(field), raw.sample(field)
    if kind.startswith("TIMESTAMP"):
        return f"{column}::TIMESTAMP"
    text = f"trim({column}::VARCHAR)"
    if "date" in raw and field == "time" and all(_TIME_OF_DAY.fullmatch(value) for value in sample):
        text = f"concat_ws(' ', trim({raw.column('date')}::VARCHAR), {text})"
        sample = raw.sample("date")
    elif needs_clock and sample and all(_DATE_ALONE.fullmatch(value) for value in sample):
        raise RefusedFileError(f"its times, such as `{sample[0]}`, have no time of day")

    # DuckDB stops at the first reading that works, so the one that fits the sample goes first.
    readings = [
        _iso(column if text == f"trim({column}::VARCHAR)" and kind == "VARCHAR" else text),
        _numeric(text),
    ]
    if sample and re.fullmatch(r"[\d.]+", sample[0]):
        readings.reverse()
    if example := next(filter(None, (re.match(_YEAR_LAST, value) for value in sample)), None):
        separator = example[2]
        order = order or ("day_first" if separator == "." else _order_shown(raw, text, example[0], order_setting))
        readings = [*_year_last(text, separator, order), *readings]
    readings.append(f"try_strptime({text}, ['%Y%m%d_%H%M%S', '%Y%m%dT%H%M%S', '%Y%m%dT%H%M%SZ', '%Y%m%d %H:%M:%S'])")
    return f"coalesce({', '.join(readings)})"


def _iso(text: str) -> str:
    # A plain TIMESTAMP cast would drop an offset without applying it.
    return f"try_cast({text} AS TIMESTAMPTZ)::TIMESTAMP"


def _numeric(text: str) -> str:
    """The ranges for the years 2000 to 2100 do not overlap, so the size tells the unit."""
    number = f"try_cast({text} AS DOUBLE)"
    microseconds = " ".join(
        f"WHEN {number} BETWEEN {0.9e9 * per_s} AND {4.2e9 * per_s} "
        f"THEN make_timestamp(try_cast({number} * {1e6 / per_s} AS BIGINT))"
        for per_s in (1, 1e3, 1e6, 1e9)
    )
    compact = " ".join(
        f"WHEN {number} BETWEEN 2e{digits - 1} AND 2.1e{digits - 1} THEN try_strptime({text}, '{layout}')"
        for digits, layout in ((8, "%Y%m%d"), (12, "%Y%m%d%H%M"), (14, "%Y%m%d%H%M%S"))
    )
    return f"CASE {microseconds} {compact} END"


def _year_last(text: str, separator: str, order: DateOrder) -> list[str]:
    first, second = ("%d", "%m") if order == "day_first" else ("%m", "%d")
    day = separator.join((first, second, "%Y"))
    iso_day = r"\4-\3-\1" if order == "day_first" else r"\4-\1-\3"
    return [
        f"try_strptime({text}, ['{day} %H:%M:%S', '{day} %H:%M', '{day} %I:%M:%S %p', '{day} %I:%M %p'])",
        _iso(f"regexp_replace({text}, '{_YEAR_LAST}', '{iso_day}')"),
    ]


def _order_shown(raw: RawTable, text: str, example: str, order_setting: str) -> DateOrder:
    """The order that the whole file proves, by having a day over 12."""
    first, second = (f"try_cast(regexp_extract({text}, '{_YEAR_LAST}', {group}) AS INTEGER)" for group in (1, 3))
    query = f"SELECT bool_or({first} > 12), bool_or({second} > 12), bool_or({first} != {second}) FROM raw"
    day_first, month_first, order_matters = raw.connection.execute(query).fetchall()[0]
    if order_matters and day_first == month_first:
        raise RefusedFileError(
            f"day and month cannot be told apart in dates such as `{example}`. "
            f'Set {order_setting} to "day_first" or "month_first" in searisk.toml'
        )
    return "month_first" if month_first else "day_first"
