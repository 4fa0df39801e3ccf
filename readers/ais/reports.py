"""AIS reports in any supported format, parsed into Parquet files by UTC day."""

import re
from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import get_args

import duckdb
import numpy as np
import pyarrow as pa

from searisk.readers.ais.day_pieces import DayPieces
from searisk.readers.ais.geoparquet import with_lat_lon
from searisk.readers.ais.json_records import open_json, write_sentences
from searisk.readers.ais.parsing import DROPS, UNKNOWN_TYPE, Parsing
from searisk.readers.ais.speed_units import speed_unit, speed_warning
from searisk.readers.delimited_text import Dialect, count_lines, sniff, write_regular_copy
from searisk.readers.file_kind import PARQUET, first_bytes, is_json, is_workbook, recognise, vector_suffix
from searisk.readers.raw_table import RawTable, open_large_csv, open_parquet, open_typed_table
from searisk.readers.reading import Reading
from searisk.readers.vocabulary import find_cut_columns, known_names, names_known
from searisk.warehouse.allowance import Allowance
from searisk.warehouse.engine import connect
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.report_files import read_reports
from searisk.warehouse.settings.ingest import AisField, AisLayout

FIELDS: tuple[str, ...] = get_args(AisField)
_NMEA_SENTENCE = re.compile(rb"VD(?<=[!$]..VD)[MO],\d,\d,")  # Starting with letters makes the search quick.
_UNSCALED = re.compile(rb'"scaled":\s*false')
_MOST_BYTES_A_ROW, _MOST_BYTES_A_MESSAGE, _MOST_NAMED = 2500, 1000, 20


def read_ais(path: Path, layout: AisLayout, scratch: Path, allowance: Allowance | None = None) -> Reading:
    mapping, head = mapping_of(layout), first_bytes(path)
    with connect(spill_to=scratch / "spill", allowance=allowance) as connection:

        def parsed(raw: RawTable, kind: str) -> Reading:
            return _usable(_parse(raw, layout, scratch / "days"), raw, kind)

        if recognise(head) == PARQUET:
            raw = open_parquet(connection, path, FIELDS, mapping)
            if "lat" in raw:
                return parsed(raw, "Parquet")
            return parsed(
                open_parquet(connection, with_lat_lon(path, scratch / "points"), FIELDS, mapping), "GeoParquet"
            )
        if _has_gis_points(path, head):
            from searisk.readers.geo.point_tables import write_point_table

            write_point_table(path, scratch / "points")
            raw = open_parquet(connection, scratch / "points", FIELDS, mapping | {"lat": "point_y", "lon": "point_x"})
            cut = find_cut_columns(raw.header, [one for one in FIELDS if one not in mapping], raw.positions)
            return parsed(replace(raw, positions=raw.positions | cut), "points in a GIS file")
        if is_workbook(path):
            return parsed(open_typed_table(connection, path, FIELDS, mapping), "workbook")

        def of_sentences(log: Path, kind: str, others: int = 0) -> Reading:
            from searisk.readers.ais.nmea import decode_to_parquet

            warnings = set[str]()
            drops = decode_to_parquet(log, scratch / "decoded", layout.date_order, warnings) + Counter(
                other_message=others
            )
            raw = open_parquet(connection, scratch / "decoded", FIELDS, {})
            reading = _usable(_with_drops(_parse(raw, AisLayout(bbox=layout.bbox), scratch / "days"), drops), raw, kind)
            return reading.warned(*warnings, _few_rows(log, reading, _MOST_BYTES_A_MESSAGE))

        has_sentences = _NMEA_SENTENCE.search(head.replace(b"\0", b""))
        if is_json(head):
            raw = open_json(connection, path, scratch, FIELDS, mapping)
            if has_sentences and ("lat" not in raw or "mmsi" not in raw or _UNSCALED.search(head)):
                others = write_sentences(raw, scratch / "log", layout.date_order)
                return of_sentences(scratch / "log", "NMEA 0183 in JSON", others)
            reading = parsed(raw, "JSON")
            return reading.warned(_few_rows(path, reading, _MOST_BYTES_A_ROW))
        dialect = sniff(path, known_names(FIELDS, mapping))
        if has_sentences and names_known(dialect.header, known_names(FIELDS, mapping)) < 4:
            return of_sentences(path, "NMEA 0183")

        if dialect.looks_regular:
            with suppress(duckdb.InvalidInputException):  # Mixed line ends, for one.
                raw = open_large_csv(connection, path, dialect, FIELDS, mapping)
                reading = _parse(raw, layout, scratch / "days")
                if reading.rows_read == count_lines(path) - 1:
                    return of_csv(reading, raw, path, dialect)

        # Some line is not one plain record. Read a repaired copy, and count what still does not fit.
        copy = scratch / "regular.csv"
        write_regular_copy(path, dialect, copy)
        raw = open_large_csv(connection, copy, dialect, FIELDS, mapping)
        reading = _parse(raw, layout, scratch / "days")
        unreadable = Counter(unreadable_row=count_lines(copy) - 1 - reading.rows_read)
        reading = of_csv(_with_drops(reading, unreadable), raw, path, dialect)
        copy.unlink()
        return reading


def _has_gis_points(path: Path, head: bytes) -> bool:
    """GeoJSON is read as other JSON is, which is quicker."""
    return not is_json(head) and bool(vector_suffix(path))


