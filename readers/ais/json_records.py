"""JSON records or GeoJSON point features, as a raw table."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path

from searisk.readers.raw_table import RawTable
from searisk.readers.vocabulary import find_columns, simplified
from searisk.sql import statement
from searisk.warehouse.engine import Connection, exact_path, literal
from searisk.warehouse.errors import RefusedFileError

_LARGEST_OBJECT_BYTES = 2**31


def open_json(
    connection: Connection, path: Path, scratch: Path, fields: Iterable[str], mapping: Mapping[str, str]
) -> RawTable:
    """A list, a feature collection, or one record on each line."""
    with path.open("rb") as file:
        if file.read(3) == b"\xef\xbb\xbf":
            path = scratch / "unmarked.json"
            path.write_bytes(file.read())
    largest = min(max(path.stat().st_size + 1024, 1 << 24), _LARGEST_OBJECT_BYTES)
    connection.execute(statement("ingest/json_records"), {"path": exact_path(path), "largest": largest})
    sample = connection.execute("SELECT json_keys(record) FROM records LIMIT 2000").fetchall()
    header = list(dict.fromkeys(key for (keys,) in sample for key in keys or ()))
    if not header:
        raise RefusedFileError("it is JSON without records")
    values = [f"record ->> {literal('$.' + json.dumps(key, ensure_ascii=False))}" for key in header]
    if not {"lat", "latitude"} & set(map(simplified, header)):
        header, values = [*header, "lon", "lat"], [*values, "point ->> 0", "point ->> 1"]
    columns = ", ".join(f"{value} AS c{position}" for position, value in enumerate(values))
    connection.execute(f"CREATE OR REPLACE VIEW raw AS SELECT {columns} FROM records")
    return RawTable(connection, header, find_columns(header, fields, mapping), ["VARCHAR"] * len(header))
