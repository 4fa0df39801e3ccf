"""One day's steps, in batches that keep memory bounded."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from searisk.models.geodesy import Floats
from searisk.traffic.steps import Fixes, Indices, Mask, Steps, run_starts


@dataclass(frozen=True)
class StepBatch:
    ship: Indices
    """Rows of the day's track segments."""
    steps: Steps
    is_step: Mask
    """False where the two fixes belong to different ships."""
    cog_deg: Floats
    """As reported at the start, or NaN."""


@dataclass(frozen=True)
class DayTravel:
    day: date
    blocks: Callable[[], Iterator[pa.Table]]
    """Reads the fixes, some whole tracks at a time."""
    segments: pa.Table
    """In order of track."""
    midnight_steps: pa.Table
    """Those into the day and those out of it."""

    @property
    def midnight_us(self) -> int:
        return int(np.datetime64(self.day, "us").astype(np.int64))

    def ship_ids(self, ship: Indices | pa.ChunkedArray) -> pa.ChunkedArray:
        return self.segments["ship_id"].take(ship)

    @property
    def fixes(self) -> pa.Table:
        """All at once, so only for a day that has been thinned."""
        return pa.concat_tables(self.blocks())

    def thinned(self, every_s: int) -> "DayTravel":
        """With the first fix of each such interval, and each track's last."""

        def kept(fixes: pa.Table) -> Mask:
            track, time_us = fixes["track"].to_numpy(), fixes["time"].cast(pa.int64()).to_numpy()
            return run_starts(track, time_us // (every_s * 1_000_000)) | np.roll(run_starts(track), -1)

        return self.filtered(kept)

    def filtered(self, kept: Callable[[pa.Table], Mask]) -> "DayTravel":
        return replace(self, blocks=lambda: (block.filter(kept(block)) for block in self.blocks()))

    def batches(self) -> Iterator[StepBatch]:
        for block in self.blocks():
            track, cog_deg = block["track"].to_numpy().astype(np.int64), block["cog_deg"].to_numpy()
            yield StepBatch(track[1:], Steps.along(Fixes.from_arrow(block)), track[1:] == track[:-1], cog_deg[:-1])
        ship = pc.index_in(self.midnight_steps["ship_id"], self.segments["ship_id"]).to_numpy().astype(np.int64)
        steps = Steps(*(Fixes.from_arrow(self.midnight_steps, end) for end in ("start_", "end_")))
        yield StepBatch(ship, steps, np.ones(len(ship), bool), np.full(len(ship), np.nan))
