"""The rows of a raw table as AIS reports. They keep their "not available" codes, as cleaning comes later.

Text is slow to parse. What a ship says about itself repeats, so it is parsed once for each way in which it is said.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from searisk.readers.ais.speed_units import KNOTS_PER_UNIT
from searisk.readers.raw_table import RawTable
from searisk.readers.times import time_expression
from searisk.readers.vocabulary import simplified, vocabulary
from searisk.sql import statement
from searisk.warehouse.engine import Connection, literal
from searisk.warehouse.report_files import FILE_ROWS, in_file_sizes
from searisk.warehouse.settings.ingest import AisLayout
from searisk.warehouse.tables.registry import table

DROPS = ("bad_time", "no_ship_identifier", "outside_bbox")
"""The column `drop` counts them from 1, and is 0 for a row that stays."""
UNKNOWN_TYPE = "unknown_type"
"""A column for the words that name no known type, if there are any."""
_DAY_FIRST_LAYOUTS = {"craftid", "typeofmobile", "astdcat", "timestamppretty"}
_FIELDS_OF_MOTION = {"time", "date", "lat", "lon", "sog", "cog", "cog_sin", "cog_cos", "heading"}


@dataclass(frozen=True)
class Parsing:
    """SQL over the raw columns. Files for which it is equal can be parsed together."""

    motion: str
    statics: str
    static_columns: tuple[str, ...]

    @classmethod
    def of(cls, raw: RawTable, layout: AisLayout, speed_unit: str) -> "Parsing":
        # A column `message_id` may also number the rows.
        stated = [int(one) for one in raw.sample("message_type") if one.isdecimal()]
        is_type = max(stated, default=0) <= 63 and not (len(stated) > 4 and stated == sorted(set(stated)))
        fields = raw.positions.keys() - _FIELDS_OF_MOTION - (set() if is_type else {"message_type"})
        return cls(
            _listed(_motion(raw, layout, speed_unit)),
            _listed(_statics(raw, layout) | {"message_type": raw.whole_number("message_type") if is_type else "NULL"}),
            tuple(sorted(set(map(raw.column, fields)))),
        )

    def rows(self, connection: Connection, *more_columns: str) -> Generator[pa.Table, None, None]:
        """Of the view `raw`, in its order: the columns of `ais_reports` that hold a value, and `drop`."""
        said = ", ".join(self.static_columns)
        query = connection.sql(
            f"SELECT {', '.join([self.motion, *more_columns])}, hash({said}) AS said, {said} FROM raw"
        )
        with connection.cursor() as cursor:
            for rows in in_file_sizes(query.to_arrow_reader(FILE_ROWS)):
                yield self._completed(cursor, rows, more_columns)

    def _completed(self, cursor: Connection, rows: pa.Table, more_columns: tuple[str, ...]) -> pa.Table:
        way = pc.dictionary_encode(rows["said"].combine_chunks()).indices.to_numpy()
        is_first = np.diff(np.maximum.accumulate(way), prepend=-1) > 0
        ways = rows.select(self.static_columns).filter(is_first).combine_chunks()
        cursor.register("ways", ways.append_column("way", [np.arange(ways.num_rows)]))
        query = f"WITH parsed AS (SELECT way, {self.statics} FROM ways) {statement('ingest/report_statics')}"
        statics = cursor.sql(query).to_arrow_table().combine_chunks()
        columns = {
            name: statics[name].take(way) for name in statics.column_names if statics[name].null_count < len(statics)
        }
        columns |= {name: rows[name] for name in table("ais_reports").schema.names if name in rows.column_names}
        time = rows["time"].to_numpy()
        causes = [
            ~((time >= np.datetime64("2000-01-01")) & (time < np.datetime64("2100-01-01"))),
            statics["sender"].is_null().to_numpy()[way],
            rows["is_elsewhere"].fill_null(False).to_numpy(),
        ]
        ordered = {name: columns[name] for name in table("ais_reports").schema.names if name in columns}
        ordered |= {UNKNOWN_TYPE: columns[UNKNOWN_TYPE]} if UNKNOWN_TYPE in columns else {}
        drop = np.select(causes, np.arange(1, 4, dtype=np.int8), np.int8(0))
        return pa.table(ordered | {name: rows[name] for name in more_columns} | {"drop": drop})


def _listed(expressions: dict[str, str]) -> str:
    return ", ".join(f'{expression} AS "{name}"' for name, expression in expressions.items())


def _motion(raw: RawTable, layout: AisLayout, speed_unit: str) -> dict[str, str]:
    is_day_first = _DAY_FIRST_LAYOUTS & set(map(simplified, raw.header))
    date_order = layout.date_order or ("day_first" if is_day_first else None)
    cog, lon = raw.number("cog"), raw.coordinate("lon")
    if "cog" not in raw and "cog_sin" in raw and "cog_cos" in raw:
        cog = f"(degrees(atan2({raw.number('cog_sin')}, {raw.number('cog_cos')})) + 360) % 360"
    return {
        "time": time_expression(raw, date_order, "date_order under [[ais.layouts]]", needs_clock=True),
        "lat": raw.coordinate("lat"),
        "lon": f"{lon} - if({lon} > 180 AND {lon} <= 360, 360, 0)" if layout.longitude_0_360 else lon,
        "is_elsewhere": _is_elsewhere(raw, layout),
        "sog_kn": f"{raw.number('sog')} * '{KNOTS_PER_UNIT[speed_unit]!r}'::DOUBLE",
        "cog_deg": cog,
        "heading_deg": raw.number("heading"),
    }


def _statics(raw: RawTable, layout: AisLayout) -> dict[str, str]:
    def size(whole: str, *parts: str) -> str:
        summed = " + ".join(raw.number(f"to_{part}") for part in parts)
        return f"coalesce({raw.number(whole)}, {summed})" if f"to_{parts[0]}" in raw else raw.number(whole)

    status = raw.code("nav_status", vocabulary("nav_statuses"))
    words = raw.text("ship_type")
    usual = " ".join(
        f"WHEN regexp_matches(lower({words}), {literal(pattern)}) THEN {code}"
        for pattern, code in vocabulary("ship_types").items()
    )
    stated = raw.code("ship_type", layout.ship_types) if layout.ship_types else raw.whole_number("ship_type")
    has_words = "ship_type" in raw and raw.type_of("ship_type") == "VARCHAR"
    ship_type = f"coalesce({stated}, CASE {usual} END)" if has_words else stated
    return {
        "mmsi": raw.whole_number("mmsi"),
        "other_id": raw.text("ship_id"),
        "nav_status": f"coalesce({raw.whole_number('nav_status')}, {status})",
        "stated_ship": raw.code("station_class", vocabulary("station_classes")),
        "imo": raw.imo(),
        "name": raw.text("name"),
        "callsign": raw.text("callsign"),
        "ship_type": ship_type,
        "type_words": words,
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
