"""AIS reports in any supported format, parsed into one Parquet file per UTC day."""

import re
import shutil
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import get_args

import duckdb

from searisk.readers.ais.geoparquet import with_lat_lon
from searisk.readers.ais.json_records import open_json, write_sentences
from searisk.readers.delimited_text import count_lines, sniff, write_regular_copy
from searisk.readers.file_kind import PARQUET, first_bytes, is_json, is_workbook, recognise
from searisk.readers.raw_table import RawTable, open_large_csv, open_parquet, open_typed_table
from searisk.readers.reading import ParquetPiece, Reading
from searisk.readers.times import time_expression
from searisk.readers.vocabulary import known_names, names_known, simplified, vocabulary
from searisk.sql import statement
from searisk.warehouse.allowance import Allowance
from searisk.warehouse.engine import Connection, connect, parquet_scan
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.settings.ingest import AisField, AisLayout

_FIELDS: tuple[str, ...] = get_args(AisField)
_KNOTS_PER_UNIT = {"kn": 1.0, "m/s": 3600 / 1852, "km/h": 1000 / 1852, "0.1kn": 0.1}
_DAY_FIRST_LAYOUTS = {"typeofmobile", "astdcat", "timestamppretty"}
_NMEA_SENTENCE = re.compile(rb"[!$]..VD[MO],\d,\d,")
_UNSCALED = re.compile(rb'"scaled":\s*false')
_MOST_BYTES_A_ROW, _MOST_BYTES_A_MESSAGE = 2500, 1000
_DROP_BUCKETS = {-1: "bad_time", -2: "no_ship_identifier", -3: "outside_bbox"}


def read_ais(path: Path, layout: AisLayout, scratch: Path, allowance: Allowance | None = None) -> Reading:
    mapping, head = {str(field): column for field, column in layout.columns.items()}, first_bytes(path)
    with connect(spill_to=scratch / "spill", allowance=allowance) as connection:

        def parsed(raw: RawTable, kind: str) -> Reading:
            return _usable(_parse(raw, layout, scratch / "days"), raw, kind)

        if recognise(head) == PARQUET:
            raw = open_parquet(connection, path, _FIELDS, mapping)
            if "lat" in raw:
                return parsed(raw, "Parquet")
            return parsed(
                open_parquet(connection, with_lat_lon(path, scratch / "points"), _FIELDS, mapping), "GeoParquet"
            )
        if is_workbook(path):
            return parsed(open_typed_table(connection, path, _FIELDS, mapping), "workbook")

        def of_sentences(log: Path, kind: str, others: int = 0) -> Reading:
            from searisk.readers.ais.nmea import decode_to_parquet

            warnings = set[str]()
            drops = decode_to_parquet(log, scratch / "decoded", layout.date_order, warnings) + Counter(
                other_message=others
            )
            raw = open_parquet(connection, scratch / "decoded", _FIELDS, {})
            reading = _usable(_with_drops(_parse(raw, AisLayout(bbox=layout.bbox), scratch / "days"), drops), raw, kind)
            return reading.warned(*warnings, _few_rows(log, reading, _MOST_BYTES_A_MESSAGE))

        has_sentences = _NMEA_SENTENCE.search(head.replace(b"\0", b""))
        if is_json(head):
            raw = open_json(connection, path, scratch, _FIELDS, mapping)
            if has_sentences and ("lat" not in raw or "mmsi" not in raw or _UNSCALED.search(head)):
                others = write_sentences(raw, scratch / "log", layout.date_order)
                return of_sentences(scratch / "log", "NMEA 0183 in JSON", others)
            reading = parsed(raw, "JSON")
            return reading.warned(_few_rows(path, reading, _MOST_BYTES_A_ROW))
        dialect = sniff(path, known_names(_FIELDS, mapping))
        if has_sentences and names_known(dialect.header, known_names(_FIELDS, mapping)) < 4:
            return of_sentences(path, "NMEA 0183")

        encoding = dialect.encoding.removesuffix("-sig")
        kind = f"CSV in {encoding}, separated by {dialect.separator!r}, header on line {dialect.header_line}"
        if dialect.looks_regular:
            with suppress(duckdb.InvalidInputException):  # Mixed line ends, for one.
                raw = open_large_csv(connection, path, dialect, _FIELDS, mapping)
                reading = _parse(raw, layout, scratch / "days")
                if reading.rows_read == count_lines(path) - 1:
                    return _usable(reading, raw, kind).warned(_few_rows(path, reading, _MOST_BYTES_A_ROW))

        # Some line is not one plain record. Read a repaired copy, and count what still does not fit.
        copy = scratch / "regular.csv"
        write_regular_copy(path, dialect, copy)
        raw = open_large_csv(connection, copy, dialect, _FIELDS, mapping)
        reading = _parse(raw, layout, scratch / "days")
        reading = _usable(
            _with_drops(reading, Counter(unreadable_row=count_lines(copy) - 1 - reading.rows_read)), raw, kind
        )
        copy.unlink()
        return reading.warned(_few_rows(path, reading, _MOST_BYTES_A_ROW))


