"""What a stage tells the readers of a release."""

from collections.abc import Sequence

from searisk.warehouse.store.manifest import Note


def warning(code: str, message: str) -> Note:
    return Note(level="warning", code=code, message=message)


def info(code: str, message: str) -> Note:
    return Note(level="info", code=code, message=message)


def skipped(reason: str) -> Note:
    return Note(level="skipped", code="skipped", message=reason)


def some_of(names: Sequence[object], limit: int = 5) -> str:
    return ", ".join(map(str, names[:limit])) + (f" and {len(names) - limit:,} more" if len(names) > limit else "")
