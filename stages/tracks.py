"""From reports to positions and tracks, day by day."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from typing import ClassVar

import pyarrow as pa
import pyarrow.compute as pc

from searisk.stages.base import Check, DerivedStage, Output, warning
from searisk.stages.inputs import AisReports
from searisk.traffic.cleaning import DayCleaning, DayReports
from searisk.traffic.linking import MEMORY_DAYS, link_day
from searisk.traffic.speed_check import speed_doubts
from searisk.traffic.steps import whole_runs
from searisk.traffic.travel import DayTravel
from searisk.warehouse.manifest import CheckResult, Note, Part
from searisk.warehouse.registry import table
from searisk.warehouse.settings.study import Settings

NO_AIS = "There is no AIS in inputs/ais."


def shifted(day: str, days: int) -> str:
    return str(date.fromisoformat(day) + timedelta(days=days))


def days_around(day: str) -> list[str]:
    return [shifted(day, days) for days in (-1, 0, 1)]


def today() -> str:
    return str(datetime.now(UTC).date())


def track_settings(settings: Settings) -> object:
    return settings.ais.model_dump(exclude={"layouts"})


class Positions(DerivedStage):
    """Clean positions: without duplicates, non-ships and jumps, and with ships that share an MMSI taken apart."""

    name = "positions"
    group = "traffic"
    tables = ("fixes", "day_tracks", "track_statics")
    after = (AisReports,)
    version = 2
    daily = parallel = True
    checks: ClassVar[Mapping[str, Check]] = {"rows_balance": Check("Every report is kept or counted under a reason.")}

    def keys(self) -> Sequence[str]:
        return sorted(self._reports)

    def skip_reason(self) -> str | None:
        return None if self._reports else NO_AIS

    def inputs(self, key: str) -> object:
        return [[part.digest for part in parts] for parts in self._around(key)], track_settings(self.settings)

    def compute(self, key: str) -> Output:
        around = self._around(key)
        reports = DayReports(*([self.store.path(part) for part in parts] for parts in around))
        clean = DayCleaning(self.connection, date.fromisoformat(key), reports, self.settings.ais)
        fixes = self.store.write("fixes", map(table("fixes").conform, clean.fixes()))
        fates = clean.fates()
        read = sum(part.rows for part in around[0])
        dropped = sum(rows for piece in fates for fate, rows in piece.items() if fate != "kept")
        balance = CheckResult(
            passed=read == fixes.rows + dropped,
            message=f"On {key}, {read:,} reports gave {fixes.rows:,} positions and {dropped:,} drops.",
        )
        compared_nm = {name: round(distance_nm, 3) for name, distance_nm in clean.compared_nm.items()}
        return Output(
            {"fixes": fixes, "day_tracks": clean.tracks(), "track_statics": clean.statics()},
            facts={"pieces": [part.digest for part in around[0]], "fates": fates, "compared_nm": compared_nm},
            checks={"rows_balance": balance},
        )

    def notes(self) -> list[Note]:
        total_nm: Counter[str] = Counter()
        for _, entry in sorted(self.entries.items()):
            total_nm.update(entry.facts.get("compared_nm", {}))
        return [*super().notes(), *map(warning, speed_doubts(total_nm))]

    @cached_property
    def _reports(self) -> dict[str, list[Part]]:
        last_day = today()
        by_day = AisReports(self.study, self.store).by_day
        return {day: [part for _, part in pieces] for day, pieces in by_day.items() if day <= last_day}

    def _around(self, key: str) -> list[list[Part]]:
        return [self._reports.get(shifted(key, days), []) for days in (0, -1, 1)]


class TrackSegments(DerivedStage):
    """Each ship's track on each day, linked over midnight, with its distance and its gaps."""

    name = "track_segments"
    group = "traffic"
    tables = ("track_segments", "midnight_steps", "last_seen")
    after = (Positions,)
    daily = True

    def keys(self) -> Sequence[str]:
        return self._days

    def inputs(self, key: str) -> object:
        earlier = self.digests(TrackSegments, "last_seen", [self._previous(key)])
        return self.digests(Positions, "day_tracks", [key]), earlier, track_settings(self.settings)

    def compute(self, key: str) -> Output:
        last_seen = self.read(TrackSegments, "last_seen", self._previous(key))
        linked = link_day(
            date.fromisoformat(key), self.read(Positions, "day_tracks", key), last_seen, self.settings.ais
        )
        return Output(
            {
                "track_segments": linked.segments,
                "midnight_steps": linked.midnight_steps,
                "last_seen": linked.last_seen,
            }
        )

    @cached_property
    def _days(self) -> list[str]:
        entries = self.store.manifest.entries(Positions.name)
        return sorted(day for day, entry in entries.items() if entry.parts["fixes"].rows)

    def _previous(self, key: str) -> str:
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

    def travel(self, key: str) -> DayTravel:
        segments = self.read(TrackSegments, "track_segments", key)
        steps = pa.concat_tables(self.read(TrackSegments, "midnight_steps", day) for day in (key, shifted(key, 1)))
        # The next day may lie in a month that has yet to be brought up to date; this day then follows it again.
        steps = steps.filter(pc.is_in(steps["ship_id"], segments["ship_id"]))
        part = self.store.manifest.entries(Positions.name)[key].parts["fixes"]
        return DayTravel(
            date.fromisoformat(key),
            lambda columns: whole_runs(self.store.read_batches(part, columns), "track"),
            segments,
            steps,
        )

    @cached_property
    def _track_settings(self) -> object:
        return track_settings(self.settings)
