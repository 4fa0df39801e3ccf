"""The event log, candidates from AIS, the fit and its checks."""

from collections.abc import Mapping
from typing import ClassVar

import pyarrow as pa
import pyarrow.compute as pc

from searisk.assets.ice.grids import ICE, NEEDS_ICE
from searisk.assets.ice.stages import DailyExposure, IceExposure
from searisk.assets.ingest.input_stage import WholeTableInput
from searisk.assets.ingest.stages import AREAS
from searisk.assets.machinery import Check, DerivedStage, Excerpt, Given, Setting, Tables
from searisk.assets.tracks.stages import TRAVEL, VESSELS, DailyStage, Positions, TrackSegments
from searisk.warehouse.settings.besetting import SAMPLER_SETTINGS

_NO_MILES = "The event log covers no miles of known ice and category; see besetting_coverage."
_NO_EVENTS = "None of the logged events can be set against miles travelled; see besetting_events."
OBSERVATIONS = ("besetting_observations", "besetting_yearly_observations")


class EventLog(WholeTableInput):
    """The besetting events of inputs/besetting_events.csv."""

    name = "event_log"
    kind = "events"
    location = "besetting_events.csv"
    reader = "searisk.readers.tables.events:read_events"
    reads = ("besetting.date_order",)
    other_suffixes = (".xlsx",)


class EventReview(EventLog):
    """The user's decisions on candidate events, in inputs/besetting_review.csv."""

    name = "event_review"
    kind = "review"
    location = "besetting_review.csv"
    reader = "searisk.readers.tables.events:read_review"


EVENTS = (Tables(EventLog), Tables(EventReview))
LOG_COVERAGE = ("besetting.log_start", "besetting.log_end", "besetting.log_areas")
_SAMPLER = tuple(f"besetting.{name}" for name in sorted(SAMPLER_SETTINGS))


def logged(given: Given) -> pa.Table:
    return given.rows("event_log").filter(pc.field("confirmed"))


def reviewed(given: Given) -> pa.Table:
    return given.rows("event_review").filter(pc.field("confirmed").is_valid())


def watched(given: Given) -> pa.Table:
    """The rows that show which years were watched. One confirmed candidate must not lengthen a log."""
    return logged(given) or reviewed(given)


class SlowSteps(DailyStage):
    """Where ships make little way in close ice, away from land and neither moored nor at anchor."""

    name = "slow_steps"
    reads = (
        Setting("besetting_candidates.enabled", needed="It is switched off under [besetting_candidates]."),
        TRAVEL,
        NEEDS_ICE,
        ICE,
        "besetting_candidates.max_manoeuvre_kn",
        "besetting_candidates.min_ice_percent",
        "besetting_candidates.min_land_distance_nm",
    )  # fmt: skip
    computation = "searisk.assets.besetting.slow_steps:find_slow_steps"


class BesettingCandidates(DerivedStage):
    """Ships that lay still or only drifted in close ice, for a user to review. They enter no fit by themselves."""

    name = "besetting_candidates"
    reads = (Tables(SlowSteps, needed=True), VESSELS, AREAS, EVENTS, "besetting_candidates")
    computation = "searisk.assets.besetting.candidates:list_candidates"


class BesettingObservations(DerivedStage):
    """Besetting events with their ice, area and category, set against the miles that their log covers."""

    name = "besetting_observations"
    tables = (
        "besetting_observations", "besetting_events", "besetting_coverage", "besetting_yearly_observations",
        "besetting_class_observations", "besetting_passages",
    )  # fmt: skip
    reads = (
        Tables(IceExposure, "ais_coverage", needed="There is no AIS to set the events against."),
        Tables(DailyExposure),
        Tables(Positions, "fixes"),
        Tables(TrackSegments, "track_segments"),
        EVENTS,
        NEEDS_ICE,
        ICE,
        AREAS,
        VESSELS,
        LOG_COVERAGE,
        "besetting.event_concentration",
        "besetting.by_ice_class",
        "besetting_candidates.min_ice_percent",
        "ais.max_gap_h",
        "vessels",
    )  # fmt: skip
    version = 3
    computation = "searisk.assets.besetting.observations:observe"

    def skip_reason(self) -> str | None:
        given, settings = self.given, self.settings.besetting
        if not given.parts("event_log") and not reviewed(given):
            return "There is no readable event log in inputs/besetting_events.csv."
        if reason := super().skip_reason():
            return reason
        if not watched(given) and not (settings.log_start and settings.log_end):
            return "The event log is empty. If no ship was beset, set besetting.log_start and besetting.log_end."
        return None


