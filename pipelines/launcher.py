"""Running jobs in this process, on the study's own Dagster instance."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path

import dagster as dg
import duckdb

from searisk.pipelines.jobs import build_definitions
from searisk.stages.release import Release
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.files import write_atomically
from searisk.warehouse.store import Store
from searisk.warehouse.study import Study

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def dagster_home(study: Study) -> Path:
    home = study.store / "dagster"
    if not (home / "dagster.yaml").exists():
        home.mkdir(parents=True, exist_ok=True)
        write_atomically(home / "dagster.yaml", (files("searisk") / "dagster.yaml").read_text("utf-8"))
    return home


class Launcher:
    def __init__(self, study: Study, instance: dg.DagsterInstance) -> None:
        self._study, self._instance = study, instance
        self._definitions = build_definitions(study.root)

    def run(self, job: str, months: tuple[str, str] | None = None) -> None:
        """`months` are the first and the last, as YYYY-MM."""
        ends = zip(("start", "end"), months, strict=True) if months else ()
        try:
            self._definitions.resolve_job_def(job).execute_in_process(
                run_config=_QUIET,
                instance=self._instance,
                tags={f"dagster/asset_partition_range_{end}": f"{month}-01" for end, month in ends},
                # The settings as they were when the work was planned hold for all of its runs.
                resources={"study": dg.ResourceDefinition.hardcoded_resource(self._study)},
            )
        except dg.DagsterExecutionInterruptedError as error:
            raise KeyboardInterrupt from error
        except (dg.DagsterError, duckdb.OperationalError) as error:
            failed = Release(self._study, Store(self._study.store)).failed_checks()
            raise SeariskError("Nothing was published. " + " ".join(failed or [str(error)])) from error


@contextmanager
def launcher(study: Study) -> Iterator[Launcher]:
    with dg.DagsterInstance.from_config(str(dagster_home(study))) as instance:
        yield Launcher(study, instance)