def of_csv(reading: Reading, raw: RawTable, path: Path, dialect: Dialect) -> Reading:
    return _usable(reading, raw, str(dialect)).warned(_few_rows(path, reading, _MOST_BYTES_A_ROW))


def plain_dialect(path: Path, layout: AisLayout) -> Dialect | None:
    """Of a CSV file that DuckDB may take as it is."""
    head = first_bytes(path)
    if recognise(head) or is_json(head) or vector_suffix(path) or _NMEA_SENTENCE.search(head):
        return None
    dialect = sniff(path, known_names(FIELDS, mapping_of(layout)))
    return dialect if dialect.looks_regular else None


def mapping_of(layout: AisLayout) -> dict[str, str]:
    return {str(field): column for field, column in layout.columns.items()}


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


def _parse(raw: RawTable, layout: AisLayout, folder: Path) -> Reading:
    parsed = parsing_of(raw, layout).rows(raw.connection)
    [(threads,)] = raw.connection.execute("SELECT current_setting('threads')").fetchall()
    with closing(_one_ahead(parsed) if threads > 1 else parsed) as tables:
        return reading_of(tables, raw, layout, folder)


def _one_ahead(tables: Iterator[pa.Table]) -> Generator[pa.Table, None, None]:
    """The next is parsed while the last is written."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, tables, None)
        while (rows := coming.result()) is not None:
            coming = pool.submit(next, tables, None)
            yield rows


def parsing_of(raw: RawTable, layout: AisLayout) -> Parsing:
    raw.require(
        ("mmsi", "ship_id"),
        ("time", "date"),
        ("lat",),
        ("lon",),
        remedy=". If it is AIS, name its columns under [[ais.layouts]] in searisk.toml",
    )
    return Parsing.of(raw, layout, speed_unit(raw, layout))


def reading_of(parsed: Iterable[pa.Table], raw: RawTable, layout: AisLayout, folder: Path) -> Reading:
    unit, pieces, warnings = speed_unit(raw, layout), DayPieces(folder), list[str | None]()
    counts, unknown = np.zeros(1 + len(DROPS), np.int64), set[str]()
    for rows in parsed:
        drop, kept = rows["drop"].to_numpy(), rows.drop_columns("drop")
        if UNKNOWN_TYPE in kept.column_names:
            unknown |= set(kept[UNKNOWN_TYPE].drop_null().unique().to_pylist())
            kept = kept.drop_columns(UNKNOWN_TYPE)
        counts += np.bincount(drop, minlength=len(counts))
        pieces.add(kept := kept.filter(drop == 0) if drop.any() else kept)
        if kept.num_rows and not warnings:
            warnings.append(speed_warning(kept, unit))
    drops = {reason: int(rows) for reason, rows in zip(DROPS, counts[1:], strict=True) if rows}
    if unknown:
        listed = ", ".join(f"`{word[:40]}`" for word in sorted(unknown)[:_MOST_NAMED])
        more = f" and {len(unknown) - _MOST_NAMED} more" * (len(unknown) > _MOST_NAMED)
        warnings.append(f"these ship types are not known, so map them under [[ais.layouts]]: {listed}{more}")
    about = {"units": f"degrees, metres, UTC, and speed in {unit}"}
    return raw.accounted_for(Reading(int(counts.sum()), dict(pieces.finished()), drops, about=about).warned(*warnings))


def _usable(reading: Reading, raw: RawTable, kind: str) -> Reading:
    """Refuse a file that gives nothing, and say why."""
    if reading.rows_read == 0:
        raise RefusedFileError("it has a header and no rows")
    if "outside_bbox" in reading.drops:
        is_all = not any(_has_position(piece.path, 90) for piece in reading.pieces.values())
        return replace(reading, about={"format": kind} | reading.about).warned(
            is_all and "all its positions lie outside bbox, which is west, south, east and north"
        )
    if not reading.pieces:
        causes = {
            "unreadable_row": f"its rows do not have the header's {len(raw.header)} values",
            "bad_time": f"it has no readable time from 2000 on ({_example(raw, 'time', 'date')})",
            "no_ship_identifier": f"it has no usable MMSI ({_example(raw, 'mmsi', 'ship_id')})",
        }
        raise RefusedFileError(causes[max(causes, key=lambda cause: reading.drops.get(cause, 0))])
    if not any(_has_position(piece.path) for piece in reading.pieces.values()):
        raise RefusedFileError(
            f"it has no position in decimal degrees ({_example(raw, 'lat')}; {_example(raw, 'lon')})"
        )
    return replace(reading, about={"format": kind} | reading.about)


def _has_position(path: Path, highest_lat: float = 91) -> bool:
    """91 is what AIS sends for "not available"."""
    rows = read_reports(path, columns=("time", "lat", "lon"))
    return rows.num_columns == 3 and bool(
        ((abs(rows["lat"].to_numpy()) <= highest_lat) & (abs(rows["lon"].to_numpy()) <= 181)).any()
    )


def _example(raw: RawTable, *fields: str) -> str:
    field = next(field for field in fields if field in raw)
    first = raw.sample(field, rows=1)
    return f"column {raw.header[raw.positions[field]]} " + (f"starts with `{first[0][:40]}`" if first else "is blank")
