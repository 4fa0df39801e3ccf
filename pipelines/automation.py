"""The jobs that bring a whole study up to date, with their schedule and sensor."""

import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import dagster as dg

from searisk.pipelines.summary import summary_lines
from searisk.pipelines.update import update_study
from searisk.pipelines.watch import inputs_mark, is_up_to_date
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.seasons import Period, periods_of
from searisk.warehouse.settings.operation import OperationSettings
from searisk.warehouse.store.lock import is_locked
from searisk.warehouse.study import Study, open_study

_MARK_TAG = "searisk/inputs"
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


@dg.op
def bring_up_to_date(context: dg.OpExecutionContext, study: dg.ResourceParam[Study]) -> None:
    _update(context, study, ())


@dg.op
def recompute_period(context: dg.OpExecutionContext, config: BackfillConfig, study: dg.ResourceParam[Study]) -> None:
    days = (date.fromisoformat(text) if text else None for text in (config.first_day, config.last_day))
    _update(context, study, periods_of([config.season] if config.season else (), *days, seasons=study.settings.seasons))


@dg.job(description="What `searisk run` does. It starts a run of the other jobs for each piece of work that is stale.")
def run_study() -> None:
    bring_up_to_date()


@dg.job(description="What `searisk backfill` does. Name the season or the days in the launchpad.")
def backfill() -> None:
    recompute_period()


def daily_schedule(settings: OperationSettings) -> dg.ScheduleDefinition:
    return dg.ScheduleDefinition(
        name="scheduled_run",
        job=run_study,
        cron_schedule=settings.cron,
        execution_timezone="UTC",
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )


def change_sensor(folder: Path, settings: OperationSettings) -> dg.SensorDefinition:
    @dg.sensor(
        job=run_study,
        minimum_interval_seconds=settings.sensor_interval_s,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def inputs_changed(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Runs the study when its inputs or settings have changed and come to rest, and again after a failure."""
        try:
            return judge(_unattended(open_study(folder)), context.instance, time.time())
        except SeariskError as error:
            # A failed tick shows in the UI, where a skipped one would look like calm.
            raise dg.Failure(str(error)) from error

    return inputs_changed


def judge(study: Study, instance: dg.DagsterInstance, now: float) -> dg.RunRequest | dg.SkipReason:
    """A request has no run key: a failed run would use it up."""
    if is_locked(study) or _has_live_run(instance, now):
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


def _has_live_run(instance: dg.DagsterInstance, now: float) -> bool:
    """Call it while the study is not locked. Runs that died with their machine are marked as failed."""
    live = False
    for record in instance.get_run_records(dg.RunsFilter(statuses=_AT_WORK)):
        last = instance.get_records_for_run(record.dagster_run.run_id, limit=1, ascending=False).records
        if now - (last[0].timestamp if last else record.update_timestamp.timestamp()) < _DEAD_AFTER_S:
            live = True
        else:
            instance.report_run_failed(record.dagster_run, "Its process has gone.")
    return live or bool(instance.get_runs_count(dg.RunsFilter(statuses=_WAITING)))


def _unattended(study: Study) -> Study:
    return replace(study, settle_s=study.settings.operation.settle_s)


def _update(context: dg.OpExecutionContext, study: Study, redo: Sequence[Period]) -> None:
    try:
        # The sensor would start a run for every line that a receiver adds, so those wait for the schedule.
        study = replace(_unattended(study), reads_growing=_MARK_TAG not in context.run.tags)
        outcome = update_study(study, redo=redo, announce=context.log.info, instance=context.instance)
    except SeariskError as error:
        raise dg.Failure(str(error)) from error
    for label, text in summary_lines(study, outcome, verbose=True):
        (context.log.warning if label == "Warning" else context.log.info)(f"{label}: {text}")
