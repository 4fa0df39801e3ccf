"""What reading one input file gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq


class ParquetPiece(NamedTuple):
    path: Path
    rows: int


@dataclass(frozen=True)
class Reading:
    rows_read: int
    pieces: dict[str, pa.Table | ParquetPiece]
    """The rows. Where a file is cut into days, each key starts with its day."""
    drops: dict[str, int] = field(default_factory=dict)
    piece_facts: dict[str, dict[str, Any]] = field(default_factory=dict)
    warning: str | None = None
    about: dict[str, str] = field(default_factory=dict)
    """What was found, for `searisk inspect`."""
    refused: dict[str, str] = field(default_factory=dict)
    """The members of an archive that could not be read, with the causes."""

    def warned(self, *more: object) -> "Reading":
        return replace(self, warning="; ".join(str(one) for one in (self.warning, *more) if one) or None)

    def spilled(self, folder: Path) -> "Reading":
        """With its pieces as files, which hold no memory."""
        pieces = {
            key: piece if isinstance(piece, ParquetPiece) else write_piece(piece, folder / f"piece-{number}")
            for number, (key, piece) in enumerate(self.pieces.items())
        }
        return replace(self, pieces=dict(pieces))


def write_piece(rows: pa.Table, path: Path) -> ParquetPiece:
    with path.open("wb") as file:
        pq.write_table(rows, file)
    return ParquetPiece(path, rows.num_rows)


def name_lines(lines: Sequence[int]) -> str:
    shown = ", ".join(map(str, lines[:5]))
    more = f" and {len(lines) - 5:,} more" if len(lines) > 5 else ""
    return f"line{'s' if len(lines) > 1 else ''} {shown}{more}"
