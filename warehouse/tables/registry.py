"""The table registry: each table's key, and each column's type, unit and meaning.

The declarations are in the TOML files of this folder. A column in `columns.toml` means the same in every
table that names it; a table may override any part. A table that is `like` another starts from that one's columns.
"""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

_DECLARATIONS = Path(__file__).parent
TIERS = ("answer", "detail", "diagnostic")


class ColumnType(NamedTuple):
    arrow: pa.DataType
    frictionless: str


COLUMN_TYPES = {
    "text": ColumnType(pa.string(), "string"),
    "integer": ColumnType(pa.int64(), "integer"),
    "int32": ColumnType(pa.int32(), "integer"),
    "int16": ColumnType(pa.int16(), "integer"),
    "uint16": ColumnType(pa.uint16(), "integer"),
    "real": ColumnType(pa.float64(), "number"),
    "boolean": ColumnType(pa.bool_(), "boolean"),
    "date": ColumnType(pa.date32(), "date"),
    "time": ColumnType(pa.timestamp("us"), "datetime"),
    "int16s": ColumnType(pa.list_(pa.int16()), "array"),
    "reals": ColumnType(pa.list_(pa.float32()), "array"),
    "binary": ColumnType(pa.binary(), "string"),
}


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    meaning: str
    unit: str = ""
    nullable: bool = False


@dataclass(frozen=True)
class Table:
    name: str
    description: str
    place: Literal["release", "store", "internal"]
    """Releases hold the first kind; `warehouse.duckdb` shows the first two."""
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    tier: str = "detail"
    """One of TIERS."""

    @property
    def schema(self) -> pa.Schema:
        return pa.schema([(column.name, COLUMN_TYPES[column.type].arrow) for column in self.columns])

    def conform(self, rows: pa.Table) -> pa.Table:
        """The declared columns of `rows`, in the declared order and types."""
        schema = self.schema
        if rows.num_rows == 0:
            return schema.empty_table()
        return rows.select(schema.names).cast(schema).replace_schema_metadata()

    def faults(self, rows: pa.Table) -> list[str]:
        """How conformed rows break the declaration."""
        found = []
        for column in self.columns:
            values = rows[column.name]
            if values.null_count and not column.nullable:
                found.append(f"{self.name}.{column.name} has nulls")
            if column.type == "real" and pc.any(pc.is_nan(values)).as_py():
                found.append(f"{self.name}.{column.name} has NaN")
        if self.key and rows.group_by(list(self.key)).aggregate([]).num_rows != rows.num_rows:
            found.append(f"{self.name} repeats a value of its key ({', '.join(self.key)})")
        return found


@cache
def all_tables() -> dict[str, Table]:
    files = {path.stem: tomllib.loads(path.read_text("utf-8")) for path in sorted(_DECLARATIONS.glob("*.toml"))}
    shared = files.pop("columns")
    tiers = {name: tier for tier, names in files["release"].pop("tiers").items() for name in names}
    entries = {name: entry for declarations in files.values() for name, entry in declarations.items()}
    for entry in entries.values():
        if "like" in entry:
            entry["columns"] = entries[entry["like"]]["columns"] | entry["columns"]
    # The tables that the tiers name come first, in that order.
    entries = {name: entries[name] for name in (*tiers, *entries)}
    return {
        name: Table(
            name=name,
            description=" ".join(entry["description"].split()),
            place=entry["place"],
            key=tuple(entry.get("key", ())),
            tier=tiers.get(name, "detail"),
            columns=tuple(Column(column, **shared.get(column, {}) | own) for column, own in entry["columns"].items()),
        )
        for name, entry in entries.items()
    }


def tables_in_order() -> list[Table]:
    """Those of a release, tier by tier."""
    released = (one for one in all_tables().values() if one.place == "release")
    return sorted(released, key=lambda one: TIERS.index(one.tier))


def table(name: str) -> Table:
    return all_tables()[name]
