"""A record of accidents, as a table or as points in a GIS file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from searisk.readers.geo.features import read_features
from searisk.readers.raw_table import RawTable, open_cells, open_typed_table
from searisk.readers.reading import Reading
from searisk.readers.times import time_expression
from searisk.readers.typed_cells import Cells
from searisk.readers.vocabulary import simplified, vocabulary
from searisk.warehouse.engine import Connection, connect
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.settings.accidents import AccidentLayout

_FIELDS = ("time", "date", "year", "lat", "lon", "accident_type", "struck", "location")
_GIS = (".geojson", ".json", ".gpkg", ".shp")
_YEAR = r"^((?:19|20)\d\d)(?:[.,]0*)?$"
_MOST_NAMED = 30


def read_accidents(path: Path, layout: AccidentLayout) -> Reading:
    """A row that no model can use is counted as dropped, and stays in the table with its `fault`."""
    with connect() as connection:
        raw = _open(connection, path, {str(field): column for field, column in layout.columns.items()})
        remedy = ". Name yours with `columns` under [accidents] in searisk.toml"
        raw.require(("time", "date", "year"), ("lat",), ("lon",), ("accident_type",), remedy=remedy)
        rows = _typed(_stated(raw, layout), layout.types, says_what_was_struck="struck" in raw)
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
    if path.suffix.lower() not in _GIS:
        return open_typed_table(connection, path, _FIELDS, mapping)
    features = read_features(path, prefer="Point").to_crs("EPSG:4326")
    points = features.geometry.representative_point()
    texts = features.drop(columns=features.geometry.name).assign(point_y=points.y, point_x=points.x)
    rows = texts.astype(object).where(texts.notna(), "").map(str).to_numpy().tolist()
    cells = Cells(header=list(texts.columns), rows=rows, lines=list(range(1, len(rows) + 1)))
    return open_cells(connection, cells, _FIELDS, {**mapping, "lat": "point_y", "lon": "point_x"})


def _stated(raw: RawTable, layout: AccidentLayout) -> pl.DataFrame:
    """The day is enough, and a clock beside it is often blank."""
    field = next(name for name in ("date", "time", "year") if name in raw)
    alone = replace(raw, positions={"time": raw.positions[field]})
    raw.define(
        "parsed",
        {
            "line": "line",
            "time": time_expression(alone, layout.date_order, "date_order under [accidents]", needs_clock=False),
            "stated_time": raw.text(field),
            "lat": raw.coordinate("lat"),
            "lon": raw.coordinate("lon"),
            "stated_type": raw.text("accident_type"),
            **{name: raw.text(name) for name in ("year", "struck", "location")},
        },
    )
    rows = pl.DataFrame(raw.connection.table("parsed").to_arrow_table()).sort("line")
    rows = rows.with_columns(time=pl.when(~pl.col("stated_time").str.contains(_YEAR)).then("time"))
    years = (pl.col(name).str.extract(_YEAR).cast(pl.Int64) for name in ("stated_time", "year"))
    return rows.with_columns(year=pl.coalesce(pl.col("time").dt.year(), *years))


def _typed(rows: pl.DataFrame, own_types: Mapping[str, str], *, says_what_was_struck: bool) -> pl.DataFrame:
    own = {simplified(word): kind for word, kind in own_types.items()}
    words = vocabulary("accident_words")
    rows = rows.with_columns(
        type_word=_word("stated_type"),
        kind=_meaning("stated_type", _by_word(vocabulary("accident_types")) | own),
        struck_kind=_meaning("struck", _by_word(vocabulary("struck")) | own),
        struck=pl.when(~_word("struck").is_in(words["not_stated"])).then("struck"),
        in_port=_word("location").is_in(words["port"]).fill_null(False),
    )
    kind, struck, impacts = pl.col("kind"), pl.col("struck_kind"), ["collision", "allision"]
    return rows.with_columns(
        accident_type=pl.when(kind.is_in(impacts) & struck.is_in(impacts))
        .then(struck)
        .when((kind == "collision") & struck.is_null() & says_what_was_struck)
        .then(pl.lit("collision_or_allision"))
        .otherwise(kind)
    )


def _word(column: str, without: str = r"[\W_]") -> pl.Expr:
    return pl.col(column).str.to_lowercase().str.replace_all(without, "")


def _meaning(column: str, meanings: Mapping[str, str]) -> pl.Expr:
    """Of the whole text, or else of what stands outside its brackets."""
    spellings = _word(column), _word(column, r"\(.*\)|[\W_]")
    return pl.coalesce(one.replace_strict(meanings, default=None, return_dtype=pl.String) for one in spellings)


def _by_word(section: Mapping[str, Sequence[str]]) -> dict[str, str]:
    return {word: meaning for meaning, words in section.items() for word in words}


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
