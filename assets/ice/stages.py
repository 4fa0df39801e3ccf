"""Distance travelled in ice: by day, and summed for the release."""

from collections.abc import Mapping
from datetime import date
from functools import cached_property
from typing import ClassVar

from searisk.assets.derived import DerivedStage
from searisk.assets.ice.grids import IceGrids
from searisk.assets.ingest.stages import StudyAreas
from searisk.assets.stage import Check
from searisk.assets.tracks.stages import NO_AIS, Positions, TrackSegments, TravelStage, Vessels
from searisk.warehouse.ice_field import FieldsOfDay, days_consulted


class IceStage(DerivedStage):
    """A stage that looks up the study's ice."""

    @cached_property
    def ice(self) -> IceGrids:
        return self.of(IceGrids)

    @cached_property
    def fields_of(self) -> FieldsOfDay:
        return self.ice.field_reader()


class DailyIceStage(IceStage):
    daily = parallel = True

    def ice_digests(self, key: str) -> list[list[str]]:
        """Of the day's ice, and of the days that may stand in for it."""
        return self.ice.digests(days_consulted(date.fromisoformat(key), self.settings.ice))


class DailyExposure(TravelStage, DailyIceStage):
    """Each ship's distance and time on each day, by area and ice concentration."""

    name = "daily_exposure"
    tables = ("daily_exposure",)
    after = (Positions, TrackSegments, IceGrids, StudyAreas)
    cuts_by_ship = True
    computation = "searisk.assets.ice.daily_exposure:measure_day"

    def inputs(self, key: str) -> object:
        return self.travel_inputs(key), self.ice_digests(key), self._common_inputs

    @cached_property
    def _common_inputs(self) -> object:
        return self.of(StudyAreas).digests(), self.settings.ice.model_dump()


class IceExposure(DerivedStage):
    """Distance and time by season, area, category and ice concentration, and yearly distance in ice."""

    name = "ice_exposure"
    tables = ("ice_exposure", "distance_by_ice_class", "distance_by_category", "ais_coverage")
    after = (DailyExposure, TrackSegments, Vessels, IceGrids)
    checks: ClassVar[Mapping[str, Check]] = {
        "distance_conserved": Check("The exposure adds up to the length of the track segments."),
        "ice_known": Check("Little of the distance lies in unknown ice.", blocking=False),
        "category_known": Check("Little of the distance is by ships of unknown category.", blocking=False),
        "days_covered": Check("Few days between the first and the last lack AIS.", blocking=False, subject="tracks"),
        "few_gaps": Check("Little distance is lost in gaps.", blocking=False, subject="tracks"),
    }
    computation = "searisk.assets.ice.exposure:sum_days"

    def skip_reason(self) -> str | None:
        return None if self.store.manifest.entries(TrackSegments.name) else NO_AIS

    def inputs(self, key: str) -> object:
        return (
            self.digests(DailyExposure, "daily_exposure"),
            self.digests(TrackSegments, "track_segments"),
            self.digests(Vessels, "vessels"),
            self.settings.seasons,
            self.settings.checks.model_dump(),
            list(filter(self.asks_for, self.checks)),
        )

    def asks_for(self, check: str) -> bool:
        """A study without ice is not about ice or ice classes, unless its settings say so."""
        is_about_ice = self.checks[check].subject is None and not self.checks[check].blocking
        return not is_about_ice or check in self.settings.checks.blocking or bool(self.of(IceGrids).records)
