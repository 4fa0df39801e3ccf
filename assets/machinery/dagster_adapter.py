"""The stages as Dagster assets, each with its checks and metadata. Nothing else in `assets` knows Dagster."""

import inspect
from collections.abc import Collection, Container, Iterator
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import dagster as dg

from searisk.assets.machinery.derived import DerivedStage
from searisk.assets.machinery.stage import Stage
from searisk.assets.release.stages import KeyFigures, Release
from searisk.assets.tracks.stages import Positions
from searisk.warehouse.files import fingerprint
from searisk.warehouse.releases.versions import REPORT, latest_version
from searisk.warehouse.seasons import season_of_month
from searisk.warehouse.store import Store
from searisk.warehouse.store.lock import study_lock
from searisk.warehouse.store.manifest import CheckResult, Part
from searisk.warehouse.study import Study, open_study
from searisk.warehouse.tables.registry import all_tables, table

PLANNED_TAG = "searisk/planned"
"""On the runs in which searisk does what is stale. Any other run of some months recomputes all their days."""
NOT_WITHHELD = "not_withheld"
_VERSION = version("searisk")


class StudyResource(dg.ConfigurableResource[Study]):
    """A study folder. Its settings are read anew for each run."""

    folder: str

    def create_resource(self, context: dg.InitResourceContext) -> Study:
        return open_study(Path(self.folder))


@dataclass(frozen=True)
class Names:
    """Of one study's assets, jobs and resource, in a deployment that may hold several."""

    prefix: tuple[str, ...] = ()

    def key(self, name: str) -> dg.AssetKey:
        return dg.AssetKey([*self.prefix, name])

    def of(self, name: str) -> str:
        return "_".join([*self.prefix, name])


def asset_names(kind: type[Stage]) -> list[str]:
    """The stage, and each of its other tables of the top tier. A table that it only replaces is another's."""
    answers = [name for name in _own_tables(kind) if table(name).tier == "answer" and name != kind.name]
    return [kind.name, *answers]


def stage_asset(
    kind: type[Stage], names: Names, months: dg.PartitionsDefinition, blocking: Collection[str]
) -> dg.AssetsDefinition:
    """`blocking` is the setting `checks.blocking`."""
    checks = [
        dg.AssetCheckSpec(name, asset=names.key(kind.name), description=text, blocking=_blocks(kind, name, blocking))
        for name, text in _checks(kind).items()
    ]

    # An asset made from a spec has no value for an I/O manager to store: the stage writes its own files.
    @dg.multi_asset(
        name=names.of(kind.name),
        specs=list(_specs(kind, names, months)),
        check_specs=checks,
        can_subset=len(asset_names(kind)) > 1,
        backfill_policy=dg.BackfillPolicy.single_run() if kind.daily else None,
        required_resource_keys={names.of("study")},
    )
    def materialize(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]:
        study: Study = getattr(context.resources, names.of("study"))
        with study_lock(study, context.log.info):
            yield from list(_materialized(kind, names, study, context))

    return materialize


def _own_tables(kind: type[Stage]) -> tuple[str, ...]:
    is_borrowed = kind.replaces or not (kind is Release or issubclass(kind, DerivedStage))
    return () if is_borrowed else tuple(name for name in kind.tables if table(name).place != "internal")


def _main_table(kind: type[Stage]) -> str | None:
    """None for a stage that only passes on the tables of others."""
    if kind is Release or kind.name == "sources" or len(kind.replaces) > 1:
        return None
    return kind.name if kind.name in all_tables() else kind.tables[0]


def _specs(kind: type[Stage], names: Names, months: dg.PartitionsDefinition) -> Iterator[dg.AssetSpec]:
    own = asset_names(kind)
    shared: dict[str, Any] = {
        "group_name": names.of(kind.subject),
        "kinds": {"duckdb", "parquet"},
        "code_version": f"{_VERSION}+{kind.version}",
        "skippable": len(own) > 1,
    }
    others = [name for name in _own_tables(kind) if name not in own]
    yield dg.AssetSpec(
        names.key(kind.name),
        description="\n\n".join([str(inspect.getdoc(kind)), *(f"`{one}`: {table(one).description}" for one in others)]),
        deps=[names.key(upstream.name) for upstream in kind.after],
        partitions_def=months if kind.daily else None,
        metadata={"dagster/column_schema": _schema(_main_table(kind)), "tables": ", ".join(kind.tables)}
        | {f"columns of {name}": _schema(name) for name in others},
        tags=dict.fromkeys(others, ""),
        **shared,
    )
    for name in own[1:]:
        metadata = {"dagster/column_schema": _schema(name)}
        yield dg.AssetSpec(
            names.key(name),
            description=table(name).description,
            deps=[names.key(kind.name)],
            metadata=metadata,
            **shared,
        )


@cache
def _schema(name: str | None) -> dg.TableSchema:
    return dg.TableSchema(
        [
            dg.TableColumn(column.name, column.type, column.meaning + (f" [{column.unit}]" if column.unit else ""))
            for column in (table(name).columns if name else ())
        ]
    )


def _checks(kind: type[Stage]) -> dict[str, str]:
    own = {name: check.description for name, check in kind.checks.items()}
    return own | ({} if kind.essential else {NOT_WITHHELD: "Neither it nor a stage that it rests on has failed."})


def _blocks(kind: type[Stage], check: str, blocking: Collection[str]) -> bool:
    if check == NOT_WITHHELD:
        return not kind.daily and bool(kind.named_in(blocking))
    return check in blocking or (kind.checks[check].blocking and kind.essential)


