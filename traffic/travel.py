"""One day's steps, in batches that keep memory bounded."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from searisk.models.geodesy import Floats
from searisk.traffic.steps import MICROSECONDS_PER_DAY, Fixes, Indices, Mask, Steps, run_starts, start_of_day_us


@dataclass(frozen=True)
class StepBatch:
    ship: Indices
    """Rows of the day's track segments."""
    steps: Steps
    is_step: Mask
    """False where the two fixes belong to different ships."""

    @classmethod
    def of(cls, block: pa.Table) -> "StepBatch":
        track = block["track"].to_numpy().astype(np.int64)
        return cls(track[1:], Steps.along(Fixes.from_arrow(block)), track[1:] == track[:-1])


@dataclass(frozen=True)
class DayTravel:
    day: date
    read: Callable[[Sequence[str]], Iterator[pa.Table]]
    """Reads columns of the fixes, some whole tracks at a time."""
    segments: pa.Table
    """In order of track."""
    midnight_steps: pa.Table
    """Those into the day and those out of it."""

    @property
    def midnight_us(self) -> int:
        return start_of_day_us(self.day)

    def ship_ids(self, ship: Indices | pa.ChunkedArray) -> pa.ChunkedArray:
        return self.segments["ship_id"].take(ship)

    def blocks(self, *more_columns: str) -> Iterator[pa.Table]:
        return self.read(("track", "time", "lat", "lon", "sog_kn", "travelled", *more_columns))

    def fixes(self, *more_columns: str) -> pa.Table:
        """All at once, so only for a day that has been thinned."""
        return pa.concat_tables(self.blocks(*more_columns))

    def thinned(self, every_s: int, *, keep_stops: bool = False) -> "DayTravel":
        """With the first fix of each such interval, and each track's last. To tell travel, keep the stops too."""

        def kept(fixes: pa.Table) -> Mask:
            track, time_us = fixes["track"].to_numpy(), fixes["time"].cast(pa.int64()).to_numpy()
            spells = run_starts(track, fixes["travelled"].to_numpy()) if keep_stops else run_starts(track)
            return run_starts(track, time_us // (every_s * 1_000_000)) | np.roll(spells, -1)

        return self.filtered(kept)

    def filtered(self, kept: Callable[[pa.Table], Mask]) -> "DayTravel":
        return replace(self, read=lambda columns: (block.filter(kept(block)) for block in self.read(columns)))

    def batches(self) -> Iterator[StepBatch]:
        yield from map(StepBatch.of, self.blocks())
        yield self.midnight_batch()

    def chains(self, *more_columns: str) -> Iterator[tuple[Indices, Fixes, list[Floats]]]:
        """Some ships at a time, each with its last fix before the day and first after it, which lack the columns."""
        midnight = self.midnight_batch()
        ends, their_ship = Fixes.joined(midnight.steps.start, midnight.steps.end), np.tile(midnight.ship, 2)
        is_outside = (ends.time_us - self.midnight_us) // MICROSECONDS_PER_DAY != 0
        for block in self.blocks(*more_columns):
            track = block["track"].to_numpy().astype(np.int64)
            beyond = np.flatnonzero(is_outside & np.isin(their_ship, track[run_starts(track)]))
            ship, fixes = np.append(track, their_ship[beyond]), Fixes.joined(Fixes.from_arrow(block), ends[beyond])
            day = np.sign((fixes.time_us - self.midnight_us) // MICROSECONDS_PER_DAY)
            order = np.argsort(3 * ship + day, kind="stable")
            unknown = np.full(len(beyond), np.nan)
            yield (
                ship[order],
                fixes[order],
                [np.append(block[name].to_numpy(), unknown)[order] for name in more_columns],
            )

    def midnight_batch(self) -> StepBatch:
        ship = pc.index_in(self.midnight_steps["ship_id"], self.segments["ship_id"]).to_numpy().astype(np.int64)
        steps = Steps(*(Fixes.from_arrow(self.midnight_steps, end) for end in ("start_", "end_")))
        return StepBatch(ship, steps, np.ones(len(ship), bool))
