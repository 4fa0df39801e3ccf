"""Recognising columns and words by the names that providers give them."""

import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from searisk.warehouse.errors import RefusedFileError


@cache
def vocabulary(section: str) -> dict[str, Any]:
    words: dict[str, Any] = tomllib.loads(Path(__file__).with_name("vocabulary.toml").read_text("utf-8"))[section]
    return words


def simplified(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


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
    for field in fields:
        free = [names.index(name) for name in _usual_names(field) if name in names]
        if field not in mapping and (free := [position for position in free if position not in taken]):
            found[field] = free[0]
    return found


def _usual_names(field: str) -> list[str]:
    return list(vocabulary("columns").get(field, [simplified(field)]))


def describe_header(header: Sequence[str]) -> str:
    shown = ", ".join(name[:30] for name in header[:12])
    return f"its columns are {shown}{', ...' if len(header) > 12 else ''}"
