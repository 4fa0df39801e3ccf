"""The event log, candidates from AIS, the fit and its checks."""

from collections.abc import Mapping
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import pyarrow as pa
import pyarrow.compute as pc

from searisk.assets.derived import DerivedStage
from searisk.assets.ice.grids import IceGrids
from searisk.assets.ice.stages import DailyExposure, DailyIceStage, IceExposure
from searisk.assets.ingest.input_stage import WholeTableInput
from searisk.assets.ingest.stages import StudyAreas
from searisk.assets.stage import WHOLE_STUDY, Check
from searisk.assets.tracks.stages import Positions, TrackSegments, TravelStage, Vessels
from searisk.warehouse.ice_field import days_consulted
from searisk.warehouse.settings.besetting import SAMPLER_SETTINGS

OBSERVATIONS = ("besetting_observations", "besetting_yearly_observations")


class EventLog(WholeTableInput):
    """The besetting events of inputs/besetting_events.csv."""

    name = "event_log"
    tables = ("event_log",)
    kind = "events"
    location = "besetting_events.csv"
    reader = "searisk.readers.tables.events:read_events"
    other_suffixes = (".xlsx",)

    def read_settings(self, path: Path) -> object:
        return self.settings.besetting.date_order

    def reader_options(self, scratch: Path, origin: Path) -> tuple[object, ...]:
        return (self.settings.besetting.date_order,)


class EventReview(EventLog):
    """The user's decisions on candidate events, in inputs/besetting_review.csv."""

    name = "event_review"
    kind = "review"
    location = "besetting_review.csv"
    reader = "searisk.readers.tables.events:read_review"


class SlowSteps(TravelStage, DailyIceStage):
    """Where ships make little way in close ice, away from land and neither moored nor at anchor."""

    name = "slow_steps"
    tables = ("slow_steps",)
    after = (Positions, TrackSegments, IceGrids)
    computation = "searisk.assets.besetting.slow_steps:find_slow_steps"

    def skip_reason(self) -> str | None:
        if not self.settings.besetting_candidates.enabled:
            return "It is switched off under [besetting_candidates]."
        return super().skip_reason() or (None if self.ice.entries else "There is no sea ice in inputs/ice.")

    def inputs(self, key: str) -> object:
        return self.travel_inputs(key), self.ice_digests(key), self._rules

    @cached_property
    def _rules(self) -> object:
        used = {"max_manoeuvre_kn", "min_ice_percent", "min_land_distance_nm"}
        return self.settings.besetting_candidates.model_dump(include=used), self.settings.ice.model_dump()


class BesettingCandidates(DerivedStage):
    """Ships that lay still or only drifted in close ice, for a user to review. They enter no fit by themselves."""

    name = "besetting_candidates"
    tables = ("besetting_candidates",)
    after = (SlowSteps, Vessels, StudyAreas, EventLog, EventReview)
    computation = "searisk.assets.besetting.candidates:list_candidates"

    def skip_reason(self) -> str | None:
        return self.of(SlowSteps).skip_reason()

    def inputs(self, key: str) -> object:
        return (
            self.digests(SlowSteps, "slow_steps"),
            self.digests(Vessels, "vessels"),
            [self.of(stage).digests() for stage in (StudyAreas, EventLog, EventReview)],
            self.settings.besetting_candidates.model_dump(),
        )