def _few_rows(path: Path, reading: Reading, most_bytes_a_row: int) -> str | None:
    size = path.stat().st_size
    is_few = size > most_bytes_a_row * (reading.rows_read + 1)
    return (
        f"its {size:,} bytes gave only {reading.rows_read:,} rows, so most of it may not have been read"
        if is_few
        else None
    )


def _with_drops(reading: Reading, drops: Counter[str]) -> Reading:
    return replace(reading, rows_read=reading.rows_read + drops.total(), drops=dict(Counter(reading.drops) + drops))


def _speed_unit(raw: RawTable, layout: AisLayout) -> str:
    """As set, or as the column's name says. MarineTraffic's layout is in tenths of a knot without saying so."""
    if "speed_unit" in layout.model_fields_set or "sog" not in raw:
        return layout.speed_unit
    names, own = set(map(simplified, raw.header)), simplified(raw.header[raw.positions["sog"]])
    if (
        own == "speed"
        and {"status", "course", "heading", "timestamp"} <= names
        and names & {"shipid", "dsrc", "utcseconds"}
    ):
        return "0.1kn"
    return next((unit for ending, unit in vocabulary("speed_units").items() if own.endswith(ending)), "kn")


def _speed_warning(connection: Connection, pieces: Sequence[Path], unit: str) -> str | None:
    connection.execute(f"CREATE OR REPLACE VIEW first_reports AS FROM {parquet_scan(pieces[:20])}")
    for (ratio,) in connection.execute(statement("ingest/speed_ratio")).fetchall():
        for other, knots in _KNOTS_PER_UNIT.items():
            if other != unit and abs(ratio * _KNOTS_PER_UNIT[unit] / knots - 1) < 0.15:
                return (
                    f"its ships move {ratio:.2g} times as fast as their speeds say, as if those were in {other}. "
                    f'If so, set speed_unit = "{other}" under [[ais.layouts]]'
                )
    return None


