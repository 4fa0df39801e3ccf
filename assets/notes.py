"""What a stage tells the readers of a release."""

from collections.abc import Sequence

from searisk.warehouse.store.manifest import Note


def warning(message: str) -> Note:
    return Note(level="warning", message=message)


def info(message: str) -> Note:
    return Note(level="info", message=message)


def some_of(names: Sequence[object], limit: int = 5) -> str:
    return ", ".join(map(str, names[:limit])) + (f" and {len(names) - limit:,} more" if len(names) > limit else "")
