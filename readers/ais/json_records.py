"""JSON records or GeoJSON point features, as a raw table."""

import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import duckdb

from searisk.readers.file_kind import first_bytes
from searisk.readers.raw_table import RawTable
from searisk.readers.times import time_expression
from searisk.readers.vocabulary import find_columns
from searisk.sql import statement
from searisk.warehouse.engine import Connection, exact_path, literal
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.settings.section import DateOrder

_LARGEST_OBJECT_BYTES = 2**31
# With AIS-catcher and gpsd, `type` is that of the message.
_RECEIVERS_KEYS = {"nmea", "rxtime", "rxuxtime", "scaled", "shiptype", "repeat"}
_SENTENCE = r"(?:\\[^\\ ]*\\)*[!$]..VD[MO],[^*]*\*\w\w"


def open_json(
    connection: Connection, path: Path, scratch: Path, fields: Iterable[str], mapping: Mapping[str, str]
) -> RawTable:
    """A list, a feature collection, or one record on each line."""
    with path.open("rb") as file:
        if file.read(3) == b"\xef\xbb\xbf":
            path = scratch / "unmarked.json"
            path.write_bytes(file.read())
    largest = min(max(path.stat().st_size + 1024, 1 << 24), _LARGEST_OBJECT_BYTES)
    source = {"path": exact_path(path), "largest": largest}
    try:
        connection.execute(statement("ingest/json_records"), source | {"format": "auto"})
    except duckdb.InvalidInputException:
        # A receiver's log may end in half a line.
        if not re.match(rb"\{.*\}\s*\n\{", first_bytes(path)):
            raise
        connection.execute(statement("ingest/json_records"), source | {"format": "newline_delimited"})
    kinds = connection.execute(
        "SELECT json_keys(record) AS keys FROM records GROUP BY ALL ORDER BY count(*) DESC, keys LIMIT 500"
    )
    header = list(dict.fromkeys(key for (keys,) in kinds.fetchall() for key in keys or ()))
    if not header:
        raise RefusedFileError("it is JSON without records")
    values = [f"record ->> {literal('$.' + json.dumps(key, ensure_ascii=False))}" for key in header]
    if _RECEIVERS_KEYS & set(header):
        header = ["message_type" if key == "type" else key for key in header]
    if connection.execute("FROM records WHERE point IS NOT NULL LIMIT 1").fetchall():
        header, values = [*header, "lon", "lat"], [*values, "point ->> 0", "point ->> 1"]
    columns = ", ".join(f"{value} AS c{position}" for position, value in enumerate(values))
    connection.execute(f"CREATE OR REPLACE VIEW raw AS SELECT {columns} FROM records")
    fields = tuple(fields)
    return RawTable(header, find_columns(header, fields, mapping), fields, connection, ["VARCHAR"] * len(header))


def write_sentences(raw: RawTable, target: Path, date_order: DateOrder | None) -> int:
    """The NMEA sentences in the records, as a log. Returns the number of records that have none."""
    time = "NULL::TIMESTAMP"
    if "time" in raw:
        time = time_expression(raw, date_order, "date_order under [[ais.layouts]]", needs_clock=True)
    # Only within a list is the text still in JSON's escapes.
    texts = (
        f"CASE WHEN c{at} LIKE '[%' THEN array_to_string(try(c{at}::JSON ->> '$[*]'), ' ') ELSE c{at} END"
        for at in range(len(raw.header))
    )
    raw.define(
        "wrapped",
        {
            "epoch": f"epoch_ms({time})",
            "found": f"regexp_extract_all(concat_ws(' ', {', '.join(texts)}), '{_SENTENCE}')",
        },
    )
    raw.connection.execute(
        "COPY (SELECT concat(unnest(found), ' ', epoch) FROM wrapped) TO $target (FORMAT csv, HEADER false, QUOTE '')",
        {"target": str(target)},
    )
    return int(raw.connection.execute("SELECT count(*) FROM wrapped WHERE len(found) = 0").fetchall()[0][0])
