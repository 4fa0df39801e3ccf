"""From an ice class, as people write it, to the Polar Ship Category (Vanhatalo et al. 2021, Table 2)."""

import re
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

CATEGORIES = ("A", "B", "C")
UNKNOWN = "unknown"
# The Russian Register's classes, as written at home.
_FROM_CYRILLIC = {0x430: "a", 0x43A: "c", 0x43B: "l", 0x440: "r", 0x441: "c", 0x443: "u"}


class IceClass(NamedTuple):
    name: str | None
    category: str


def polar_ship_category(ice_class: str | None) -> str:
    """`A`, `B`, `C`, or `unknown` for a blank or unfamiliar ice class."""
    return identify_ice_class(ice_class, {}).category


def identify_ice_class(stated: str | None, own_categories: Mapping[str, str]) -> IceClass:
    """The class in our spelling, or as stated if it is unfamiliar. `own_categories` outranks the table."""
    if stated is None:
        return IceClass(None, UNKNOWN)
    found = _look_up(stated)
    for name, category in own_categories.items():
        own = _look_up(name)
        if _key(name) == _key(stated) or (own.name is not None and own.name == found.name):
            return IceClass(own.name or name, category)
    return found


def _look_up(stated: str) -> IceClass:
    key = _key(stated)
    if not key or key in map(_key, _table()["reading"]["unknown"]):
        return IceClass(None, UNKNOWN)
    classes = _classes()
    for prefix in _table()["reading"]["prefixes"]:
        if key not in classes:
            key = key.removeprefix(_key(prefix))
    return classes.get(key, IceClass(stated.strip(), UNKNOWN))


def _key(text: str) -> str:
    return re.sub(
        r"[\W_]", "", text.lower().translate(_FROM_CYRILLIC).replace("*", "star").replace("polar class", "pc")
    )


@cache
def _table() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("ice_classes.toml").read_text("utf-8"))


@cache
def _classes() -> dict[str, IceClass]:
    return {
        _key(spelling): IceClass(name, category)
        for source in ("published", "added")
        for category, names in _table()[source].items()
        for name in names
        for spelling in (name, *_table()["spellings"].get(name, ()))
    }
