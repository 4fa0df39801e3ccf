"""Positions and tracks day by day, and the ships and traffic density of the whole study."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import pyarrow as pa
import pyarrow.compute as pc

from searisk.assets.derived import DerivedStage
from searisk.assets.ingest.stages import AisReports, VesselRegister
from searisk.assets.notes import info
from searisk.assets.stage import Check
from searisk.assets.workers import results_of
from searisk.traffic.linking import MEMORY_DAYS
from searisk.traffic.steps import whole_runs
from searisk.traffic.travel import DayTravel
from searisk.warehouse.packing import parquet_reader
from searisk.warehouse.seasons import shifted, today
from searisk.warehouse.settings.study import Settings
from searisk.warehouse.store.manifest import Note, Part

NO_AIS = "There is no AIS in inputs/ais."
_BLOCKS_A_SHARE = 4
_ABOUT_CATEGORIES = ("ice_class_without_category", "register_conflict")


def track_settings(settings: Settings) -> object:
    return settings.ais.model_dump(exclude={"layouts"})


class Positions(DerivedStage):
    """Clean positions: without copies, false fixes and noise, and with ships that share an MMSI taken apart."""

    name = "positions"
    tables = ("fixes", "day_tracks", "track_statics", "daily_repairs", "daily_spoofing")
    after = (AisReports,)
    version = 5
    daily = parallel = cuts_by_ship = True
    checks: ClassVar[Mapping[str, Check]] = {"rows_balance": Check("Every report is kept or counted under a reason.")}
    computation = "searisk.assets.tracks.daily:clean_day"

    def keys(self) -> Sequence[str]:
        return sorted(self._reports)

    def skip_reason(self) -> str | None:
        return None if self._reports else NO_AIS

    def inputs(self, key: str) -> object:
        return [[part.digest for part in parts] for parts in self.reports_around(key)], track_settings(self.settings)

    @cached_property
    def _reports(self) -> dict[str, list[Part]]:
        last_day = today()
        by_day = self.of(AisReports).by_day
        return {day: [part for _, part in pieces] for day, pieces in by_day.items() if day <= last_day}

    def reports_around(self, key: str) -> list[list[Part]]:
        return [self._reports.get(shifted(key, days), []) for days in (0, -1, 1)]


class TrackSegments(DerivedStage):
    """Each ship's track on each day, linked over midnight, with its distance and its gaps."""

    name = "track_segments"
    tables = ("track_segments", "midnight_steps", "last_seen")
    after = (Positions,)
    version = 2
    daily = True
    computation = "searisk.assets.tracks.daily:link_tracks"

    def keys(self) -> Sequence[str]:
        return self._days

    def inputs(self, key: str) -> object:
        earlier = self.digests(TrackSegments, "last_seen", [self.previous_day(key)])
        return self.digests(Positions, "day_tracks", [key]), earlier, track_settings(self.settings)

    @cached_property
    def _days(self) -> list[str]:
        entries = self.store.manifest.entries(Positions.name)
        return sorted(day for day, entry in entries.items() if entry.parts["fixes"].rows)

    def previous_day(self, key: str) -> str:
        """The previous day with AIS, or no day if that is long ago."""
        position = bisect_left(self._days, key)
        return self._days[position - 1] if position and self._days[position - 1] >= shifted(key, -MEMORY_DAYS) else ""


