"""Recognising columns and words by the names that providers give them."""

import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from difflib import SequenceMatcher
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from searisk.warehouse.errors import RefusedFileError

# A remark in brackets says nothing about how these are read. After a time, a zone or a pattern of digits does no harm.
_LABELS = (
    "mmsi",
    "imo",
    "name",
    "callsign",
    "ship_type",
    "ice_class",
    "category",
    "icebreaker",
    "confirmed",
    "accident_type",
)
_REMARK = re.compile(r"\s*[(\[,].*", re.DOTALL)
_OF_A_TIME = re.compile(r"\s*[(\[,]\s*((UTC|GMT)\s*[+-][\d:]+|[A-Z]{1,3}T|MSK|(?i:y{4}[mdhst :./-]+))\s*[)\]]?")
_NO_LETTER = re.compile(r"[\W_]")
_LIKELY = 0.8
_LETTERS = {"a", "b", "c", "d"}


@cache
def _sections() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("vocabulary.toml").read_text("utf-8"))


def vocabulary(section: str) -> dict[str, Any]:
    words: dict[str, Any] = _sections()[section]
    return words


def simplified(name: str) -> str:
    return _NO_LETTER.sub("", name.lower())


def known_names(fields: Iterable[str], mapping: Mapping[str, str]) -> set[str]:
    usual = {name for field in fields for name in _usual_names(field)}
    return usual | {simplified(name) for name in mapping.values() if name}


def find_columns(header: Sequence[str], fields: Iterable[str], mapping: Mapping[str, str]) -> dict[str, int]:
    """The position of each field that the header has. `mapping` outranks the usual names."""
    names = [simplified(name) for name in header]
    found = {}
    for field, column in mapping.items():
        if column in header and column:
            found[field] = header.index(column)
        elif column and simplified(column) in names:
            found[field] = names.index(simplified(column))
        elif column:
            raise RefusedFileError(
                f"searisk.toml maps {field} to the column `{column}`, which it lacks ({describe_header(header)})"
            )
    taken = set(found.values())
    names = [name if name not in _LETTERS or set(names) >= _LETTERS else "" for name in names]
    for field in fields:
        bare = [simplified((_REMARK if field in _LABELS else _OF_A_TIME).sub("", name)) for name in header]
        spellings = [names, bare] if field in (*_LABELS, "time", "date") else [names]
        free = [own.index(name) for own in spellings for name in _usual_names(field) if name in own]
        if field not in mapping and (free := [position for position in free if position not in taken]):
            found[field] = free[0]
    return found


def find_cut_columns(header: Sequence[str], fields: Sequence[str], found: Mapping[str, int]) -> dict[str, int]:
    """Fields that are still missing, among names that a shapefile has cut to ten letters. No other may fit."""
    cut: dict[str, int] = {}
    for at, name in enumerate(header):
        if len(name) == 10 and at not in found.values() and len(start := simplified(name)) > 6:
            fitting = [one for one in (*fields, "unused") if any(own.startswith(start) for own in _usual_names(one))]
            factors = {factor for one in fitting for own, factor in _usual_names(one).items() if own.startswith(start)}
            # What is left of `width_feet_` still says feet, and is left for a person to judge.
            if len(fitting) == 1 and fitting[0] not in (*found, "unused") and 1 in factors:
                cut.setdefault(fitting[0], at)
    return cut


def metres_per(unit: str) -> float | None:
    factor: float | None = vocabulary("lengths").get(simplified(unit))
    return factor


def unit_factor(field: str, name: str) -> float:
    """For the unit that a column's name ends in."""
    return _usual_names(field).get(simplified(name), 1)


@lru_cache(maxsize=1000)
def likely_field(name: str, fields: tuple[str, ...]) -> str | None:
    """Of some fields, the one that an unread column's name is most like."""
    words = {simplified(name), simplified(_REMARK.sub("", name))}

    def likeness(usual: str) -> float:
        if any(word == usual or (len(usual) > 4 and word.startswith(usual)) for word in words):
            return 1
        if usual in vocabulary("hints")["anywhere"] and any(usual in word for word in words):
            return 1
        return max(SequenceMatcher(None, word, usual).ratio() for word in words) if len(usual) > 3 else 0

    scores = {field: max(likeness(usual) for usual in _plain_names(field) if len(usual) > 1) for field in fields}
    return max((field for field in scores if scores[field] >= _LIKELY), key=scores.__getitem__, default=None)


def _plain_names(field: str) -> list[str]:
    return list(vocabulary("columns").get(field, [simplified(field)]))


@cache
def _usual_names(field: str) -> dict[str, float]:
    units = {"": 1} | next(
        (one.get("units") or vocabulary("lengths") for one in _sections()["suffixes"] if field in one["fields"]), {}
    )
    return {
        name + unit: factor
        for name in _plain_names(field)
        for unit, factor in units.items()
        if len(name) > 1 or not unit
    }


def describe_header(header: Sequence[str]) -> str:
    shown = ", ".join(name[:30] for name in header[:12])
    return f"its columns are {shown}{', ...' if len(header) > 12 else ''}"


def names_known(header: Iterable[str], known: set[str]) -> int:
    """How many of a line's cells are names of columns."""
    return len(known & {simplified(one) for cell in header for one in (cell, _REMARK.sub("", cell))})