def _has_usable_events(data: BesettingObservations) -> bool:
    """Fitting no events would publish "no risk" from a log that says otherwise."""
    statuses = data.output("besetting_events")["status"].to_pylist()
    return not statuses or "used" in statuses


class BesettingProbability(DerivedStage):
    """The hierarchical Poisson model of Vanhatalo et al. (2021), fitted with Stan."""

    name = "besetting_probability"
    tables = (
        "besetting_probability", "besetting_rates", "besetting_rates_by_area", "besetting_parameters",
        "besetting_diagnostics", "besetting_draws",
    )  # fmt: skip
    reads = (
        Tables(BesettingObservations, "besetting_observations", needed="There is nothing to fit."),
        Tables(BesettingObservations, "besetting_passages"),
        Excerpt(BesettingObservations, lambda data: bool(data.output("besetting_observations")), needed=_NO_MILES),
        Excerpt(BesettingObservations, _has_usable_events, needed=_NO_EVENTS),
        _SAMPLER,
        "besetting.distances_nm",
        "study.synthetic",
    )  # fmt: skip
    checks: ClassVar[Mapping[str, Check]] = {
        "rhat": Check("The chains agree."),
        "effective_sample_size": Check("There are enough independent draws."),
        "divergences": Check("No transition diverged."),
    }
    version = 3
    computation = "searisk.assets.besetting.fit:fit_observations"
    release_files = "searisk.assets.besetting.fit:write_draws"


DRAWS = Tables(BesettingProbability, "besetting_draws", "besetting_rates")


def _is_sound(fit: BesettingProbability) -> bool:
    results = fit.check_results().values()
    return bool(results) and all(result.passed for result in results)


class BesettingByIceClass(DerivedStage):
    """The besetting model with the ice classes within their categories."""

    name = "besetting_by_ice_class"
    tables = ("besetting_by_ice_class", "besetting_class_draws")
    reads = (
        Setting("besetting.by_ice_class", needed="besetting.by_ice_class is off."),
        Excerpt(BesettingProbability, _is_sound, needed="There is no fit by category."),
        Tables(BesettingObservations, "besetting_class_observations", needed=True),
        _SAMPLER,
    )  # fmt: skip
    checks = BesettingProbability.checks
    computation = "searisk.assets.besetting.by_ice_class:fit_classes"


CLASS_DRAWS = Tables(BesettingByIceClass)


class BesettingChecks(DerivedStage):
    """Whether the model reproduces its data, leans on its prior, and predicts each year from the others."""

    name = "besetting_checks"
    tables = ("besetting_predictive_check", "besetting_prior_sensitivity", "besetting_year_prediction")
    reads = (
        Setting("besetting.model_checks", needed="besetting.model_checks is off."),
        Excerpt(BesettingProbability, _is_sound, needed="There is no fit to check."),
        Tables(BesettingObservations, *OBSERVATIONS),
        DRAWS,
        _SAMPLER,
    )  # fmt: skip
    checks: ClassVar[Mapping[str, Check]] = {
        "counts_reproduced": Check("The model could have given the counts of events.", blocking=False),
        "prior_insensitive": Check("The other reading of the paper's prior gives the same rates.", blocking=False),
        "years_predicted": Check("Each year's events follow from the other years.", blocking=False),
    }
    version = 2
    computation = "searisk.assets.besetting.checks:check_model"
