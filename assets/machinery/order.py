"""Finding the stages that the subjects declare, and their order."""

from collections.abc import Iterator
from functools import cache
from importlib import import_module
from pkgutil import iter_modules

import searisk.assets
from searisk.assets.machinery.stage import Kind, Stage


def stages_of(kind: type[Kind]) -> tuple[type[Kind], ...]:
    """Those of one kind, each after all that it reads."""
    for folder in iter_modules(searisk.assets.__path__):
        if folder.name != "machinery":
            import_module(f"searisk.assets.{folder.name}.stages")
    ours = {one for one in _subclasses(kind) if "name" in vars(one) and one.__module__.startswith("searisk.")}
    return tuple(sorted(ours, key=lambda stage: (_depth(stage), stage.name)))


def _subclasses(kind: type[Kind]) -> Iterator[type[Kind]]:
    for one in kind.__subclasses__():
        yield one
        yield from _subclasses(one)


@cache
def _depth(stage: type[Stage]) -> int:
    return 1 + max(map(_depth, stage.after), default=0)
