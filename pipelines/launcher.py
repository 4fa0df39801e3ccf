"""Running jobs in this process, on the study's own Dagster instance."""

import sqlite3
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import lru_cache
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from typing import Any
from uuid import uuid4

import dagster as dg
import duckdb
import pyarrow as pa
from sqlalchemy import QueuePool, event
from sqlalchemy.exc import DatabaseError

from searisk.assets.machinery import Stage
from searisk.assets.machinery.dagster_adapter import PLANNED_TAG, Names
from searisk.assets.release.stages import Release
from searisk.pipelines.jobs import JOBS, asset_definitions, asset_keys
from searisk.pipelines.partitions import ANY_MONTH, only_months
from searisk.pipelines.postgres import postgres_home
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.files import move_into_place, plain_alias
from searisk.warehouse.seasons import season_of_month
from searisk.warehouse.store import Store
from searisk.warehouse.study import Study

SEASON_TAG = "searisk/season"
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
_pooled_engines: ContextVar[dict[str, Any] | None] = ContextVar("pooled_engines", default=None)


def _share_sqlite_engines() -> None:
    """Dagster's event log makes an engine for each event, and so compiles its SQL anew: a third of a small run.

    Outside `_kept_open` these engines keep no connection, so one for each file behaves the same.
    """
    with suppress(ImportError, KeyError):
        log = vars(import_module("dagster._core.storage.event_log.sqlite.sqlite_event_log"))
        create_engine = log["create_engine"]
        slot: Callable[[str], list[object]] = lru_cache(maxsize=8)(lambda url: [])

        def shared_engine(url: str, **options: Any) -> object:
            if (pooled := _pooled_engines.get()) is not None:
                if url not in pooled:
                    options["connect_args"] = options.get("connect_args", {}) | {"check_same_thread": False}
                    pooled[url] = create_engine(url, **options | {"poolclass": QueuePool})
                    event.listen(pooled[url], "connect", lambda own, _: own.execute("PRAGMA synchronous = NORMAL"))
                    pooled[url].dispose = lambda: None
                return pooled[url]
            if not (engine := slot(url)):
                engine.append(create_engine(url, **options))
            return engine[0]

        log["create_engine"] = shared_engine


_share_sqlite_engines()


@contextmanager
def _kept_open() -> Iterator[None]:
    """Opening the log for each event, and flushing it to the disk, is most of what is left of Dagster's time."""
    engines: dict[str, Any] = {}
    token = _pooled_engines.set(engines)
    try:
        yield
    finally:
        _pooled_engines.reset(token)
        for engine in engines.values():
            engine.pool.dispose()


def dagster_home(study: Study) -> Path:
    """Made aside and moved into place: Dagster cannot open databases whose making was cut short."""
    home = study.store / "dagster"
    if not home.exists():
        with Store(study.store).scratch() as scratch:
            (draft := scratch / home.name).mkdir()
            (draft / "dagster.yaml").write_bytes((files("searisk") / "dagster.yaml").read_bytes())
            with dg.DagsterInstance.from_config(
                str(plain_alias(study.store) / draft.relative_to(study.store))
            ) as instance:
                instance.get_runs_count()
                instance.all_asset_keys()
                instance.all_instigator_state()
            move_into_place(draft, home)
    return plain_alias(study.store) / home.name


@dataclass(frozen=True)
class Parent:
    """The Dagster run that launches the others."""

    instance: dg.DagsterInstance
    names: Names = field(default_factory=Names)
    tags: Mapping[str, str] = field(default_factory=dict)
    """For each of its runs."""
    on_launch: Callable[[str, str], object] = lambda what, run_id: None


class Launcher:
    def __init__(self, study: Study, parent: Parent) -> None:
        self._study, self._parent = study, parent

    def run(self, job: str, stages: Collection[type[Stage]], months: Collection[str] = ()) -> None:
        """Those of the job's assets that are among `stages`. `months` are YYYY-MM."""
        parent, settings, run_id = self._parent, self._study.settings, str(uuid4())
        tags, what = {**parent.tags, PLANNED_TAG: "true"}, parent.names.of(job)
        if months:
            first, last = min(months), max(months)
            tags |= {
                "dagster/asset_partition_range_start": f"{first}-01",
                "dagster/asset_partition_range_end": f"{last}-01",
            }
            tags[SEASON_TAG] = " to ".join(
                dict.fromkeys(season_of_month(one, settings.seasons) for one in (first, last))
            )
            what += " for " + " to ".join(dict.fromkeys((first, last)))
        # The settings as they were when the work was planned hold for all of its runs.
        resource = dg.ResourceDefinition.hardcoded_resource(self._study)
        partitions = only_months(months) if months else ANY_MONTH
        definitions = asset_definitions(resource, parent.names, partitions, settings.checks.blocking)
        parent.on_launch(what, run_id)
        try:
            definitions.resolve_job_def(parent.names.of(job)).execute_in_process(
                asset_selection=asset_keys((one for one in JOBS[job].stages if one in stages), parent.names),
                run_config=_QUIET,
                instance=parent.instance,
                tags=tags,
                run_id=run_id,
            )
        except dg.DagsterExecutionInterruptedError as error:
            raise KeyboardInterrupt from error
        except (dg.DagsterError, duckdb.Error, pa.ArrowException) as error:
            failed = Release(self._study, Store(self._study.store)).failed_checks()
            raise SeariskError("Nothing was published. " + " ".join(failed or [str(error)])) from error


@contextmanager
def launcher(study: Study, parent: Parent | None) -> Iterator[Launcher]:
    """On the study's own instance, unless the caller is itself a run on one."""
    try:
        # The UI follows a log by its file, which changes only as it is closed.
        with (
            nullcontext(parent.instance) if parent else open_instance(study) as instance,
            nullcontext() if parent else _kept_open(),
        ):
            yield Launcher(study, parent or Parent(instance))
    except (DatabaseError, sqlite3.DatabaseError) as error:
        raise _records_error(study, error) from error


def open_instance(study: Study) -> dg.DagsterInstance:
    address = study.settings.compute.postgres_url
    home = postgres_home(study, address) if address else dagster_home(study)
    try:
        return dg.DagsterInstance.from_config(str(home))
    except Exception as error:  # Its settings can name any storage class, and each fails in its own way.
        raise _records_error(study, error) from error


def _records_error(study: Study, error: BaseException) -> SeariskError:
    home = study.store / "dagster"
    while error.__cause__:
        error = error.__cause__
    faults = error.errors if isinstance(error, dg.DagsterInvalidConfigError) else []
    cause = " ".join((faults[0].message.partition("Stack Trace:")[0] if faults else str(error)).split())
    if study.settings.compute.postgres_url:
        return SeariskError(f"Dagster could not keep its records in the database of compute.postgres_url: {cause}")
    if isinstance(error, sqlite3.Error | OSError):
        return SeariskError(
            f"Dagster could not keep its records in {home} ({cause}). "
            "If the disk is not full, move that folder away: it holds only the history of runs."
        )
    return SeariskError(f"Dagster cannot work with the settings in {home / 'dagster.yaml'}: {cause}")
