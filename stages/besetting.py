"""Besetting in ice: the data of the model."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from searisk.stages.base import DerivedStage, Output, info, warning
from searisk.stages.exposure import DailyExposure, IceExposure
from searisk.stages.ice_grids import IceGrids
from searisk.stages.inputs import StudyAreas
from searisk.stages.model_inputs import EventLog, EventReview
from searisk.stages.vessels import Vessels
from searisk.traffic.ice_lookup import days_consulted
from searisk.warehouse.manifest import Note
from searisk.warehouse.settings.besetting import SAMPLER_SETTINGS

_ONLY_CANDIDATES = (
    "All events are candidates from AIS, which are sought only in ice of {percent:g} % or more. "
    "The rates in looser ice are therefore too low, and so are all rates until every candidate is reviewed."
)


class BesettingObservations(DerivedStage):
    """Besetting events with their ice, area and category, set against the miles that their log covers."""

    name = "besetting_observations"
    group = "besetting"
    tables = ("besetting_observations", "besetting_events", "besetting_coverage", "besetting_yearly_observations")
    after = (EventLog, EventReview, IceGrids, StudyAreas, DailyExposure, Vessels, IceExposure)

    def skip_reason(self) -> str | None:
        entries, settings = self.store.manifest.entries, self.settings.besetting
        if not entries(EventLog.name) and not self._review.num_rows:
            return "There is no readable event log in inputs/besetting_events.csv."
        if not entries(IceExposure.name):
            return "There is no AIS to set the events against."
        if not entries(IceGrids.name):
            return "There is no sea ice in inputs/ice."
        if not self._watched.num_rows and not (settings.log_start and settings.log_end):
            return "The event log is empty. If no ship was beset, set besetting.log_start and besetting.log_end."
        return None

    def inputs(self, key: str) -> object:
        days = sorted(
            {time.date() for rows in (self._log, self._review) for time in rows["time"].drop_null().to_pylist()}
        )
        ice = IceGrids(self.study, self.store)
        return (
            [stage(self.study, self.store).digests() for stage in (EventLog, EventReview)],
            [ice.digests(days_consulted(day, self.settings.ice)) for day in days],
            StudyAreas(self.study, self.store).digests(),
            self.digests(DailyExposure, "daily_exposure"),
            self.digests(Vessels, "vessels"),
            self.digests(IceExposure, "ais_coverage"),
            self.settings.model_dump(include={"ice", "vessels"}),
            self.settings.besetting_candidates.min_ice_percent,
            self.settings.besetting.model_dump(exclude={"distances_nm", "model_checks", *SAMPLER_SETTINGS}),
        )

    def compute(self, key: str) -> Output:
        import polars as pl

        from searisk.traffic.besetting_log import locate_events, log_coverage, set_against_exposure
        from searisk.traffic.besetting_review import events_to_fit

        areas = StudyAreas(self.study, self.store).lookup()
        coverage = log_coverage(self._watched, areas, self.settings.besetting)
        events = events_to_fit(pl.DataFrame(self._log), pl.DataFrame(self._review)).to_arrow()
        located = locate_events(events, areas, IceGrids(self.study, self.store).field_reader(), self.settings)
        self.expose(DailyExposure, "daily_exposure")
        self.expose(Vessels, "vessels")
        tables = set_against_exposure(self.expose(IceExposure, "ais_coverage"), located, coverage)
        covered = f"{coverage.log_start} to {coverage.log_end} in {', '.join(coverage.log_areas)}"
        notes = _describe(tables, covered)
        if not self._log.num_rows and self._review.num_rows:
            percent = self.settings.besetting_candidates.min_ice_percent
            notes.append(warning(_ONLY_CANDIDATES.format(percent=percent)))
        return Output(tables, notes=notes)

    @cached_property
    def _log(self) -> pa.Table:
        return EventLog(self.study, self.store).rows().filter(pc.field("confirmed"))

    @cached_property
    def _review(self) -> pa.Table:
        return EventReview(self.study, self.store).rows().filter(pc.field("confirmed").is_valid())

    @property
    def _watched(self) -> pa.Table:
        """The rows that show which years were watched. One confirmed candidate must not lengthen a log."""
        return self._log if self._log.num_rows else self._review


def _describe(tables: Mapping[str, pa.Table], covered: str) -> list[Note]:
    miles = {row["status"]: row["distance_nm"] for row in tables["besetting_coverage"].to_pylist()}
    events = Counter(tables["besetting_events"]["status"].to_pylist())
    used_events, used_nm = events.pop("used", 0), miles.pop("used", 0.0)
    notes = [
        info(
            f"The event log is taken to cover {covered}. The fit sets {used_events:,} events against "
            f"{used_nm:,.0f} NM; {sum(miles.values()):,.0f} NM are left out (see besetting_coverage)."
        )
    ]
    if events:
        reasons = ", ".join(f"{count} {status}" for status, count in sorted(events.items()))
        notes.append(warning(f"Events left out of the fit: {reasons} (see besetting_events)."))
    return notes
