"""Bringing a study up to date: find what is stale, and materialize only that."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

import duckdb
import pyarrow as pa

from searisk.assets.ingest.mending import Examination, mark_verified, require_no_loss
from searisk.assets.ingest.stages import AisReports
from searisk.assets.machinery import WHOLE_STUDY, Stage, some_of
from searisk.assets.machinery.catalog import DAILY_STAGES, INPUT_STAGES, RESULT_STAGES, STAGES
from searisk.assets.release.raw_files import delete_raw
from searisk.assets.release.stages import Release
from searisk.assets.release.upkeep import tidy_releases
from searisk.assets.sources.stages import FETCHED, NO_ROOM, Day, Sources
from searisk.assets.tracks.stages import Positions
from searisk.pipelines.alerts.ledger import AlertLedger
from searisk.pipelines.watch import inputs_mark, record_up_to_date
from searisk.warehouse.errors import DamagedStoreError, SeariskError
from searisk.warehouse.releases.versions import latest_version
from searisk.warehouse.seasons import Period
from searisk.warehouse.store import Store
from searisk.warehouse.store.lock import study_lock
from searisk.warehouse.store.views import refresh_warehouse
from searisk.warehouse.study import Study

if TYPE_CHECKING:
    from searisk.pipelines.launcher import Launcher, Parent

# Passing over this many idle months costs Dagster less than starting another run.
_IDLE_MONTHS = 5


@dataclass(frozen=True)
class Outcome:
    files_read: Sequence[str]
    days_recomputed: Sequence[str]
    published: str | None

    def reached(self, periods: Sequence[Period]) -> bool:
        return any(str(first) <= day <= str(last) for day in self.days_recomputed for first, last in periods)


def update_study(
    study: Study,
    *,
    strict: bool = False,
    redo: Sequence[Period] = (),
    announce: Callable[[str], object] = print,
    parent: "Parent | None" = None,
) -> Outcome:
    """With `strict`, a refused file stops the run before anything is published. Days in `redo` count as stale."""
    alerts = AlertLedger(study.root, announce)
    with study_lock(study, announce), ExitStack() as stack:
        # The settings may have changed while this run waited for its turn.
        study = replace(study, settings=alerts.open_study().settings)
        stack.enter_context(alerts.watching(study))
        mark = inputs_mark(study)
        _mend(study, announce, thorough=False)
        _invalidate(study, redo)
        _retry_failures(study)
        before, version = Store(study.store).manifest, latest_version(study)
        try:
            _Update(study, stack, parent).run(strict)
        except (SeariskError, OSError, duckdb.Error, pa.ArrowException) as error:
            # Damage that left no time stamp shows only when a file is read.
            if not _may_be_damage(error) or not _mend(study, announce, thorough=True):
                raise
            _Update(study, stack, parent).run(strict)
        mark_verified(study)
        record_up_to_date(study, mark)
        after = Store(study.store).manifest
        files = [
            name
            for name, record in after.files.items()
            if name not in before.files or before.files[name].attempt != record.attempt
        ]
        days = {
            day
            for stage in DAILY_STAGES
            for day, entry in after.entries(stage.name).items()
            if entry != before.entries(stage.name).get(day)
        }
        return Outcome(files, sorted(days), latest_version(study) if latest_version(study) != version else None)


def fetch_sources(study: Study, announce: Callable[[str], object], again: Sequence[Period]) -> list[str]:
    """Asks for every day that is missing, and for those of `again`. Returns the files that came."""
    with study_lock(study, announce), ExitStack() as stack:
        _mend(study, announce, thorough=False)
        sources = Sources(study, Store(study.store))
        sources.ask_again([(date.min, date.max)])
        sources.ask_again(again, fetched_too=True)
        sources.store.commit()
        due = sources.due()
        _Update(study, stack, None).fetch()
        sources = Sources(study, Store(study.store))
        return [day.file for day in due if sources.facts(day)["status"] == FETCHED]


def to_fetch_again(study: Study, store: Store) -> dict[Day, str]:
    """The days whose deleted files would now be read differently. A source is asked once for each such change."""
    sources = Sources(study, store)
    outdated = AisReports(study, store).outdated()
    marks = ((day, outdated.get(sources.facts(day).get("file", ""))) for day in (sources.days() if outdated else ()))
    return {day: mark for day, mark in marks if mark and mark != sources.facts(day).get("asked_for")}


def _mend(study: Study, announce: Callable[[str], object], *, thorough: bool) -> bool:
    """Whether files were damaged."""
    examination = Examination(study, thorough)
    examination.mend()
    if faults := list(examination.faults()):
        announce(f"Mending the study: {some_of(faults)}.")
    return bool(examination.damaged)


def _may_be_damage(error: BaseException | None) -> bool:
    kinds = DamagedStoreError, OSError, duckdb.Error, pa.ArrowException
    return error is not None and (isinstance(error, kinds) or _may_be_damage(error.__cause__))


def _invalidate(study: Study, periods: Sequence[Period]) -> None:
    if periods:
        store = Store(study.store)
        for stage in (kind(study, store) for kind in DAILY_STAGES):
            stage.invalidate(
                day for day in stage.entries if any(str(first) <= day <= str(last) for first, last in periods)
            )
        Sources(study, store).ask_again(periods)
        store.commit()


def _retry_failures(study: Study) -> None:
    """An error, such as a lack of memory, may have passed. A failed check would only fail again."""
    store = Store(study.store)
    for stage in (kind(study, store) for kind in (*DAILY_STAGES, *RESULT_STAGES)):
        if keys := [key for key, entry in stage.entries.items() if entry.failure and not entry.checks]:
            stage.invalidate(keys)
            store.commit()


class _Update:
    def __init__(self, study: Study, stack: ExitStack, parent: "Parent | None") -> None:
        self._study, self._stack, self._parent = study, stack, parent
        self._store = Store(study.store)
        # A study's first run shows every asset, also those that are skipped.
        self._reached: set[type[Stage]] = set() if self._store.manifest.stages else {*STAGES}

    def run(self, strict: bool) -> None:
        try:
            self._materialize(strict)
        except SeariskError:
            with suppress(duckdb.Error):  # A view of a file that is lost.
                self._tidy()
            raise
        self._tidy(self._study.settings.releases.keep)

    def fetch(self) -> None:
        if not self._study.offline and (again := to_fetch_again(self._study, self._store)):
            sources = Sources(self._study, self._store)
            for day, settings_mark in again.items():
                sources.record(day, **sources.facts(day) | {"again": True, "asked_for": settings_mark})
            self._store.commit()
        if self._stale([Sources]) or (Sources in self._reached and not self._store.manifest.stages):
            self._launch("fetch_sources")

    def _materialize(self, strict: bool) -> None:
        self.fetch()
        self._publish(strict)
        # Deleting makes room for the days that found none, and the ledger has to learn of it.
        while delete_raw(self._study, self._store):
            self._reached.clear()
            if any(cause == NO_ROOM for _, _, cause in Sources(self._study, self._store).lacking()):
                self.fetch()
            self._publish(strict)

    def _publish(self, strict: bool) -> None:
        self._read_inputs()
        refusals = [
            f"{name}: {cause}"
            for stage in INPUT_STAGES
            for name, cause in stage(self._study, self._store).refusals().items()
        ]
        if strict and refusals:
            raise SeariskError("Nothing was published, as files were refused.\n" + "\n".join(sorted(refusals)))
        # A change can reach over the end of a month, which shows only once that month is done.
        while days := self._stale(DAILY_STAGES):
            months = {day[:7] for day in (*days, *Positions(self._study, self._store).keys())}
            for first, last in month_ranges(days):
                self._launch("process_months", [month for month in months if first <= month <= last])
        if self._stale(RESULT_STAGES) or self._stale([Release]):
            self._launch("publish_results")

    def _read_inputs(self) -> None:
        for stage in INPUT_STAGES:
            stage(self._study, self._store).refresh_stamps()
        if self._stale(INPUT_STAGES):
            self._launch("read_inputs")
        require_no_loss(self._study, self._store)

    def _tidy(self, keep: int | None = None) -> None:
        store = Store(self._study.store)
        tidy_releases(self._study.releases, keep)
        refresh_warehouse(self._study, store)
        store.collect_garbage()

    def _stale(self, stages: Iterable[type[Stage]]) -> list[str]:
        """Also notes which stages this run has to reach: Dagster takes its time over each, with work or without."""
        keys = {stage: stage(self._study, self._store).stale() or self._blocks(stage) for stage in stages}
        every: tuple[type[Stage], ...] = (*STAGES, Release)
        for stage in every:
            if keys.get(stage) or (self._reached.intersection(stage.after) and not self._stays_skipped(stage)):
                self._reached.add(stage)
        return [key for own in keys.values() for key in own]

    def _blocks(self, kind: type[Stage]) -> list[str]:
        """A check that still stops the release fails again at its own asset, and not only at the end."""
        if kind.daily or kind is Release or not self._study.settings.checks.blocking:
            return []
        return [WHOLE_STUDY] * bool(Release(self._study, self._store).stopped_by(kind(self._study, self._store)))

    def _stays_skipped(self, kind: type[Stage]) -> bool:
        """Whether it lacks something that this run will not bring."""
        stage = kind(self._study, self._store)
        settled = [read for read in kind.declared if read.stage not in self._reached]
        return not stage.entries and any(read.lack(stage.scope(WHOLE_STUDY)) for read in settled)

    def _launch(self, job: str, months: Sequence[str] = ()) -> None:
        self._launcher.run(job, self._reached, months)
        self._store = Store(self._study.store)

    @cached_property
    def _launcher(self) -> "Launcher":
        from searisk.pipelines.launcher import launcher

        return self._stack.enter_context(launcher(self._study, self._parent))


def month_ranges(days: Iterable[str]) -> list[tuple[str, str]]:
    """First and last months of the runs that cover these days."""
    ranges: list[tuple[str, str]] = []
    for month in sorted({day[:7] for day in days}):
        if ranges and _month_number(month) - _month_number(ranges[-1][1]) <= _IDLE_MONTHS + 1:
            ranges[-1] = (ranges[-1][0], month)
        else:
            ranges.append((month, month))
    return ranges


def _month_number(month: str) -> int:
    return int(month[:4]) * 12 + int(month[5:])
