"""The jobs that bring a whole study up to date, with their schedule and sensor."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import dagster as dg

from searisk.assets.machinery.dagster_adapter import Names
from searisk.pipelines.alerts.ledger import AlertLedger
from searisk.pipelines.jobs import JOBS
from searisk.pipelines.launcher import SEASON_TAG, Parent
from searisk.pipelines.summary import summary_lines
from searisk.pipelines.update import update_study
from searisk.pipelines.watch import inputs_mark, is_up_to_date
from searisk.warehouse.errors import SeariskError, UsageError
from searisk.warehouse.seasons import Period, periods_of
from searisk.warehouse.settings.operation import OperationSettings
from searisk.warehouse.store.lock import is_locked
from searisk.warehouse.study import Study

_MARK_TAG, _STUDY_TAG, _PARENT_TAG = "searisk/inputs", "searisk/study", "searisk/parent"
_LAUNCHED_BY = ("dagster/sensor_name", "dagster/schedule_name")
_JOBS = ("run_study", *JOBS)
_WAITING = [dg.DagsterRunStatus.QUEUED]
_AT_WORK = [
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
    dg.DagsterRunStatus.CANCELING,
]
# A live run holds the study's lock, but for its start and the moments between its steps.
_DEAD_AFTER_S = 120
_LONGEST_WAIT_S = 3600


class BackfillConfig(dg.Config):
    """A season such as 2016-spring, or a first and a last day as YYYY-MM-DD."""

    season: str = ""
    first_day: str = ""
    last_day: str = ""

    def periods(self, study: Study) -> list[Period]:
        try:
            first, last = (date.fromisoformat(text) if text else None for text in (self.first_day, self.last_day))
        except ValueError as error:
            raise UsageError(f"A day is written as YYYY-MM-DD: {error}.") from error
        return periods_of([self.season] if self.season else (), first, last, seasons=study.settings.seasons)


@dataclass(frozen=True)
class Automation:
    folder: Path
    names: Names

    def definitions(self, settings: OperationSettings) -> dg.Definitions:
        name, tags = self.names.of, {_STUDY_TAG: str(self.folder)}

        @dg.op(name=name("bring_up_to_date"))
        def bring_up_to_date(context: dg.OpExecutionContext) -> None:
            self._update(context, None)

        @dg.op(name=name("recompute_period"))
        def recompute_period(context: dg.OpExecutionContext, config: BackfillConfig) -> None:
            self._update(context, config)

        @dg.job(name=name("run_study"), executor_def=dg.in_process_executor, run_tags=tags)
        def run_study() -> None:
            """What `searisk run` does. It starts a run of the other jobs for each piece of work that is stale."""
            bring_up_to_date()

        @dg.job(name=name("backfill"), executor_def=dg.in_process_executor, run_tags=tags)
        def backfill() -> None:
            """What `searisk backfill` does. Name the season or the days in the launchpad."""
            recompute_period()

        @dg.sensor(
            name=name("inputs_changed"),
            job=run_study,
            minimum_interval_seconds=settings.sensor_interval_s,
            default_status=dg.DefaultSensorStatus.RUNNING,
        )
        def inputs_changed(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
            """Runs the study when its inputs or settings have changed and come to rest, and again after a failure."""
            alerts = AlertLedger(self.folder, context.log.warning)
            try:
                alerts.between_runs(study := alerts.open_study())
                return judge(_unattended(study), context.instance, time.time())
            except SeariskError as error:
                # A failed tick shows in the UI, where a skipped one would look like calm.
                raise dg.Failure(str(error)) from error

        schedule = dg.ScheduleDefinition(
            name=name("scheduled_run"),
            job=run_study,
            cron_schedule=settings.cron,
            execution_timezone="UTC",
            default_status=dg.DefaultScheduleStatus.RUNNING,
        )
        return dg.Definitions(jobs=[run_study, backfill], schedules=[schedule], sensors=[inputs_changed])

    def _update(self, context: dg.OpExecutionContext, period: BackfillConfig | None) -> None:
        if period and period.season:
            context.instance.add_run_tags(context.run.run_id, {SEASON_TAG: period.season})
        try:
            study = AlertLedger(self.folder, context.log.warning).open_study()
            redo = period.periods(study) if period else []
            if {_MARK_TAG, *_LAUNCHED_BY} & set(context.run.tags):
                # The sensor would start a run for every line that a receiver adds, so those wait for the schedule.
                study = replace(_unattended(study), reads_growing=_MARK_TAG not in context.run.tags)
            outcome = update_study(study, redo=redo, announce=context.log.info, parent=self._parent(context))
        except SeariskError as error:
            raise dg.Failure(str(error)) from error
        for label, text in summary_lines(study, outcome, verbose=True):
            (context.log.warning if label == "Warning" else context.log.info)(f"{label}: {text}")
        if redo and not outcome.reached(redo):
            raise dg.Failure("The study has no AIS in the period to backfill.")

    def _parent(self, context: dg.OpExecutionContext) -> Parent:
        run = context.run

        def on_launch(what: str, run_id: str) -> None:
            context.log.info(f"Starting {what}, as run {run_id}.")

        # Dagster shows a run as the sensor's or the schedule's by these tags, and groups runs by their root.
        tags = {name: value for name, value in run.tags.items() if name in _LAUNCHED_BY}
        tags |= dict.fromkeys((_PARENT_TAG, "dagster/parent_run_id", "dagster/root_run_id"), run.run_id)
        return Parent(context.instance, self.names, tags | {_STUDY_TAG: str(self.folder)}, on_launch)


def judge(study: Study, instance: dg.DagsterInstance, now: float) -> dg.RunRequest | dg.SkipReason:
    """A request has no run key: a failed run would use it up."""
    if is_locked(study) or _has_live_run(study, instance, now):
        return dg.SkipReason("A run is at work.")
    mark = inputs_mark(study)
    if is_up_to_date(study, mark):
        return dg.SkipReason("Nothing has changed and come to rest since the last run.")
    failures = instance.get_run_records(
        dg.RunsFilter(tags={_MARK_TAG: mark}, statuses=[dg.DagsterRunStatus.FAILURE]), limit=12
    )
    if failures:
        wait_s = min(study.settings.operation.retry_s * 2 ** (len(failures) - 1), _LONGEST_WAIT_S)
        if (left_s := failures[0].update_timestamp.timestamp() + wait_s - now) > 0:
            return dg.SkipReason(f"The last run failed. The next try is in {left_s:.0f} s, or when something changes.")
    return dg.RunRequest(tags={_MARK_TAG: mark})


def _has_live_run(study: Study, instance: dg.DagsterInstance, now: float) -> bool:
    """Call it while the study is not locked. Runs that died with their machine are marked as failed."""

    def own_runs(statuses: Sequence[dg.DagsterRunStatus]) -> list[dg.RunRecord]:
        """A deployment may hold other studies, and the user's own jobs."""
        runs = ((one, one.dagster_run) for one in instance.get_run_records(dg.RunsFilter(statuses=statuses)))
        return [
            record
            for record, run in runs
            if run.tags.get(_STUDY_TAG) == str(study.root) or (_STUDY_TAG not in run.tags and run.job_name in _JOBS)
        ]

    live = False
    for record in own_runs(_AT_WORK):
        last = instance.get_records_for_run(record.dagster_run.run_id, limit=1, ascending=False).records
        if now - (last[0].timestamp if last else record.update_timestamp.timestamp()) < _DEAD_AFTER_S:
            live = True
        else:
            instance.report_run_failed(record.dagster_run, "Its process has gone.")
    return live or bool(own_runs(_WAITING))


def _unattended(study: Study) -> Study:
    return replace(study, settle_s=study.settings.operation.settle_s)