def _materialized(
    kind: type[Stage], names: Names, study: Study, context: dg.AssetExecutionContext
) -> Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]:
    store, months = Store(study.store), {key[:7] for key in context.partition_keys} if kind.daily else None
    if months is not None and issubclass(kind, DerivedStage) and PLANNED_TAG not in context.run.tags:
        _require_ais(Positions(study, store), months)
        redone = kind(study, store)
        redone.invalidate(day for day in redone.entries if day[:7] in months)
    before = dict(store.manifest.entries(kind.name))
    updated = kind(study, store).update(months)
    stage = kind(study, store)

    for name in (name for name in asset_names(kind) if names.key(name) in context.selected_asset_keys):
        metadata = {"updated": updated, **_metadata(stage, name, months)}
        for month in months or ():
            days = {day for day in (*before, *stage.entries) if day[:7] == month}
            own = _counts(stage, name, [month]) | {
                "updated": sum(before.get(day) != stage.entries.get(day) for day in days),
                "days": sum(day in stage.entries for day in days),
                "season": season_of_month(month, study.settings.seasons),
                "data_version": _data_version(stage, name, [month]),
            }
            context.add_asset_metadata(own, names.key(name), f"{month}-01")
        data_version = dg.DataVersion(_data_version(stage, name, months))
        yield dg.MaterializeResult(asset_key=names.key(name), metadata=metadata, data_version=data_version)
    yield from _check_results(stage, names, months, context.selected_asset_check_keys)


def _require_ais(positions: Positions, months: Collection[str]) -> None:
    if not any(day[:7] in months for day in (*positions.keys(), *positions.entries)):
        period = " to ".join(sorted({min(months), max(months)}))
        raise dg.Failure(f"The study has no AIS in {period}. If you have added files, run `read_inputs` first.")


def _parts(stage: Stage, months: Container[str] | None) -> list[Part]:
    entries = (entry for key, entry in sorted(stage.entries.items()) if months is None or key[:7] in months)
    named = ((name.partition("/"), part) for entry in entries for name, part in entry.parts.items())
    return [part.model_copy(update={"table": name}) if piece else part for (name, _, piece), part in named]


def _data_version(stage: Stage, name: str, months: Container[str] | None) -> str:
    if isinstance(stage, Release):
        return (latest_version(stage.study) or "none") if name == stage.name else fingerprint(stage.all_notes)
    return fingerprint([part.digest for part in _parts(stage, months) if name in (stage.name, part.table)])


def _counts(stage: Stage, name: str, months: Container[str] | None) -> dict[str, Any]:
    rows = dict.fromkeys(stage.tables, 0)
    for part in _parts(stage, months):
        rows[part.table] = rows.get(part.table, 0) + part.rows
    if name != stage.name:
        return {"dagster/row_count": rows[name]}
    main = _main_table(type(stage))
    counts = {"dagster/row_count": rows.get(main, rows[stage.tables[0]]) if main else sum(rows.values())}
    counts |= {f"rows of {one}": rows[one] for one in _own_tables(type(stage)) if one != stage.name}
    return counts | ({} if months is None else {"rows_in_these_months": counts["dagster/row_count"]})


def _metadata(stage: Stage, name: str, months: Container[str] | None) -> dict[str, Any]:
    if cause := _withheld(stage):
        return {"withheld": cause, "dagster/row_count": 0}
    if reason := stage.skip_reason():
        return {"skipped": reason, "dagster/row_count": 0}
    if isinstance(stage, Release):
        return _about_release(stage) if name == stage.name else {"dagster/row_count": len(stage.all_notes)}
    metadata = _counts(stage, name, months) | (_key_figures(stage) if isinstance(stage, KeyFigures) else {})
    if name == stage.name and (notes := stage.notes()):
        metadata["notes"] = "\n".join(note.message for note in notes[:100])
    return metadata


def _about_release(release: Release) -> dict[str, Any]:
    folder = release.study.releases / str(latest_version(release.study))
    return _key_figures(release.of(KeyFigures)) | {
        "version": folder.name,
        "report": dg.MetadataValue.url((folder / REPORT).as_uri()),
        "folder": dg.MetadataValue.path(folder),
        "dagster/row_count": len(release.all_notes) + sum(part.rows for part in release.results.values()),
    }


def _key_figures(stage: KeyFigures) -> dict[str, Any]:
    """As numbers, which the UI plots over time."""
    found: dict[str, Any] = {}
    for row in stage.output("key_figures").to_pylist():
        name = row["figure"] if row["lead"] else f"{row['figure']}_from_{row['model']}"
        found |= {name: row["value"], f"{name}_trust": row["trust"]}
        found |= {f"{name}_{end}": row[end] for end in ("low", "high") if row["lead"]}
    return {name: value for name, value in found.items() if value is not None}


def _withheld(stage: Stage) -> str | None:
    is_withheld = isinstance(stage, DerivedStage) and (stage.failure() or stage.failed_upstream())
    return stage.notes()[0].message if is_withheld else None


def _check_results(
    stage: Stage, names: Names, months: Container[str] | None, selected: Container[dg.AssetCheckKey]
) -> Iterator[dg.AssetCheckResult]:
    kind, key, cause = type(stage), names.key(stage.name), _withheld(stage)
    results = stage.check_results(months)
    results[NOT_WITHHELD] = CheckResult(passed=not cause, message=cause or "It is not withheld.")
    for name in (name for name in _checks(kind) if dg.AssetCheckKey(key, name) in selected):
        result = results.get(name, CheckResult(passed=True, message="There is nothing to check."))
        is_error = name == NOT_WITHHELD or kind.checks[name].blocking or name in stage.study.settings.checks.blocking
        yield dg.AssetCheckResult(
            asset_key=key,
            check_name=name,
            passed=result.passed,
            description=result.message,
            severity=dg.AssetCheckSeverity.ERROR if is_error else dg.AssetCheckSeverity.WARN,
        )
