"""Vessel registers."""

from pathlib import Path

import pyarrow.compute as pc

from searisk.readers.raw_table import open_typed_table
from searisk.readers.reading import Reading, name_lines
from searisk.readers.vocabulary import vocabulary
from searisk.warehouse.engine import connect, fetch
from searisk.warehouse.errors import RefusedFileError

_COUNTS = ("dwt", "passenger_capacity", "people_on_board")
_DETAILS = ("ice_class", "name", "ship_type", "length", "width", "draught", "air_draught", *_COUNTS, "icebreaker")


def read_register(path: Path) -> Reading:
    with connect() as connection:
        raw = open_typed_table(connection, path, ("mmsi", "imo", *_DETAILS))
        raw.require(("mmsi", "imo"), ("imo",) if "mmsi" in raw and "imo" in raw else _DETAILS)
        raw.define(
            "parsed",
            {
                "line": "line",
                "mmsi": raw.whole_number("mmsi"),
                "imo": raw.imo(),
                "name": raw.text("name"),
                "ship_type": raw.text("ship_type"),
                "ice_class": raw.text("ice_class"),
                "length": raw.number("length"),
                "width": raw.number("width"),
                "draught": raw.number("draught"),
                "air_draught": raw.number("air_draught"),
                **{name: raw.text(name) for name in _COUNTS},
                "icebreaker": raw.code("icebreaker", vocabulary("truth_values")),
            },
        )
        rows = fetch(connection, "ingest/register_rows")
        unreadable = " OR ".join(
            f"{raw.text(name)} IS NOT NULL AND {raw.number(name)} IS NULL" for name in ("length", "width")
        )
        lines = [
            line for (line,) in connection.execute(f"SELECT line FROM raw WHERE {unreadable} ORDER BY 1").fetchall()
        ]
    warnings = [f"a size on {name_lines(lines)} is no number, and counts as unknown"] if lines else []
    identified = pc.or_(pc.is_valid(rows["mmsi"]), pc.is_valid(rows["imo"]))
    lost = rows.filter(pc.invert(identified))["line"].to_pylist()
    if len(lost) == rows.num_rows:
        raise RefusedFileError("no row has a usable MMSI or IMO number" if lost else "it has a header and no rows")
    warnings += [f"no usable MMSI or IMO number on {name_lines(lost)}"] if lost else []
    reading = Reading(
        rows.num_rows,
        {"vessel_register": rows.filter(identified)},
        drops={"no_ship_identifier": len(lost)} if lost else {},
        warning="; ".join(warnings) or None,
    )
    return raw.accounted_for(reading)
