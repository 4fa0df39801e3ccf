"""What differs between two releases: the results, and what they were made from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from searisk.warehouse.tables.registry import all_tables

# Below this, a difference is the rounding of another machine or library.
_SAME_WITHIN = 1e-9
_ADDITIVE = {
    "collision_frequency": "frequency_per_year",
    "ice_exposure": "distance_nm",
    "leg_traffic": "ships_per_year",
    "besetting_observations": "events",
}


@dataclass(frozen=True)
class Move:
    """A numeric column's change over the rows that both releases have."""

    column: str
    rows: int
    where: str
    before: float
    after: float
    """Those three are of the row that moved most."""


@dataclass(frozen=True)
class TableChange:
    table: str
    added: int
    removed: int
    changed: int
    moves: Sequence[Move] = ()
    total: Move | None = None


def table_changes(old: Mapping[str, pl.DataFrame], new: Mapping[str, pl.DataFrame]) -> list[TableChange]:
    """Of the tables that differ."""
    changes = []
    for name in sorted({*old, *new}):
        if name in old and name in new:
            changes.append(_compare(name, old[name], new[name]))
        else:
            changes.append(TableChange(name, len(new.get(name, ())), len(old.get(name, ())), 0))
    return [change for change in changes if change.added or change.removed or change.changed]


def is_same(name: str, old: pl.DataFrame, new: pl.DataFrame) -> bool:
    """The same columns and rows, in any order and but for rounding."""
    if old.schema != new.schema or len(old) != len(new):
        return False
    change = _compare(name, old, new)
    return not (change.added or change.removed or change.changed)


def input_changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, str]:
    """From the `searisk` parts of two descriptors: the files added, removed or changed, or with a new status."""
    before, after = ({file["file"]: (file["sha256"], file["status"]) for file in one["inputs"]} for one in (old, new))
    fates = {}
    for name in sorted({*before, *after}):
        if name not in before or name not in after:
            fates[name] = "added" if name in after else "removed"
        elif before[name] != after[name]:
            fates[name] = "changed" if before[name][0] != after[name][0] else after[name][1]
    return fates


def provenance_changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """From the `searisk` parts of two descriptors: what kind of thing differs, and how."""
    for name, fate in input_changes(old, new).items():
        yield "Input", f"{name} {fate}" if fate in ("added", "removed", "changed") else f"{name} is now {fate}"
    for label, key in (("Setting", "settings"), ("Software", "software")):
        values = [dict(_flattened(one[key])) for one in (old, new)]
        for name in sorted({*values[0], *values[1]}):
            if values[0].get(name) != values[1].get(name):
                yield label, f"{name}: {values[0].get(name, 'not set')} -> {values[1].get(name, 'not set')}"
    yield from (("New warning", text) for text in new["warnings"] if text not in old["warnings"])
    yield from (("Old warning", text) for text in old["warnings"] if text not in new["warnings"])


def describe_move(move: Move) -> str:
    relative = f" ({move.after / move.before - 1:+.2%})" if move.before else ""
    return f"{move.before:,.6g} -> {move.after:,.6g}{relative}"


def _compare(name: str, old: pl.DataFrame, new: pl.DataFrame) -> TableChange:
    shared = [column for column in new.columns if column in old.columns and column != "release"]
    key = [column for column in (all_tables()[name].key if name in all_tables() else ()) if column in shared]
    key = key or [column for column in shared if not new.schema[column].is_float()]
    # Rows that their key does not tell apart are paired in their order.
    turn = pl.int_range(pl.len()).over(key or None).alias(" turn")
    old, new = (rows.select(*shared, turn) for rows in (old, new))
    both = old.join(new, on=[*key, " turn"], nulls_equal=True, suffix=" now", maintain_order="left")
    differs = {column: _differs(column, both[column].dtype) for column in shared if column not in key}
    moves = []
    for column, condition in differs.items():
        if both[column].dtype.is_numeric() and len(
            moved := both.filter(condition).drop_nulls([column, f"{column} now"])
        ):
            row = moved.row(int((moved[f"{column} now"] - moved[column]).abs().arg_max() or 0), named=True)
            moves.append(
                Move(column, len(moved), ", ".join(str(row[part]) for part in key), row[column], row[f"{column} now"])
            )
    changed = len(both.filter(pl.any_horizontal(False, *differs.values())))
    summed = _ADDITIVE.get(name)
    total = Move(summed, len(new), "total", float(old[summed].sum()), float(new[summed].sum())) if summed else None
    return TableChange(name, len(new) - len(both), len(old) - len(both), changed, moves, total)


def _differs(column: str, kind: pl.DataType) -> pl.Expr:
    before, after = pl.col(column), pl.col(f"{column} now")
    unequal = before.ne_missing(after)
    return (
        unequal & ((after - before).abs() > _SAME_WITHIN * before.abs()).fill_null(True) if kind.is_float() else unequal
    )


def _flattened(value: object, prefix: str = "") -> Iterator[tuple[str, object]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flattened(item, f"{prefix}.{key}" if prefix else key)
    elif value is not None:
        yield prefix, value
