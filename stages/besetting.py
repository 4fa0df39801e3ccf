"""Besetting in ice: the data of the model, and its fit."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar

import pyarrow as pa

from searisk.stages.base import WHOLE_STUDY, Check, DerivedStage, Output, info, warning
from searisk.stages.exposure import DailyExposure, IceExposure
from searisk.stages.inputs import EventLog, IceGrids, StudyAreas
from searisk.stages.vessels import Vessels
from searisk.traffic.ice_lookup import days_consulted
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.manifest import CheckResult, Note
from searisk.warehouse.settings.besetting import BesettingSettings

_FIT_SETTINGS = {"distances_nm", "prior_mean_sd", "engine", "draws", "seed"}


class BesettingObservations(DerivedStage):
    """Besetting events with their ice, area and category, set against the miles that their log covers."""

    name = "besetting_observations"
    group = "besetting"
    tables = ("besetting_observations", "besetting_events", "besetting_coverage")
    after = (EventLog, IceGrids, StudyAreas, DailyExposure, Vessels, IceExposure)

    def skip_reason(self) -> str | None:
        entries, settings = self.store.manifest.entries, self.settings.besetting
        if not entries(EventLog.name):
            return "There is no readable event log in inputs/besetting_events.csv."
        if not entries(IceExposure.name):
            return "There is no AIS to set the events against."
        if not entries(IceGrids.name):
            return "There is no sea ice in inputs/ice."
        if not self._log.num_rows and not (settings.log_start and settings.log_end):
            return "The event log is empty. If no ship was beset, set besetting.log_start and besetting.log_end."
        return None

    def inputs(self, key: str) -> object:
        days = sorted({time.date() for time in self._log["time"].drop_null().to_pylist()})
        ice = IceGrids(self.study, self.store)
        return (
            EventLog(self.study, self.store).digests(),
            [ice.digests(days_consulted(day, self.settings.ice)) for day in days],
            StudyAreas(self.study, self.store).digests(),
            self.digests(DailyExposure, "daily_exposure"),
            self.digests(Vessels, "vessels"),
            self.digests(IceExposure, "ais_coverage"),
            self.settings.model_dump(include={"ice", "vessels"}),
            self.settings.besetting.model_dump(exclude=_FIT_SETTINGS),
        )

    def compute(self, key: str) -> Output:
        from searisk.traffic.besetting_log import locate_events, log_coverage, set_against_exposure

        areas = StudyAreas(self.study, self.store).lookup()
        coverage = log_coverage(self._log, areas, self.settings.besetting)
        located = locate_events(self._log, areas, IceGrids(self.study, self.store).field_reader(), self.settings)
        self.expose(DailyExposure, "daily_exposure")
        self.expose(Vessels, "vessels")
        tables = set_against_exposure(self.expose(IceExposure, "ais_coverage"), located, coverage)
        covered = f"{coverage.log_start} to {coverage.log_end} in {', '.join(coverage.log_areas)}"
        return Output(tables, notes=_describe(tables, covered))

    @cached_property
    def _log(self) -> pa.Table:
        return EventLog(self.study, self.store).rows()


class BesettingProbability(DerivedStage):
    """The hierarchical Poisson model of Vanhatalo et al. (2021), fitted with Stan."""

    name = "besetting_probability"
    group = "besetting"
    tables = ("besetting_probability", "besetting_parameters", "besetting_diagnostics")
    after = (BesettingObservations,)
    checks: ClassVar[Mapping[str, Check]] = {
        "rhat": Check("The chains agree."),
        "effective_sample_size": Check("There are enough independent draws."),
        "divergences": Check("No transition diverged."),
    }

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
        return observations, self.settings.besetting.model_dump(include=_FIT_SETTINGS)

    def compute(self, key: str) -> Output:
        return fit_output(self.read(BesettingObservations, "besetting_observations"), self.settings.besetting)


def fit_output(observations: pa.Table, settings: BesettingSettings) -> Output:
    import polars as pl

    from searisk.models.besetting import fit_besetting

    try:
        fit = fit_besetting(pl.DataFrame(observations), **settings.model_dump(include=_FIT_SETTINGS - {"distances_nm"}))
    except (ValueError, RuntimeError) as error:
        raise SeariskError(f"The besetting model could not be fitted: {error}") from error
    notes = []
    if unseen := sorted(set(fit.categories) - set(fit.observations["category"])):
        notes.append(warning(f"No miles were seen for category {', '.join(unseen)}: those figures are the prior's."))
    if not fit.observations["events"].sum():
        notes.append(warning("There are no events, so the probabilities rest largely on the prior."))
    tables = {
        "besetting_probability": fit.probabilities(settings.distances_nm),
        "besetting_parameters": fit.parameters,
        "besetting_diagnostics": fit.diagnostics,
    }
    last = fit.attempts[-1]
    checks = {
        name: CheckResult(
            passed=passed,
            message=f"In attempt {last.attempt} at the besetting fit, {figures}."
            + ("" if passed else " Try more draws or another seed."),
        )
        for name, (passed, figures) in last.verdicts().items()
    }
    return Output({name: frame.to_arrow() for name, frame in tables.items()}, checks=checks, notes=notes)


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