def _parse(raw: RawTable, layout: AisLayout, folder: Path) -> Reading:
    raw.require(
        ("mmsi", "ship_id"),
        ("time", "date"),
        ("lat",),
        ("lon",),
        remedy=". If it is AIS, name its columns under [[ais.layouts]] in searisk.toml",
    )
    unit = _speed_unit(raw, layout)
    raw.define("parsed", _expressions(raw, layout))
    shutil.rmtree(folder, ignore_errors=True)
    written = raw.connection.execute(
        statement("ingest/ais_reports"),
        {
            "folder": str(folder),
            "knots_per_unit": _KNOTS_PER_UNIT[unit],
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
    warning = (
        _speed_warning(raw.connection, [piece.path for piece in pieces.values()], unit)
        if pieces and "sog" in raw
        else None
    )
    about = {"units": f"degrees, metres, UTC, and speed in {unit}"}
    reading = Reading(sum(file[1] for file in files), dict(pieces), dict(drops), warning=warning, about=about)
    return raw.accounted_for(reading)


def _expressions(raw: RawTable, layout: AisLayout) -> dict[str, str]:
    is_day_first = _DAY_FIRST_LAYOUTS & set(map(simplified, raw.header))
    date_order = layout.date_order or ("day_first" if is_day_first else None)
    # A column `message_id` may also number the rows.
    stated = [int(one) for one in raw.sample("message_type") if one.isdecimal()]
    is_type = max(stated, default=0) <= 63 and not (len(stated) > 4 and stated == sorted(set(stated)))

    def size(whole: str, *parts: str) -> str:
        summed = " + ".join(raw.number(f"to_{part}") for part in parts)
        return f"coalesce({raw.number(whole)}, {summed})" if f"to_{parts[0]}" in raw else raw.number(whole)

    cog = raw.number("cog")
    if "cog" not in raw and "cog_sin" in raw and "cog_cos" in raw:
        cog = f"(degrees(atan2({raw.number('cog_sin')}, {raw.number('cog_cos')})) + 360) % 360"
    ship_type = f"coalesce({raw.whole_number('ship_type')}, {raw.code('ship_type', vocabulary('ship_types'))})"
    return {
        "mmsi": raw.whole_number("mmsi"),
        "other_id": raw.text("ship_id"),
        "time": time_expression(raw, date_order, "date_order under [[ais.layouts]]", needs_clock=True),
        "lat": raw.coordinate("lat"),
        "lon": raw.coordinate("lon"),
        "is_elsewhere": _is_elsewhere(raw, layout),
        "sog": raw.number("sog"),
        "cog": cog,
        "heading": raw.number("heading"),
        "nav_status": f"coalesce({raw.whole_number('nav_status')}, "
        f"{raw.code('nav_status', vocabulary('nav_statuses'))})",
        "stated_ship": raw.code("station_class", vocabulary("station_classes")),
        "message_type": raw.whole_number("message_type") if is_type else "NULL",
        "imo": raw.imo(),
        "name": raw.text("name"),
        "callsign": raw.text("callsign"),
        "ship_type": raw.code("ship_type", layout.ship_types) if layout.ship_types else ship_type,
        "length": size("length", "bow", "stern"),
        "width": size("width", "port", "starboard"),
        "to_bow": raw.number("to_bow"),
        "to_port": raw.number("to_port"),
        "draught": raw.number("draught"),
        "ice_class": raw.text("ice_class"),
    }


def _is_elsewhere(raw: RawTable, layout: AisLayout) -> str:
    """A row without a position may hold a ship's name and size, so it stays."""
    if not layout.bbox:
        return "false"
    (west, south, east, north), lat, lon = layout.bbox, raw.coordinate("lat"), raw.coordinate("lon")
    is_inside = f"{lat} BETWEEN {south} AND {north} AND ({lon} - ({west}) + 720) % 360 <= {(east - west) % 360 or 360}"
    return f"abs({lat}) <= 90 AND abs({lon}) <= 360 AND NOT ({is_inside})"


def _usable(reading: Reading, raw: RawTable, kind: str) -> Reading:
    """Refuse a file that gives nothing, and say why."""
    if reading.rows_read == 0:
        raise RefusedFileError("it has a header and no rows")
    if "outside_bbox" in reading.drops:
        is_all = reading.drops["outside_bbox"] == reading.rows_read
        return replace(reading, about={"format": kind} | reading.about).warned(
            is_all and "all its rows lie outside bbox"
        )
    if not reading.pieces:
        causes = {
            "unreadable_row": f"its rows do not have the header's {len(raw.header)} values",
            "bad_time": f"it has no readable time from 2000 on ({_example(raw, 'time', 'date')})",
            "no_ship_identifier": f"it has no usable MMSI ({_example(raw, 'mmsi', 'ship_id')})",
        }
        raise RefusedFileError(causes[max(causes, key=lambda cause: reading.drops.get(cause, 0))])
    scan = parquet_scan([piece.path for piece in reading.pieces.values() if isinstance(piece, ParquetPiece)])
    if not raw.connection.execute(f"FROM {scan} WHERE abs(lat) <= 91 AND abs(lon) <= 181 LIMIT 1").fetchall():
        raise RefusedFileError(
            f"it has no position in decimal degrees ({_example(raw, 'lat')}; {_example(raw, 'lon')})"
        )
    return replace(reading, about={"format": kind} | reading.about)


def _example(raw: RawTable, *fields: str) -> str:
    field = next(field for field in fields if field in raw)
    first = raw.sample(field, rows=1)
    return f"column {raw.header[raw.positions[field]]} " + (f"starts with `{first[0][:40]}`" if first else "is blank")
