"""What reading one input file gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa


class ParquetPiece(NamedTuple):
    path: Path
    rows: int


@dataclass(frozen=True)
class Reading:
    rows_read: int
    pieces: dict[str, pa.Table | ParquetPiece]
    """The rows. Where a file is cut into days, each key starts with its day."""
    drops: dict[str, int] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    warning: str | None = None


def name_lines(lines: Sequence[int]) -> str:
    shown = ", ".join(map(str, lines[:5]))
    more = f" and {len(lines) - 5:,} more" if len(lines) > 5 else ""
    return f"line{'s' if len(lines) > 1 else ''} {shown}{more}"