class BesettingObservations(DerivedStage):
    """Besetting events with their ice, area and category, set against the miles that their log covers."""

    name = "besetting_observations"
    tables = ("besetting_observations", "besetting_events", "besetting_coverage", "besetting_yearly_observations")
    after = (EventLog, EventReview, IceGrids, StudyAreas, DailyExposure, Vessels, IceExposure)
    version = 2
    computation = "searisk.assets.besetting.observations:observe"

    def skip_reason(self) -> str | None:
        entries, settings = self.store.manifest.entries, self.settings.besetting
        if not entries(EventLog.name) and not self.review.num_rows:
            return "There is no readable event log in inputs/besetting_events.csv."
        if not entries(IceExposure.name):
            return "There is no AIS to set the events against."
        if not entries(IceGrids.name):
            return "There is no sea ice in inputs/ice."
        if not self.watched.num_rows and not (settings.log_start and settings.log_end):
            return "The event log is empty. If no ship was beset, set besetting.log_start and besetting.log_end."
        return None

    def inputs(self, key: str) -> object:
        ice = self.of(IceGrids)
        return (
            [self.of(stage).digests() for stage in (EventLog, EventReview)],
            [ice.digests(days_consulted(day, self.settings.ice)) for day in self._event_days],
            self.digests(Positions, "fixes", self.days_around_events),
            self.digests(TrackSegments, "track_segments"),
            self.settings.ais.max_gap_h,
            self.of(StudyAreas).digests(),
            self.digests(DailyExposure, "daily_exposure"),
            self.digests(Vessels, "vessels"),
            self.digests(IceExposure, "ais_coverage"),
            self.settings.model_dump(include={"ice", "vessels"}),
            self.settings.besetting_candidates.min_ice_percent,
            self.settings.besetting.model_dump(exclude={"distances_nm", "model_checks", *SAMPLER_SETTINGS}),
        )

    @cached_property
    def _event_days(self) -> list[date]:
        return sorted(
            {time.date() for rows in (self.log, self.review) for time in rows["time"].drop_null().to_pylist()}
        )

    @property
    def days_around_events(self) -> list[str]:
        return sorted({str(day + timedelta(days=offset)) for day in self._event_days for offset in (-1, 0, 1)})

    @cached_property
    def log(self) -> pa.Table:
        return self.of(EventLog).rows().filter(pc.field("confirmed"))

    @cached_property
    def review(self) -> pa.Table:
        return self.of(EventReview).rows().filter(pc.field("confirmed").is_valid())

    @property
    def watched(self) -> pa.Table:
        """The rows that show which years were watched. One confirmed candidate must not lengthen a log."""
        return self.log if self.log.num_rows else self.review


class BesettingProbability(DerivedStage):
    """The hierarchical Poisson model of Vanhatalo et al. (2021), fitted with Stan."""

    name = "besetting_probability"
    tables = (
        "besetting_probability", "besetting_rates", "besetting_rates_by_area", "besetting_parameters",
        "besetting_diagnostics", "besetting_draws",
    )  # fmt: skip
    after = (BesettingObservations,)
    checks: ClassVar[Mapping[str, Check]] = {
        "rhat": Check("The chains agree."),
        "effective_sample_size": Check("There are enough independent draws."),
        "divergences": Check("No transition diverged."),
    }
    computation = "searisk.assets.besetting.fit:fit_observations"
    release_files = "searisk.assets.besetting.fit:write_draws"

    def skip_reason(self) -> str | None:
        part = self.store.part(BesettingObservations.name, WHOLE_STUDY, "besetting_observations")
        if part is None:
            return "There is nothing to fit."
        if not part.rows:
            return "The event log covers no miles of known ice and category; see besetting_coverage."
        statuses = self.read(BesettingObservations, "besetting_events")["status"].to_pylist()
        if statuses and "used" not in statuses:
            # Fitting no events would publish "no risk" from a log that says otherwise.
            return "None of the logged events can be set against miles travelled; see besetting_events."
        return None

    def inputs(self, key: str) -> object:
        observations = self.digests(BesettingObservations, "besetting_observations")
        return observations, self.settings.besetting.model_dump(include={"distances_nm", *SAMPLER_SETTINGS})


class BesettingChecks(DerivedStage):
    """Whether the model reproduces its data, leans on its prior, and predicts each year from the others."""

    name = "besetting_checks"
    tables = ("besetting_predictive_check", "besetting_prior_sensitivity", "besetting_year_prediction")
    after = (BesettingObservations, BesettingProbability)
    checks: ClassVar[Mapping[str, Check]] = {
        "counts_reproduced": Check("The model could have given the counts of events.", blocking=False),
        "prior_insensitive": Check("The other reading of the paper's prior gives the same rates.", blocking=False),
        "years_predicted": Check("Each year's events follow from the other years.", blocking=False),
    }
    version = 2
    computation = "searisk.assets.besetting.checks:check_model"

    def skip_reason(self) -> str | None:
        if not self.settings.besetting.model_checks:
            return "besetting.model_checks is off."
        results = self.of(BesettingProbability).check_results().values()
        return None if results and all(result.passed for result in results) else "There is no fit to check."

    def inputs(self, key: str) -> object:
        return (
            self.digests(BesettingProbability, "besetting_draws"),
            [self.digests(BesettingObservations, name) for name in OBSERVATIONS],
            self.settings.besetting.model_dump(include=SAMPLER_SETTINGS),
        )
