"""What an IWRAP project sets that is left out."""

import re
import tomllib
from collections.abc import Container, Iterator
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element

_KNOWN = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
_UNSET, _FACTOR = {"", "0", "-1", "false"}, re.compile("_rf$|factor|scale", re.IGNORECASE)


def left_out(root: Element, named_otherwise: Container[str]) -> Iterator[str]:
    """A remark, if any attribute that we do not use has a value other than its default."""
    found: dict[tuple[str, str], str] = {}
    for element in (root, *(one for part in root if part.tag not in named_otherwise for one in part.iter())):
        for name, text in element.attrib.items():
            if (usual := _usual(element.tag, name)) is not None and text.strip().removesuffix(".0") not in usual:
                found.setdefault((element.tag, name), text)
    # `misc` switches IWRAP's calculations on and off, and we make them all.
    if (switches := found.pop(("riskmodel", "misc"), None)) is not None:
        for name, state in re.findall(r"\|([^|@]+)\|([^@]*)", switches):
            found |= {} if name.startswith("calc_") and state == "1" else {("riskmodel", name): state}
    if found:
        listed = (f"`{name}` = {text[:20]} of <{tag}>" for (tag, name), text in found.items())
        yield f"these are not applied: {', '.join(listed)}"


@cache
def _usual(tag: str, name: str) -> set[str] | None:
    """The values that change nothing. None if any will do."""
    own = _KNOWN.get(tag, {}) if tag != "idle" else {}
    if any(fnmatchcase(name, one) for one in (*_KNOWN["idle"], *own.get("read", ()), *own.get("idle", ()))):
        return None
    return {own[name]} if isinstance(own.get(name), str) else _UNSET | ({"1"} if _FACTOR.search(name) else set())
