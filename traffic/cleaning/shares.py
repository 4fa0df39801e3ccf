"""A day's reports cut by ship into shares, each of which fits in memory and is cleaned on its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from searisk.warehouse.report_files import (
    FILE_ROWS,
    Block,
    blocks_of,
    joined,
    read_reports,
    stable_order,
    write_reports,
)
from searisk.warehouse.settings.tracks import AisSettings
from searisk.warehouse.tables.registry import table

SHARE_ROWS = 500_000
_MANY_FILES = 16


class ReportFile(NamedTuple):
    path: Path
    rows: int


@dataclass(frozen=True)
class Share:
    """The senders from `first` to `last`, and the blocks that may hold them: of the day, and of those either side."""

    day: date
    first: int
    last: int
    own: Sequence[Block]
    before: Sequence[Block]
    after: Sequence[Block]
    pieces: int
    has_neighbours: bool

    def read(self, blocks: Sequence[Block], columns: Sequence[str] | None = None) -> pa.Table:
        """A file after another, with the columns that any has. With all columns comes `piece`."""
        tables = [table("ais_reports").schema.empty_table().select(["sender", "time", "lat", "lon", "sog_kn"])]
        tables += [pa.table({"piece": np.zeros(0, np.int32)})] * (columns is None)
        for (path, piece), own in groupby(blocks, lambda block: block[:2]):
            rows = read_reports(path, [block.number for block in own], columns)
            if columns is None and "piece" not in rows.column_names:
                rows = rows.append_column("piece", [np.full(rows.num_rows, piece, np.int32)])
            sender = rows["sender"].to_numpy()
            if len(row := np.flatnonzero((sender >= self.first) & (sender <= self.last))):
                tables.append(rows[row[0] : row[-1] + 1] if row[-1] - row[0] < len(row) else rows.take(row))
        return joined(tables)


def cut_by_ship(day: date, files: Sequence[Sequence[ReportFile]], settings: AisSettings, scratch: Path) -> list[Share]:
    """`files` are the day's own, those of the day before and those of the day after."""
    midnight, reach = datetime.combine(day, time()), timedelta(hours=settings.max_gap_h)
    earliest = midnight - max(reach, timedelta(minutes=settings.echo_window_min))
    latest = midnight + timedelta(days=1) + reach
    is_large = sum(file.rows for file in files[0]) > SHARE_ROWS
    own, before, after = (
        [
            block
            for piece, path in (_gathered(some, scratch / str(side)) if is_large else _numbered(some))
            for block in blocks_of(path, piece)
            if block.latest >= earliest and block.earliest < latest
        ]
        for side, some in enumerate(files)
    )
    shares = []
    for first, beyond in pairwise(_bounds(own)):
        near = (
            [one for one in blocks if one.last_sender >= first and one.first_sender < beyond]
            for blocks in (own, before, after)
        )
        shares.append(
            Share(
                day,
                first,
                beyond - 1,
                next(near),
                next(near),
                next(near),
                len(files[0]),
                any(files[1:]),
            )
        )
    return shares


def _bounds(blocks: Sequence[Block]) -> list[int]:
    """Each share's first sender, and one beyond the last."""
    ends, rows = np.array(sorted((block.last_sender + 1, block.rows) for block in blocks)).T
    total = np.cumsum(rows)
    count = -(-total[-1] // SHARE_ROWS)
    inner = ends[np.searchsorted(total, total[-1] * np.arange(1, count + 1) // count)]
    return [min(block.first_sender for block in blocks), *np.unique(inner).tolist()]


def _numbered(files: Sequence[ReportFile]) -> list[tuple[int, Path]]:
    return list(enumerate(file.path for file in files))


def _gathered(files: Sequence[ReportFile], folder: Path) -> list[tuple[int, Path]]:
    """Many small files as a few large ones, or else every share would open them all."""
    if len(files) < _MANY_FILES:
        return _numbered(files)
    folder.mkdir()
    paths, before = [], np.cumsum([0, *(file.rows for file in files)])
    for group in np.split(np.arange(len(files)), np.flatnonzero(np.diff(before[:-1] // (FILE_ROWS // 2))) + 1):
        if len(group) == 1:
            paths.append((int(group[0]), files[group[0]].path))
            continue
        rows = joined(read_reports(files[piece].path) for piece in group)
        rows = rows.append_column("piece", [np.repeat(group, np.diff(before)[group]).astype(np.int32)])
        write_reports(path := folder / str(group[0]), rows.take(stable_order(rows["sender"])))
        paths.append((int(group[0]), path))
    return paths
