"""Parsed reports, cut by UTC day into the files of `ais_reports`."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import count, pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa

from searisk.readers.reading import ParquetPiece
from searisk.warehouse.packing import parquet_reader
from searisk.warehouse.report_files import FILE_ROWS, in_file_sizes, joined, read_reports, stable_order, write_reports
from searisk.warehouse.tables.registry import table

_MICROSECONDS_PER_DAY = 86_400_000_000


class DayPieces:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._paths = (folder / str(number) for number in count())
        self._days: dict[int, list[ParquetPiece]] = defaultdict(list)

    def add(self, rows: pa.Table) -> None:
        """No more than FILE_ROWS at once."""
        if not rows.num_rows:
            return
        day = rows["time"].cast(pa.int64()).to_numpy() // _MICROSECONDS_PER_DAY
        order, cuts = stable_order(rows["sender"]), np.zeros(0, np.intp)
        if day.min() < day.max():
            order = order[stable_order(pa.array(day[order]))]
            cuts = np.flatnonzero(np.diff(day[order])) + 1
        if (order[1:] < order[:-1]).any():
            rows = rows.take(order)
        for start, end in pairwise([0, *cuts, len(order)]):
            self._days[int(day[order[start]])].append(self._written(rows[start:end]))

    def finished(self) -> dict[str, ParquetPiece]:
        return {
            f"{date(1970, 1, 1) + timedelta(days=day)}/{number:06d}": self._merged(group)
            for day, pieces in sorted(self._days.items())
            for number, group in enumerate(_small_ones_together(pieces))
        }

    def _merged(self, pieces: list[ParquetPiece]) -> ParquetPiece:
        if len(pieces) == 1:
            return pieces[0]
        rows = joined(read_reports(piece.path) for piece in pieces)
        return self._written(rows.take(stable_order(rows["sender"])))

    def _written(self, rows: pa.Table) -> ParquetPiece:
        write_reports(path := next(self._paths), rows)
        return ParquetPiece(path, rows.num_rows)


def repacked(paths: Sequence[Path], folder: Path) -> dict[str, ParquetPiece]:
    """From files of store format 1, which have every column and their rows in any order."""
    pieces = DayPieces(folder)
    for path in paths:
        with parquet_reader(path) as file:
            for rows in in_file_sizes(file.iter_batches()):
                declared = [column for column in table("ais_reports").schema if column.name in rows.column_names]
                pieces.add(rows.select([column.name for column in declared]).cast(pa.schema(declared), safe=False))
    return pieces.finished()


def _small_ones_together(pieces: list[ParquetPiece]) -> list[list[ParquetPiece]]:
    """A file that goes ship by ship over many days leaves crumbs of each."""
    groups: list[list[ParquetPiece]] = []
    for piece in pieces:
        if not groups or sum(one.rows for one in groups[-1]) + piece.rows > FILE_ROWS // 2:
            groups.append([])
        groups[-1].append(piece)
    return groups
