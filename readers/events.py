"""The log of besetting events."""

from pathlib import Path

from searisk.readers.raw_table import open_typed_table
from searisk.readers.reading import Reading, name_lines
from searisk.readers.times import time_expression
from searisk.warehouse.engine import connect, fetch
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.settings.section import DateOrder


def read_events(path: Path, date_order: DateOrder | None) -> Reading:
    """Unreadable rows are counted as dropped, and stay in the table so that the release can list them."""
    with connect() as connection:
        raw = open_typed_table(connection, path, ("time", "date", "lat", "lon", "mmsi", "category", "ice_class"))
        raw.require(("time", "date"), ("lat",), ("lon",), ("mmsi", "category", "ice_class"))
        raw.define(
            "parsed",
            {
                "line": "line",
                "time": time_expression(raw, date_order, "date_order under [besetting]", needs_clock=False),
                "lat": raw.number("lat"),
                "lon": raw.number("lon"),
                "mmsi": raw.whole_number("mmsi"),
                "category": raw.text("category"),
                "ice_class": raw.text("ice_class"),
            },
        )
        rows = fetch(connection, "event_rows")
    unreadable = rows.filter(rows["unreadable"])["line"].to_pylist()
    fault = f"no readable time and position in decimal degrees on {name_lines(unreadable)}" if unreadable else None
    if fault and len(unreadable) == rows.num_rows:
        raise RefusedFileError(f"it has {fault}")
    return Reading(
        rows.num_rows,
        {"event_log": rows},
        drops={"unreadable_row": len(unreadable)} if unreadable else {},
        warning=fault,
    )
