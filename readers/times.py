"""SQL that reads a table's time as UTC, whichever usual way it is written. Day and month are never guessed."""

import re

from searisk.readers.raw_table import RawTable
from searisk.readers.vocabulary import vocabulary
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.settings.section import DateOrder

_YEAR_LAST = r"^(\d{1,2})([./-])(\d{1,2})[./-](\d{4}|\d\d\b)"
_TIME_OF_DAY = re.compile(r"\d{1,2}:\d{2}(:\d{2}([.,]\d+)?)?\s*[A-Z]{0,4}\s*([+-][\d:]+)?", re.IGNORECASE)
_USUAL_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ])\d\d:\d\d:\d\d(Z?)")
_PLAIN = re.compile(r"\d{4}-\d\d-\d\d[T ][\d:.]+(Z|[+-]\d\d:\d\d)?|[\d./-]*[T _]?[\d:.]*")
_OFFSET = r"[+\x{2212}-]\d{1,2}(?::?\d\d)?"
_ZONE_NAME = r"Z|UTC?|MSK|[A-Z]{1,3}T"
# After a time of day: a name, an offset, or both in either order.
_ZONED = (
    r"^(.*[ T_]\d{1,2}[:.]?\d\d(?:[:.]?\d\d(?:[.,]\d+)?)?(?: ?[AP]M)?)"
    rf"\s*\(?({_ZONE_NAME})?\s*({_OFFSET})?\)?(?:\s*\(?(?:UTC|MSK|[A-Z]{{2,3}}T)\)?)?$"
)
_ZONE_IN_HEADER = re.compile(r"(?:UTC|GMT)\s*([+-]\d{1,2}(?::?\d\d)?)|[(\[, _]([A-Z]{1,3}T|MSK)\b")
CLOCK_IN_TEXT = (
    r"(?:^|[^\d.])((?:(?:\d{4}[./-]\d\d?[./-]\d\d?|\d\d?[./-]\d\d?[./-](?:\d{4}|\d\d)|\d\d?[ /-][A-Za-z]{3,9}[ /-]\d{4}"
    r"|[A-Za-z]{3,9} \d\d?,? \d{4})[T _,;\t]+\d\d?[:.]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?(?: ?[AP]M)?|20\d{6}[T_ ]?\d{6})"
    rf"(?: ?\(?(?:{_ZONE_NAME})\b)?(?: ?{_OFFSET}\b)?|(?:1\d{{12}}|[123]\d{{9}})(?:\.\d+)?\b)"
)
"""A date with its time of day, or an epoch, among other words."""
_COMPACT = [f"%Y%m%d{clock}" for clock in ("_%H%M%S", "T%H%M%S", "T%H%M%SZ", " %H:%M:%S", " %H%M%S")] + [
    "%Y.%m.%d %H:%M:%S"
]
_DATE_ALONE = re.compile(r"\d{1,4}[./-]\d{1,2}[./-]\d{1,4}|\d{8}|\d{5}")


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

    stated = _ZONE_IN_HEADER.search(raw.header[raw.positions[field]])
    if stated or not all(map(_PLAIN.fullmatch, raw.sample(field))):
        text = f"regexp_replace({text}, '^([\\d./-]{{8,10}})[ _,;\\t]+(\\d+:)', '\\1 \\2')"
        local, name, offset = (f"nullif(regexp_extract({text}, '{_ZONED}', {group}), '')" for group in (1, 2, 3))
        its_offset, its_name = (f"'{stated[at]}'" if stated and stated[at] else "NULL::VARCHAR" for at in (1, 2))
        usual = _minutes(its_offset, its_name, "0")
        local = f"regexp_replace(coalesce({local}, {text}), '(:\\d\\d),(\\d)', '\\1.\\2')"
        return (
            f"({_local_time(raw, local, sample, order, order_setting)} - to_minutes({_minutes(offset, name, usual)}))"
        )
    is_bare = text == f"trim({column}::VARCHAR)" and kind == "VARCHAR"
    return _local_time(raw, text, sample, order, order_setting, column if is_bare else None)


