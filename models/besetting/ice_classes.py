"""From an ice class, as people write it, to the Polar Ship Category (Vanhatalo et al. 2021, Table 2)."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

CATEGORIES = ("A", "B", "C")
UNKNOWN = "unknown"
# The Russian Register's classes, as written at home.
_FROM_CYRILLIC = {0x430: "a", 0x43A: "c", 0x43B: "l", 0x43C: "m", 0x440: "r", 0x441: "c", 0x443: "u"}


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
    found = [classes[key]] if key in classes else list(_in_notation(stated))
    return found[0] if len({one.category for one in found}) == 1 else IceClass(stated.strip(), UNKNOWN)


def _in_notation(notation: str) -> Iterator[IceClass]:
    """The ice classes in a full class notation. There `A1`, `1A` and `E` say nothing of ice, unless they are marked."""
    rules = _table()["notation"]
    text = re.sub(r"\bice(?!break)", "ice ", notation.lower().translate(_FROM_CYRILLIC).replace("polar class", "pc"))
    words = [_key(word) for word in re.findall(r"[^\W_]+\*?|[,;]", text) if word not in rules["fillers"]]
    families = [pattern for sign, pattern in rules["families"].items() if re.search(sign, _key(notation))]
    if {"no", "not", "non", "without"} & set(words):
        return
    at = 0
    while at < len(words):
        is_marked = words[at] in rules["marks"]
        tries = [(at + 1, size) for size in (3, 2, 1) if is_marked] + [(at, size) for size in (3, 2, 1)]
        for start, size in tries:
            own, after = words[start : start + size], words[start + size : start + size + 1]
            is_plain = start > at or set(after) & set(rules["marks"]) - {"ice"}
            key = "".join(own)
            if all(own) and key in _classes() and (is_plain or any(re.fullmatch(one, key) for one in families)):
                yield _classes()[key]
                at = start + size - 1
                break
        at += 1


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
