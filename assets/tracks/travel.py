"""A day's travel, for the stages that read TRAVEL."""

from collections.abc import Callable
from datetime import date
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from searisk.assets.machinery import Given
from searisk.traffic.steps import whole_runs
from searisk.traffic.travel import DayTravel
from searisk.warehouse.packing import parquet_reader
from searisk.warehouse.seasons import shifted

_BLOCKS_A_SHARE = 4
Work = Callable[[Given, DayTravel], pa.Table]


def travel_of(given: Given, day: str | None = None, blocks: range | None = None) -> DayTravel:
    """Of all ships, or of those in some blocks of the day's fixes."""
    day = day or given.key
    segments = ships = given.rows("track_segments", [day])
    fixes = given.parts("fixes", [day])[day]
    if blocks:
        first, *_, beyond = _first_tracks(given, day)[blocks.start : blocks.stop + 1]
        ships = segments[first:beyond]
    steps = given.rows("midnight_steps", [day, shifted(day, 1)])
    # The next day may lie in a month that has yet to be brought up to date; this day then follows it again.
    steps = steps.filter(pc.is_in(steps["ship_id"], ships["ship_id"]))
    return DayTravel(
        date.fromisoformat(day),
        lambda columns: whole_runs(given.batches(fixes, columns, blocks), "track"),
        segments,
        steps,
    )


def by_ship(given: Given, work: Work) -> pa.Table:
    """For work that takes each ship alone, so that cores and workers can share a large day."""
    count = len(_first_tracks(given, given.key)) - 1
    shares = [range(start, min(start + _BLOCKS_A_SHARE, count)) for start in range(0, count, _BLOCKS_A_SHARE)]
    return pa.concat_tables(given.shared_out(partial(_on_share, work), shares))


def _on_share(work: Work, given: Given, blocks: range) -> pa.Table:
    return work(given, travel_of(given, blocks=blocks))


def _first_tracks(given: Given, day: str) -> list[int]:
    """The first track of each block of fixes, and then the number of tracks."""
    with parquet_reader(given.path(given.parts("fixes", [day])[day])) as file:
        tracks = [file.metadata.row_group(block).column(0).statistics for block in range(file.num_row_groups)]
    return [*(one.min for one in tracks if one), max(one.max for one in tracks if one) + 1]
