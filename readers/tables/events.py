"""The log of besetting events, and the review of candidates."""

from collections import Counter
from pathlib import Path

import pyarrow.compute as pc

from searisk.readers.raw_table import open_typed_table
from searisk.readers.reading import Reading, name_lines
from searisk.readers.times import time_expression
from searisk.readers.vocabulary import vocabulary
from searisk.warehouse.engine import connect, fetch
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.settings.section import DateOrder

_FIELDS = ("time", "date", "lat", "lon", "mmsi", "category", "ice_class", "duration_h", "confirmed")


def read_review(path: Path, date_order: DateOrder | None) -> Reading:
    return read_events(path, date_order, is_review=True)


def read_events(path: Path, date_order: DateOrder | None, *, is_review: bool = False) -> Reading:
    """Unreadable and unconfirmed rows are counted as dropped, and stay in the table.

    A log needs no column `confirmed`. If it has one, it may be a copy of the candidates, so the column holds.
    """
    with connect() as connection:
        raw = open_typed_table(connection, path, _FIELDS)
        raw.require(
            ("time", "date"), ("lat",), ("lon",), ("mmsi", "category", "ice_class"), *[("confirmed",)] * is_review
        )
        raw.define(
            "parsed",
            {
                "line": "line",
                "time": time_expression(raw, date_order, "date_order under [besetting]", needs_clock=False),
                "lat": raw.coordinate("lat"),
                "lon": raw.coordinate("lon"),
                "mmsi": raw.whole_number("mmsi"),
                "category": raw.text("category"),
                "ice_class": raw.text("ice_class"),
                "duration_h": raw.number("duration_h"),
                "stated_confirmed": raw.text("confirmed"),
                "confirmed": f"{raw.code('confirmed', vocabulary('truth_values'))} = 1"
                if "confirmed" in raw
                else "true",
            },
        )
        rows = fetch(connection, "besetting/event_rows")
    if unclear := rows.filter(rows["unclear"])["line"].to_pylist():
        raise RefusedFileError(f"`confirmed` is not yes, no or blank on {name_lines(unclear)}")
    unconfirmed = (
        rows.filter(~pc.field("unreadable")).num_rows
        - rows.filter(~pc.field("unreadable") & pc.field("confirmed")).num_rows
    )
    unreadable = rows.filter(rows["unreadable"])["line"].to_pylist()
    fault = f"no readable time and position on {name_lines(unreadable)}" if unreadable else None
    if fault and len(unreadable) == rows.num_rows:
        raise RefusedFileError(f"it has {fault}")
    reading = Reading(
        rows.num_rows,
        {"event_log": rows},
        drops=dict(+Counter(unreadable_row=len(unreadable), not_confirmed=unconfirmed)),
        warning=fault
        or (f"{unconfirmed:,} events are not confirmed, and are left out" if unconfirmed and not is_review else None),
    )
    return raw.accounted_for(reading)