class TravelStage(DerivedStage):
    """A daily stage that follows the ships step by step."""

    daily = parallel = True

    def keys(self) -> Sequence[str]:
        return [] if self.skip_reason() else sorted(self.store.manifest.entries(TrackSegments.name))

    def skip_reason(self) -> str | None:
        return None if self.store.manifest.entries(TrackSegments.name) else NO_AIS

    def travel_inputs(self, key: str) -> object:
        return (
            self.digests(Positions, "fixes", [key]),
            self.digests(TrackSegments, "track_segments", [key]),
            self.digests(TrackSegments, "midnight_steps", [key, shifted(key, 1)]),
            self._track_settings,
        )

    def travel(self, key: str, blocks: range | None = None) -> DayTravel:
        """Of all ships, or of those in some blocks of the day's fixes."""
        segments = ships = self.read(TrackSegments, "track_segments", key)
        part = self._fixes(key)
        if blocks:
            first, *_, beyond = self._first_tracks(key)[blocks.start : blocks.stop + 1]
            ships = segments[first:beyond]
        steps = pa.concat_tables(self.read(TrackSegments, "midnight_steps", day) for day in (key, shifted(key, 1)))
        # The next day may lie in a month that has yet to be brought up to date; this day then follows it again.
        steps = steps.filter(pc.is_in(steps["ship_id"], ships["ship_id"]))
        return DayTravel(
            date.fromisoformat(key),
            lambda columns: whole_runs(self.store.read_batches(part, columns, blocks), "track"),
            segments,
            steps,
        )

    def by_ship(self, work: Callable[[Self, DayTravel], pa.Table], key: str) -> pa.Table:
        """For work that takes each ship alone, so that cores and workers can share a large day."""
        count = len(self._first_tracks(key)) - 1
        shares = [range(start, min(start + _BLOCKS_A_SHARE, count)) for start in range(0, count, _BLOCKS_A_SHARE)]
        return pa.concat_tables(results_of(self, partial(_on_share, work, key), shares))

    def _fixes(self, key: str) -> Part:
        return self.store.manifest.entries(Positions.name)[key].parts["fixes"]

    def _first_tracks(self, key: str) -> list[int]:
        """Of each block, and then the number of tracks."""
        with parquet_reader(self.store.path(self._fixes(key))) as file:
            tracks = [file.metadata.row_group(block).column(0).statistics for block in range(file.num_row_groups)]
        return [*(one.min for one in tracks if one), max(one.max for one in tracks if one) + 1]

    @cached_property
    def _track_settings(self) -> object:
        return track_settings(self.settings)


def _on_share(work: Callable[[Any, DayTravel], pa.Table], key: str, stage: TravelStage, blocks: range) -> pa.Table:
    return work(stage, stage.travel(key, blocks))


class Vessels(DerivedStage):
    """The register joined with AIS static data, and each ship's Polar Ship Category."""

    name = "vessels"
    tables = ("vessels",)
    after = (VesselRegister, Positions, TrackSegments)
    version = 4
    computation = "searisk.assets.tracks.vessels:list_vessels"

    def skip_reason(self) -> str | None:
        has_ships = self.store.manifest.entries(TrackSegments.name) or self.store.manifest.entries(VesselRegister.name)
        return None if has_ships else "There is neither AIS nor a register."

    def inputs(self, key: str) -> object:
        return (
            self.of(VesselRegister).digests(),
            self.digests(Positions, "track_statics"),
            self.digests(TrackSegments, "track_segments"),
            self.settings.vessels.model_dump(),
        )

    def notes(self) -> list[Note]:
        """Doubts about categories are warnings only in a study that has ice."""
        has_ice = any(record.stage == "ice_grids" for record in self.store.manifest.files.values())
        return [
            note if has_ice or note.code not in _ABOUT_CATEGORIES else info(note.code, note.message)
            for note in super().notes()
        ]


class TrackRepairs(DerivedStage):
    """What cleaning mended or dropped for each ship, and where positions were spoofed."""

    name = "track_repairs"
    tables = ("track_repairs", "spoofed_stretches")
    after = (Positions,)
    computation = "searisk.assets.tracks.repairs:sum_days"

    def skip_reason(self) -> str | None:
        return None if self.store.manifest.entries(Positions.name) else NO_AIS

    def inputs(self, key: str) -> object:
        return self.digests(Positions, "daily_repairs"), self.digests(Positions, "daily_spoofing"), self.late_copies

    @property
    def late_copies(self) -> Counter[int]:
        """How many came how many minutes late."""
        copies: Counter[int] = Counter()
        for _, entry in sorted(self.store.manifest.entries(Positions.name).items()):
            copies.update(dict(entry.facts.get("copies_by_delay_min", [])))
        return copies


class DailyDensity(TravelStage):
    """Each ship's distance in each cell of the density grid."""

    name = "daily_density"
    tables = ("daily_density",)
    after = (Positions, TrackSegments)
    version = 2
    cuts_by_ship = True
    computation = "searisk.assets.tracks.density:measure_day"

    def inputs(self, key: str) -> object:
        density = self.settings.density
        return self.travel_inputs(key), density.cell_deg, "cell_deg" in density.model_fields_set


class TrafficDensity(DerivedStage):
    """Distance travelled in each cell over the whole study, by all ships and by each type."""

    name = "traffic_density"
    tables = ("traffic_density",)
    after = (DailyDensity, TrackSegments, Vessels)
    computation = "searisk.assets.tracks.density:sum_days"
    release_files = "searisk.assets.tracks.density:write_grid"

    def skip_reason(self) -> str | None:
        return self.of(DailyDensity).skip_reason()

    def inputs(self, key: str) -> object:
        return (
            self.digests(DailyDensity, "daily_density"),
            self.digests(Vessels, "vessels"),
            self.settings.density.model_dump(),
        )
