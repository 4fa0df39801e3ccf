"""A record of accidents, as a table or as points in a GIS file."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import polars as pl

from searisk.readers.coordinates import POSITION_FIELDS, in_degrees
from searisk.readers.file_kind import vector_suffix
from searisk.readers.geo.point_tables import point_table
from searisk.readers.raw_table import RawTable, open_cells, open_typed_table
from searisk.readers.reading import Reading
from searisk.readers.tables.accident_words import accident_type, is_in_port, struck_type
from searisk.readers.times import time_expression
from searisk.readers.typed_cells import Cells
from searisk.readers.vocabulary import find_cut_columns, simplified, vocabulary
from searisk.warehouse.engine import Connection, connect
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.settings.accidents import AccidentLayout

_FIELDS = ("time", "date", "year", *POSITION_FIELDS, "accident_type", "struck", "location")
_YEAR = r"^((?:19|20)\d\d)(?:[.,]0*)?$"
_MOST_NAMED = 30


def read_accidents(path: Path, layout: AccidentLayout) -> Reading:
    """A row that no model can use is counted as dropped, and stays in the table with its `fault`."""
    with connect() as connection:
        mapping = {str(field): column for field, column in layout.columns.items()}
        own_types = {simplified(word): str(kind) for word, kind in layout.types.items()}
        raw, lat, lon = in_degrees(_with_likely_columns(_open(connection, path, mapping), mapping, own_types))
        remedy = ". Name yours with `columns` under [accidents] in searisk.toml"
        raw.require(("time", "date", "year"), ("lat",), ("lon",), ("accident_type",), remedy=remedy)
        rows = _typed(_stated(raw, layout, lat, lon), own_types, says_what_was_struck="struck" in raw)
    is_placed = (
        (pl.col("lat").abs() <= 90) & (pl.col("lon").abs() <= 360) & ((pl.col("lat") != 0) | (pl.col("lon") != 0))
    )
    # Each of two ships may report one collision.
    is_first = pl.struct(pl.col("time").dt.date(), "lat", "lon", "type_word").is_first_distinct()
    faults = {
        "no_position": ~is_placed.fill_null(False),
        "no_time": pl.col("year").is_null(),
        "duplicate": pl.col("time").is_not_null() & ~is_first,
        "unmapped_type": pl.col("accident_type").is_null(),
        "other_type": pl.col("accident_type") == "other",
    }
    rows = rows.with_columns(
        fault=pl.coalesce(pl.when(holds).then(pl.lit(name)) for name, holds in faults.items()),
        lat=pl.when(is_placed).then("lat"),
        lon=pl.when(is_placed).then(pl.when(pl.col("lon") > 180).then(pl.col("lon") - 360).otherwise("lon")),
    )
    if rows["fault"].is_in(["no_position", "no_time"]).fill_null(False).all() and len(rows):
        raise RefusedFileError("it has no row with a readable time and a position in degrees")
    about = {"types": _counted(rows["accident_type"]), "in port": f"{rows['in_port'].sum():,}"}
    drops = dict(rows["fault"].drop_nulls().value_counts().sort("fault").rows())
    reading = Reading(len(rows), {"accident_log": rows.to_arrow()}, drops, about=about)
    return raw.accounted_for(reading).warned(*_unmapped(rows))


def _open(connection: Connection, path: Path, mapping: Mapping[str, str]) -> RawTable:
    if not vector_suffix(path):
        return open_typed_table(connection, path, _FIELDS, mapping)
    texts = point_table(path)
    rows = texts.astype(object).where(texts.notna(), "").map(str).to_numpy().tolist()
    cells = Cells(header=list(texts.columns), rows=rows, lines=list(range(1, len(rows) + 1)))
    raw = open_cells(connection, cells, _FIELDS, {**mapping, "lat": "point_y", "lon": "point_x"})
    free = [field for field in _FIELDS if field not in mapping]
    return replace(raw, positions=raw.positions | find_cut_columns(raw.header, free, raw.positions))


def _with_likely_columns(raw: RawTable, mapping: Mapping[str, str], own_types: Mapping[str, str]) -> RawTable:
    """A date and a place by a word in their names, and the type by its values: many lists have several `types`."""
    words, found = vocabulary("accident_words"), dict(raw.positions)

    def values(at: int) -> Counter[str]:
        return Counter(replace(raw, positions={"any": at}).sample("any"))

    def known(at: int) -> int:
        """Free text, in which each row differs, names no type."""
        own = values(at)
        is_prose = sum(len(text.split()) > 15 for text in own) > len(own) / 2
        return 0 if is_prose else sum(count for text, count in own.items() if accident_type(text, own_types))

    def named(field: str) -> list[int]:
        names = {at: simplified(name) for at, name in enumerate(raw.header) if at not in found.values()}
        fitting = [at for at, name in names.items() if any(word in name for word in words[field])]
        return [at for at in fitting if not any(word in names[at] for word in words["paperwork"])]

    has_day = "time" in raw and any(len(text) > len("00:00:00") or ":" not in text for text in raw.sample("time"))
    if "date" not in (*found, *mapping) and "time" not in mapping and not has_day and (dates := named("date")):
        found["date"] = dates[0]
    if "location" not in mapping:
        places = [at for field, at in found.items() if field == "location"] + named("location")
        found |= {"location": max(places, key=lambda at: any(map(is_in_port, values(at))))} if places else {}
    stated = found.get("accident_type")
    if "accident_type" not in mapping and (stated is None or not known(stated)):
        others = [at for at in range(len(raw.header)) if at not in found.values()]
        counts = {at: count for at in others if (count := known(at)) >= max(values(at).total() / 3, 1)}
        found |= {"accident_type": max(counts, key=counts.__getitem__)} if counts else {}
    return replace(raw, positions=found)


def _stated(raw: RawTable, layout: AccidentLayout, lat: str, lon: str) -> pl.DataFrame:
    """The day is enough, and a clock beside it is often blank."""
    field = next(name for name in ("date", "time", "year") if name in raw)
    alone = replace(raw, positions={"time": raw.positions[field]})
    raw.define(
        "parsed",
        {
            "line": "line",
            "time": time_expression(alone, layout.date_order, "date_order under [accidents]", needs_clock=False),
            "stated_time": raw.text(field),
            "lat": lat,
            "lon": lon,
            "stated_type": raw.text("accident_type"),
            **{name: raw.text(name) for name in ("year", "struck", "location")},
        },
    )
    rows = pl.DataFrame(raw.connection.table("parsed").to_arrow_table()).sort("line")
    rows = rows.with_columns(time=pl.when(~pl.col("stated_time").str.contains(_YEAR)).then("time"))
    years = (pl.col(name).str.extract(_YEAR).cast(pl.Int64) for name in ("stated_time", "year"))
    return rows.with_columns(year=pl.coalesce(pl.col("time").dt.year(), *years))


def _typed(rows: pl.DataFrame, own_types: Mapping[str, str], *, says_what_was_struck: bool) -> pl.DataFrame:
    def meaning(column: str, of: Callable[[str], object], kind: type[pl.DataType] = pl.String) -> pl.Expr:
        meanings = {text: of(text) for text in rows[column].drop_nulls().unique()}
        return (
            pl.col(column).replace_strict(meanings, default=None, return_dtype=kind) if meanings else pl.lit(None, kind)
        )

    rows = rows.with_columns(
        type_word=_word("stated_type"),
        kind=meaning("stated_type", lambda text: accident_type(text, own_types)),
        struck_kind=meaning("struck", lambda text: struck_type(text, own_types)),
        struck=pl.when(~_word("struck").is_in(vocabulary("accident_words")["not_stated"])).then("struck"),
        in_port=meaning("location", is_in_port, pl.Boolean).fill_null(False),
    )
    kind, struck, impacts = pl.col("kind"), pl.col("struck_kind"), ["collision", "allision"]
    return rows.with_columns(
        accident_type=pl.when(kind.is_in(impacts) & struck.is_in(impacts))
        .then(struck)
        .when((kind == "collision") & struck.is_null() & says_what_was_struck)
        .then(pl.lit("collision_or_allision"))
        .otherwise(kind)
    )


def _word(column: str) -> pl.Expr:
    return pl.col(column).str.to_lowercase().str.replace_all(r"[\W_]", "")


def _unmapped(rows: pl.DataFrame) -> Iterator[str]:
    for what, words in (
        ("types", rows.filter(pl.col("kind").is_null())["stated_type"]),
        ("things struck", rows.filter(accident_type="collision_or_allision")["struck"]),
    ):
        if listed := _counted(words.str.to_lowercase()):
            yield f"these {what} are not known, so map any that matter with `types` under [accidents]: {listed}"


def _counted(words: pl.Series) -> str:
    counts = words.drop_nulls().rename("word").value_counts().sort("count", "word", descending=[True, False])
    named = ", ".join(f"`{word}` {count:,}" for word, count in counts.head(_MOST_NAMED).rows())
    return named + f" and {len(counts) - _MOST_NAMED} more" * (len(counts) > _MOST_NAMED)
