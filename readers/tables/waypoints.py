"""Planned waypoints of an escort, and the weather table."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from searisk.readers.raw_table import RawTable, open_typed_table
from searisk.readers.reading import Reading, name_lines
from searisk.readers.tables.quantities import fields_for, quantity_expressions
from searisk.readers.times import time_expression
from searisk.warehouse.engine import connect
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.settings.section import DateOrder

WEATHER = ("wind_speed_ms", "wind_direction_deg", "current_speed_ms", "current_direction_deg", "visibility_nm")


def read_waypoints(
    path: Path, measurements: Sequence[str], nodes: Sequence[str], date_order: DateOrder | None
) -> tuple[pa.Table, list[str]]:
    """The rows, and the columns that were not read."""
    with connect() as connection:
        raw = open_typed_table(connection, path, ("waypoint", "time", "date", *fields_for(measurements), *nodes))
        if not raw.positions.keys() - {"waypoint"}:
            raw.require(("a measurement such as distance_nm", "a node such as visibility"))
        name = f"coalesce({raw.column('waypoint')}, (row_number() OVER (ORDER BY line))::VARCHAR)"
        columns = {"waypoint": name, "time": _checked_time(raw, date_order, may_be_blank=True)}
        columns |= quantity_expressions(raw, measurements) | {node: raw.text(node) for node in nodes if node in raw}
        raw.define("parsed", columns)
        rows = connection.table("parsed").to_arrow_table()
    if not rows.num_rows:
        raise RefusedFileError("it has no rows")
    return rows, raw.unread_columns()


def read_weather(path: Path, date_order: DateOrder | None) -> Reading:
    with connect() as connection:
        raw = open_typed_table(connection, path, ("time", "date", "lat", "lon", *fields_for(WEATHER)))
        raw.require(("time", "date"), fields_for(WEATHER))
        time = _checked_time(raw, date_order, may_be_blank=False)
        raw.define("parsed", {"time": time, **quantity_expressions(raw, ("lat", "lon", *WEATHER))})
        rows = connection.table("parsed").to_arrow_table()
    if len({rows["lat"].null_count, rows["lon"].null_count}) > 1 or 0 < rows["lat"].null_count < rows.num_rows:
        raise RefusedFileError("only some of its rows have a position")
    unread = raw.unread_columns()
    return Reading(rows.num_rows, {"weather": rows}, warning=f"not read: {', '.join(unread)}" if unread else None)


def _checked_time(raw: RawTable, date_order: DateOrder | None, *, may_be_blank: bool) -> str:
    if "time" not in raw and "date" not in raw:
        return "NULL::TIMESTAMP"
    time = time_expression(raw, date_order, "date_order under [escort]", needs_clock=True)
    filled = f"{raw.text('time' if 'time' in raw else 'date')} IS NOT NULL" if may_be_blank else "true"
    if lines := raw.connection.execute(f"SELECT line FROM raw WHERE {filled} AND {time} IS NULL ORDER BY 1").fetchall():
        raise RefusedFileError(f"it has no readable time on {name_lines([line for (line,) in lines])}")
    return time