def _minutes(offset: str, name: str, otherwise: str) -> str:
    """East of UTC. Null for a name that we do not know, or that stands for several zones."""
    hours, minutes = (f"try_cast(regexp_extract({offset}, '(\\d\\d??):?(\\d\\d)?$', {at}) AS INTEGER)" for at in (1, 2))
    named = " ".join(f"WHEN '{zone}' THEN {round(60 * east_h)}" for zone, east_h in vocabulary("zones").items())
    return (
        f"CASE WHEN {hours} <= 14 THEN (60 * {hours} + coalesce({minutes}, 0)) * if({offset}[1] = '+', 1, -1) "
        f"WHEN {offset} IS NOT NULL THEN NULL WHEN {name} IS NOT NULL THEN CASE {name} {named} END ELSE {otherwise} END"
    )


def _local_time(
    raw: RawTable, text: str, sample: list[str], order: DateOrder | None, order_setting: str, bare: str | None = None
) -> str:
    """`bare` is the column, where the text is nothing more."""
    # DuckDB stops at the first reading that works, so the one that fits the sample goes first.
    readings = [_iso(bare or text), _numeric(text)]
    if sample and re.fullmatch(r"[\d.]+", sample[0]):
        readings.reverse()
    if re.search("[A-Za-z]{3}", " ".join(sample).replace("UTC", "")):
        readings.append(_with_month_name(text))
    if example := next(filter(None, map(re.compile(_YEAR_LAST).match, sample)), None):
        separator = example[2]
        order = order or ("day_first" if separator == "." else _order_shown(raw, text, example[0], order_setting))
        readings = [*_year_last(text, separator, order, len(example[4])), *readings]
    readings.append(f"try_strptime({text}, {_COMPACT})")
    if sample and (usual := _USUAL_ISO.fullmatch(sample[0])) and bare:
        readings.insert(0, f"try_strptime({bare}, '%Y-%m-%d{usual[1]}%H:%M:%S{usual[2]}')")
    # The CASE keeps DuckDB from computing the others' shared parts for every row.
    others = f"CASE WHEN {text} IS NOT NULL THEN coalesce({', '.join(readings[1:])}) END"
    # A layout with nanoseconds would otherwise give them to the whole column.
    return f"coalesce({readings[0]}, {others})::TIMESTAMP"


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
    # A spreadsheet's days since 1899, which it keeps to about a second.
    serial = f"WHEN {number} BETWEEN 36526 AND 73050 THEN TIMESTAMP '1899-12-30' + to_seconds(round({number} * 86400))"
    return f"CASE {microseconds} {compact} {serial} END"


def _with_month_name(text: str) -> str:
    """Such as 3 Apr 2016, 03-Apr-16 or April 3, 2016."""
    days = [f"{day} {year}" for day in ("%d %b", "%d %B", "%b %d", "%B %d") for year in ("%y", "%Y")]
    clocks = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S %n", " %I:%M %p", " %I:%M:%S %p")
    spaced = f"regexp_replace(regexp_replace({text}, '\\s*(UTC|Z)$', ''), '[\\s,./-]+', ' ', 'g')"
    return f"try_strptime({spaced}, {[day + clock for day in days for clock in clocks]})"


def _year_last(text: str, separator: str, order: DateOrder, year_digits: int) -> list[str]:
    first, second = ("%d", "%m") if order == "day_first" else ("%m", "%d")
    day = separator.join((first, second, "%Y" if year_digits == 4 else "%y"))
    clocks = (" %H:%M:%S", " %H:%M:%S.%n", " %H:%M", " %I:%M:%S %p", " %I:%M %p", " %H.%M.%S", " %H.%M", "")
    iso_day = r"\4-\3-\1" if order == "day_first" else r"\4-\1-\3"
    return [
        f"try_strptime({text}, {[day + clock for clock in clocks]})",
        _iso(f"regexp_replace({text}, '{_YEAR_LAST}', '{iso_day}')"),
    ]


def _order_shown(raw: RawTable, text: str, example: str, order_setting: str) -> DateOrder:
    """The order that the whole file proves, by having a day over 12."""
    first, second = (f"try_cast(regexp_extract({text}, '{_YEAR_LAST}', {group}) AS INTEGER)" for group in (1, 3))
    query = f"SELECT bool_or({first} > 12), bool_or({second} > 12), bool_or({first} != {second}) FROM raw"
    day_first, month_first, order_matters = raw.fetch(query)[0]
    if order_matters and day_first == month_first:
        raise RefusedFileError(
            f"day and month cannot be told apart in dates such as `{example}`. "
            f'Set {order_setting} to "day_first" or "month_first" in searisk.toml'
        )
    return "month_first" if month_first else "day_first"
