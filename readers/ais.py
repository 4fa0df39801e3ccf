"""AIS position reports from CSV and Parquet, parsed into one Parquet file per UTC day."""

import shutil
from collections import Counter
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import get_args

from searisk.readers.delimited_text import count_lines, sniff, write_regular_copy
from searisk.readers.file_kind import PARQUET, first_bytes, recognise
from searisk.readers.raw_table import RawTable, open_large_csv, open_parquet
from searisk.readers.reading import ParquetPiece, Reading
from searisk.readers.times import time_expression
from searisk.readers.vocabulary import known_names, simplified, vocabulary
from searisk.sql import statement
from searisk.warehouse.engine import connect, parquet_scan
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.settings.inputs import AisField, AisLayout

_FIELDS: tuple[str, ...] = get_args(AisField)
_KNOTS_PER_UNIT = {"kn": 1.0, "m/s": 3600 / 1852, "km/h": 1000 / 1852, "0.1kn": 0.1}
_DROP_BUCKETS = {-1: "bad_time", -2: "no_ship_identifier"}


def read_ais(path: Path, layout: AisLayout, scratch: Path) -> Reading:
    mapping = {str(field): column for field, column in layout.columns.items()}
    with connect(spill_to=scratch / "spill") as connection:
        if recognise(first_bytes(path, 64)) == PARQUET:
            raw = open_parquet(connection, path, _FIELDS, mapping)
            return _usable(_parse(raw, layout, scratch / "days"), raw)

        dialect = sniff(path, known_names(_FIELDS, mapping))
        if dialect.looks_regular:
            raw = open_large_csv(connection, path, dialect, _FIELDS, mapping)
            reading = _parse(raw, layout, scratch / "days")
            if reading.rows_read == count_lines(path) - 1:
                return _usable(reading, raw)

        # Some line is not one plain record. Read a repaired copy, and count what still does not fit.
        copy = scratch / "regular.csv"
        write_regular_copy(path, dialect, copy)
        raw = open_large_csv(connection, copy, dialect, _FIELDS, mapping)
        reading = _parse(raw, layout, scratch / "days")
        rows = count_lines(copy) - 1
        drops = Counter(reading.drops) + Counter(unreadable_row=rows - reading.rows_read)
        return _usable(replace(reading, rows_read=rows, drops=dict(drops)), raw)


def _parse(raw: RawTable, layout: AisLayout, folder: Path) -> Reading:
    raw.require(
        ("mmsi", "ship_id"),
        ("time", "date"),
        ("lat",),
        ("lon",),
        remedy=". If it is AIS, name its columns under [[ais.layouts]] in searisk.toml",
    )
    raw.define("parsed", _expressions(raw, layout))
    shutil.rmtree(folder, ignore_errors=True)
    written = raw.connection.execute(
        statement("ais_reports"),
        {
            "folder": str(folder),
            "knots_per_unit": _KNOTS_PER_UNIT[layout.speed_unit],
            "longitude_0_360": layout.longitude_0_360,
        },
    )
    files = sorted(written.fetchall(), key=lambda file: file[0])
    partition_column = [column[0] for column in written.description].index("partition_keys")
    pieces: dict[str, ParquetPiece] = {}
    drops: Counter[str] = Counter()
    for file in files:
        name, rows, bucket = file[0], file[1], int(file[partition_column]["bucket"])
        if bucket in _DROP_BUCKETS:
            drops[_DROP_BUCKETS[bucket]] += rows
        else:
            pieces[f"{date(1970, 1, 1) + timedelta(days=bucket)}/{Path(name).stem}"] = ParquetPiece(Path(name), rows)
    return Reading(sum(file[1] for file in files), dict(pieces), dict(drops))


def _expressions(raw: RawTable, layout: AisLayout) -> dict[str, str]:
    is_danish = "typeofmobile" in map(simplified, raw.header)
    date_order = layout.date_order or ("day_first" if is_danish else None)
    cog = raw.number("cog")
    if "cog" not in raw and "cog_sin" in raw and "cog_cos" in raw:
        cog = f"(degrees(atan2({raw.number('cog_sin')}, {raw.number('cog_cos')})) + 360) % 360"
    ship_type = f"coalesce({raw.whole_number('ship_type')}, {raw.code('ship_type', vocabulary('ship_types'))})"
    return {
        "mmsi": raw.whole_number("mmsi"),
        "other_id": raw.text("ship_id"),
        "time": time_expression(raw, date_order, "date_order under [[ais.layouts]]", needs_clock=True),
        "lat": raw.number("lat"),
        "lon": raw.number("lon"),
        "sog": raw.number("sog"),
        "cog": cog,
        "heading": raw.number("heading"),
        "nav_status": f"coalesce({raw.whole_number('nav_status')}, "
        f"{raw.code('nav_status', vocabulary('nav_statuses'))})",
        "stated_ship": raw.code("station_class", vocabulary("station_classes")),
        "message_type": raw.whole_number("message_type"),
        "imo": raw.imo(),
        "name": raw.text("name"),
        "callsign": raw.text("callsign"),
        "ship_type": raw.code("ship_type", layout.ship_types) if layout.ship_types else ship_type,
        "length": raw.number("length"),
        "width": raw.number("width"),
        "draught": raw.number("draught"),
        "ice_class": raw.text("ice_class"),
    }


def _usable(reading: Reading, raw: RawTable) -> Reading:
    """Refuse a file that gives nothing, and say why."""
    if reading.rows_read == 0:
        raise RefusedFileError("it has a header and no rows")
    if not reading.pieces:
        causes = {
            "unreadable_row": f"its rows do not have the header's {len(raw.header)} values",
            "bad_time": f"it has no readable time from 2000 on ({_example(raw, 'time', 'date')})",
            "no_ship_identifier": f"it has no usable MMSI ({_example(raw, 'mmsi', 'ship_id')})",
        }
        raise RefusedFileError(causes[max(reading.drops, key=reading.drops.__getitem__)])
    scan = parquet_scan([piece.path for piece in reading.pieces.values() if isinstance(piece, ParquetPiece)])
    if not raw.connection.execute(f"FROM {scan} WHERE abs(lat) <= 91 AND abs(lon) <= 181 LIMIT 1").fetchall():
        raise RefusedFileError(
            f"it has no position in decimal degrees ({_example(raw, 'lat')}; {_example(raw, 'lon')})"
        )
    return reading


def _example(raw: RawTable, *fields: str) -> str:
    field = next(field for field in fields if field in raw)
    first = raw.sample(field, rows=1)
    return f"column {raw.header[raw.positions[field]]} " + (f"starts with `{first[0][:40]}`" if first else "is blank")
