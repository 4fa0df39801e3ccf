"""What a report is made of."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import polars as pl

from searisk.report.contents import Contents
from searisk.report.wording import capital, change, how_often, interval, percent, shown, unit_in_words, words
from searisk.warehouse.tables.registry import Column, table

Plot = dict[str, Any]
"""A Plotly figure, with `data` and `layout`."""
RECONSTRUCTED = "reconstructed parameters"
_OUR_WORDS = {
    "ship_type",
    "reason",
    "status",
    "setting",
    "value",
    "alternative",
    "collision_type",
    "encounter_type",
    "accident_type",
    "figure",
    "model",
    "cause",
    "change",
}


@dataclass(frozen=True)
class Chart:
    kind: ClassVar[str] = "chart"
    title: str
    caption: str
    tables: Sequence[str]
    views: Mapping[str, Plot]
    """With several, the reader chooses one by its name."""
    wide: bool = False
    marks: Sequence[str] = ()


@dataclass(frozen=True)
class Listing:
    kind: ClassVar[str] = "listing"
    wide: ClassVar[bool] = True
    title: str
    caption: str
    tables: Sequence[str]
    header: Sequence[str]
    is_number: Sequence[bool]
    rows: Sequence[Sequence[str]]
    marks: Sequence[str] = ()
    places: Sequence[str] = ()
    """For each row, the key of the place on the map that its first cell links to."""


Block = Chart | Listing


@dataclass(frozen=True)
class Finding:
    text: str
    figures: Mapping[str, float | str] = field(default_factory=dict)
    """A label names the same quantity in every release, so it includes the place and the basis."""
    marks: Sequence[str] = ()
    assesses: bool = True
    """A section without such a finding is marked as not assessed."""


@dataclass(frozen=True)
class Chapter:
    name: str
    title: str
    introduction: str
    subjects: Sequence[str]
    """Those whose notes it shows."""
    findings: Callable[[Contents], Iterable[Finding]]
    blocks: Callable[[Contents], Iterable[Block]]
    """A block without views or rows is left out."""
    is_of_ice: bool = False
    """A report of warm water does not miss it."""


def listing(
    title: str,
    name: str,
    rows: pl.DataFrame,
    labels: Mapping[str, str],
    caption: str = "",
    *,
    limit: int = 12,
    marks: Sequence[str] = (),
    places: Sequence[str] = (),
) -> Listing:
    """Columns of table `name` under these labels, with the registry's units. `q025` stands for the interval."""
    declared = {column.name: column for column in table(name).columns}
    columns = [declared[column] for column in labels]
    header = [labels[one.name] + (f" ({unit_in_words(one.unit)})" if one.unit else "") for one in columns]
    cells = [[_cell(row, column) for column in columns] for row in rows.head(limit).to_dicts()]
    if len(rows) > limit:
        caption = f"{caption} The first {limit} of {len(rows):,} rows.".strip()
    is_number = [rows.schema[column].is_numeric() for column in labels]
    return Listing(title, caption, [name], header, is_number, cells, marks, places)


def frequency_listing(title: str, name: str, rows: pl.DataFrame, column: str, label: str, caption: str = "") -> Listing:
    """Each row in the words of a key figure, so that a total reads here as it does in the brief."""
    cells = [[capital(words(row[column])), how_often(row)] for row in rows.to_dicts()]
    return Listing(title, caption, [name], [label, "How often (95 % interval)"], [False, False], cells)


def uncertainty_listing(release: Contents, name: str) -> Listing:
    labels = {"aspect": "Aspect", "rating": "Uncertainty", "reason": "Why"}
    return listing("How uncertain this is", name, release[name], labels)


def _cell(row: Mapping[str, Any], column: Column) -> str:
    value = row[column.name]
    if value is None:
        return shown(None)
    if column.name == "q025":
        return interval(row)
    if column.name.endswith(("_share", "_change")):
        return percent(value) if column.name.endswith("_share") else change(value)
    if column.name in ("lat", "lon"):
        return f"{value:.3f}"
    if column.name.endswith(("mmsi", "year")) and column.type != "real":
        return str(value)
    return words(value) if column.name in _OUR_WORDS else shown(value)
