"""The stages as Dagster assets, each with its checks and metadata. Nothing else in `assets` knows Dagster."""

import inspect
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any

import dagster as dg

from searisk.assets.machinery.derived import DerivedStage
from searisk.assets.machinery.stage import Stage
from searisk.assets.release.stages import Release
from searisk.warehouse.releases.versions import latest_version
from searisk.warehouse.store import Store
from searisk.warehouse.store.lock import study_lock
from searisk.warehouse.study import Study, open_study
from searisk.warehouse.tables.registry import table


class StudyResource(dg.ConfigurableResource[Study]):
    """A study folder. Its settings are read anew for each run."""

    folder: str

    def create_resource(self, context: dg.InitResourceContext) -> Study:
        return open_study(Path(self.folder))


# Dagster's bookkeeping is per partition, so they are months; a stage recomputes only the stale days in them.
MONTHS = dg.MonthlyPartitionsDefinition(start_date="2000-01-01", end_offset=1)
# Dagster sets it on the runs of a backfill from its UI, which recomputes days that are not stale too.
_BACKFILL_TAG = "dagster/backfill"


def stage_asset(kind: type[Stage]) -> dg.AssetsDefinition:
    spec = dg.AssetSpec(
        kind.name,
        description=inspect.getdoc(kind),
        group_name=kind.subject,
        deps=[upstream.name for upstream in kind.after],
        partitions_def=MONTHS if kind.daily else None,
        metadata={"dagster/column_schema": _column_schema(kind.tables[0]), "tables": ", ".join(kind.tables)},
        kinds={"duckdb", "parquet"},
    )
    checks = [
        dg.AssetCheckSpec(
            name, asset=kind.name, description=check.description, blocking=check.blocking and kind.essential
        )
        for name, check in kind.checks.items()
    ]
    policy = dg.BackfillPolicy.single_run() if kind.daily else None

    # An asset made from a spec has no value for an I/O manager to store: the stage writes its own files.
    @dg.multi_asset(name=kind.name, specs=[spec], check_specs=checks, backfill_policy=policy)
    def materialize(
        context: dg.AssetExecutionContext, study: dg.ResourceParam[Study]
    ) -> Iterator[dg.MaterializeResult[Any]]:
        months = {key[:7] for key in context.partition_keys} if kind.daily else None
        with study_lock(study, context.log.info):
            store = Store(study.store)
            if months is not None and issubclass(kind, DerivedStage) and _BACKFILL_TAG in context.run.tags:
                redone = kind(study, store)
                redone.invalidate(day for day in redone.entries if day[:7] in months)
            updated = kind(study, store).update(months)
            stage = kind(study, store)
            metadata = {"updated": updated, **_metadata(stage, months)}
            results = list(_check_results(stage, months))
        yield dg.MaterializeResult(metadata=metadata, check_results=results)

    return materialize


def _column_schema(name: str) -> dg.TableSchema:
    return dg.TableSchema(
        [
            dg.TableColumn(column.name, column.type, column.meaning + (f" [{column.unit}]" if column.unit else ""))
            for column in table(name).columns
        ]
    )


def _metadata(stage: Stage, months: Container[str] | None) -> dict[str, Any]:
    if isinstance(stage, DerivedStage) and (stage.failure() or stage.failed_upstream()):
        return {"withheld": stage.notes()[0].message, "dagster/row_count": 0}
    if reason := stage.skip_reason():
        return {"skipped": reason, "dagster/row_count": 0}
    if isinstance(stage, Release):
        return {"version": latest_version(stage.study), "dagster/row_count": len(stage.all_notes)}
    parts = [(key, part) for key, entry in stage.entries.items() for part in entry.parts.values()]
    rows = [(key, part.rows) for key, part in parts if part.table == stage.tables[0]]
    metadata: dict[str, Any] = {"dagster/row_count": sum(count for _, count in rows)}
    if months is not None:
        metadata["rows_in_these_months"] = sum(count for key, count in rows if key[:7] in months)
    if notes := stage.notes():
        metadata["notes"] = "\n".join(note.message for note in notes[:100])
    return metadata


def _check_results(stage: Stage, months: Container[str] | None) -> Iterator[dg.AssetCheckResult]:
    results = stage.check_results(months)
    for name, check in stage.checks.items():
        yield dg.AssetCheckResult(
            check_name=name,
            passed=name not in results or results[name].passed,
            description=results[name].message if name in results else "There is nothing to check.",
            severity=dg.AssetCheckSeverity.ERROR if check.blocking else dg.AssetCheckSeverity.WARN,
        )
