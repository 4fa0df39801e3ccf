"""One day's steps, in batches that keep memory bounded."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from searisk.models.geodesy import Floats
from searisk.traffic.steps import Fixes, Indices, Mask, Steps, run_starts

_BATCH_FIXES = 250_000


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
    fixes: pa.Table
    segments: pa.Table
    """In order of track."""
    midnight_steps: pa.Table
    """Those into the day and those out of it."""

    @property
    def midnight_us(self) -> int:
        return int(np.datetime64(self.day, "us").astype(np.int64))

    def ship_ids(self, ship: Indices | pa.ChunkedArray) -> pa.ChunkedArray:
        return self.segments["ship_id"].take(ship)

    def thinned(self, every_s: int) -> "DayTravel":
        """With the first fix of each such interval, and each track's last."""
        track, time_us = self.fixes["track"].to_numpy(), self.fixes["time"].cast(pa.int64()).to_numpy()
        kept = run_starts(track, time_us // (every_s * 1_000_000)) | np.roll(run_starts(track), -1)
        return replace(self, fixes=self.fixes.filter(kept))

    def batches(self) -> Iterator[StepBatch]:
        for first in range(0, self.fixes.num_rows, _BATCH_FIXES):
            batch = self.fixes.slice(first, _BATCH_FIXES + 1)
            track, cog_deg = batch["track"].to_numpy().astype(np.int64), batch["cog_deg"].to_numpy()
            yield StepBatch(track[1:], Steps.along(Fixes.from_arrow(batch)), track[1:] == track[:-1], cog_deg[:-1])
        ship = pc.index_in(self.midnight_steps["ship_id"], self.segments["ship_id"]).to_numpy().astype(np.int64)
        steps = Steps(*(Fixes.from_arrow(self.midnight_steps, end) for end in ("start_", "end_")))
        yield StepBatch(ship, steps, np.ones(len(ship), bool), np.full(len(ship), np.nan))
