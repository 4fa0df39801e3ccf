"""Positions and tracks day by day, and the ships and traffic density of the whole study."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import ClassVar

from searisk.assets.ingest.stages import AisReports, VesselRegister
from searisk.assets.machinery import Check, DerivedStage, Facts, Setting, Tables, info, section
from searisk.assets.machinery.reads import Read, Scope
from searisk.traffic.linking import MEMORY_DAYS
from searisk.warehouse.seasons import days_around, shifted, today
from searisk.warehouse.store.manifest import Note, Part

NO_AIS = "There is no AIS in inputs/ais."
_ABOUT_CATEGORIES = ("ice_class_without_category", "register_conflict")


class _Reports(Read[dict[str, list[Part]]]):
    """By day: the reports of the day and of its neighbours. Days in the future are left out."""

    stage, differs_by_key = AisReports, True

    def value(self, scope: Scope) -> dict[str, list[Part]]:
        by_day, last_day = scope.stage.of(AisReports).by_day, today()
        days = sorted(by_day) if scope.days is None else days_around(scope.key)
        return {day: [part for _, part in by_day[day]] for day in days if day in by_day and day <= last_day}

    def digest(self, scope: Scope) -> object:
        return {day: [part.digest for part in parts] for day, parts in self.value(scope).items()}

    def lack(self, scope: Scope) -> str | None:
        return None if self.value(scope) else NO_AIS


REPORTS, TRACK_SETTINGS = _Reports(), section("ais", but=["layouts"])


class Positions(DerivedStage):
    """Clean positions: without copies, false fixes and noise, and with ships that share an MMSI taken apart."""

    name = "positions"
    essential = True
    tables = ("fixes", "day_tracks", "track_statics", "daily_repairs", "daily_spoofing")
    reads = (REPORTS, TRACK_SETTINGS)
    version = 7
    daily = parallel = cuts_by_ship = True
    checks: ClassVar[Mapping[str, Check]] = {"rows_balance": Check("Every report is kept or counted under a reason.")}
    computation = "searisk.assets.tracks.daily:clean_day"

    def wanted_keys(self) -> Sequence[str]:
        return list(self.given.value(REPORTS))


class TrackSegments(DerivedStage):
    """Each ship's track on each day, linked over midnight, with its distance and its gaps."""

    name = "track_segments"
    essential = True
    tables = ("track_segments", "midnight_steps", "last_seen")
    reads = (
        Tables(Positions, "day_tracks", "fixes"),
        Tables(None, "last_seen", days=lambda stage, day: stage.previous_day(day)),
        TRACK_SETTINGS,
    )  # fmt: skip
    version = 3
    daily = True
    computation = "searisk.assets.tracks.daily:link_tracks"

    def wanted_keys(self) -> Sequence[str]:
        return self._days

    @cached_property
    def _days(self) -> list[str]:
        return [day for day, part in self.given.parts("fixes").items() if part.rows]

    def previous_day(self, day: str) -> list[str]:
        """The previous day with AIS, unless that is long ago."""
        position = bisect_left(self._days, day)
        return [one for one in self._days[max(position - 1, 0) : position] if one >= shifted(day, -MEMORY_DAYS)]


def travel_reads(*days: int) -> tuple[object, ...]:
    """What `travel.py` needs to follow the ships on the days at these offsets."""
    return (
        Tables(TrackSegments, "track_segments", days=days, needed=NO_AIS),
        Tables(Positions, "fixes", days=days),
        Tables(TrackSegments, "midnight_steps", days=(*days, days[-1] + 1)),
        TRACK_SETTINGS,
    )


TRAVEL = travel_reads(0)


class DailyStage(DerivedStage):
    daily = parallel = True


class Vessels(DerivedStage):
    """The register joined with AIS static data, and each ship's Polar Ship Category."""

    name = "vessels"
    essential = True
    reads = (
        Tables(VesselRegister),
        Tables(Positions, "track_statics"),
        Tables(TrackSegments, "track_segments"),
        "vessels",
    )  # fmt: skip
    version = 5
    computation = "searisk.assets.tracks.vessels:list_vessels"

    def skip_reason(self) -> str | None:
        has_ships = self.given.parts("track_segments") or self.given.parts("vessel_register")
        return None if has_ships else "There is neither AIS nor a register."

    def notes(self) -> list[Note]:
        """Doubts about categories are warnings only in a study that has ice."""
        has_ice = any(record.stage == "ice_grids" for record in self.store.manifest.files.values())
        return [
            note if has_ice or note.code not in _ABOUT_CATEGORIES else info(note.code, note.message)
            for note in super().notes()
        ]


VESSELS = Tables(Vessels)


class TrackRepairs(DerivedStage):
    """What cleaning mended or dropped for each ship, and where positions were spoofed."""

    name = "track_repairs"
    tables = ("track_repairs", "spoofed_stretches")
    reads = (Tables(Positions, "daily_repairs", "daily_spoofing", needed=NO_AIS), Facts(Positions))
    computation = "searisk.assets.tracks.repairs:sum_days"


class DailyDensity(DailyStage):
    """Each ship's distance in each cell of the density grid."""

    name = "daily_density"
    essential = True
    reads = (TRAVEL, Tables(Positions, "day_tracks"), Setting("density.cell_deg", or_unset=True))
    version = 2
    cuts_by_ship = True
    computation = "searisk.assets.tracks.density:measure_day"


class TrafficDensity(DerivedStage):
    """Distance travelled in each cell over the whole study, by all ships and by each type."""

    name = "traffic_density"
    essential = True
    reads = (
        Tables(DailyDensity, needed=True),
        Facts(DailyDensity),
        Tables(TrackSegments, "track_segments"),
        VESSELS,
        "density",
    )  # fmt: skip
    computation = "searisk.assets.tracks.density:sum_days"
    release_files = "searisk.assets.tracks.density:write_grid"
