"""Writing a release."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from searisk.assets.machinery import WHOLE_STUDY
from searisk.assets.machinery.catalog import RESULT_STAGES
from searisk.assets.release.losses import last_whole_release, refuse_unexplained_loss
from searisk.assets.release.stages import IngestReport, Release
from searisk.assets.release.upkeep import tidy_releases
from searisk.report.contents import OnDemand
from searisk.report.documents import write_documents
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.packing import parquet_reader
from searisk.warehouse.releases import large
from searisk.warehouse.releases.descriptor import describe_release
from searisk.warehouse.releases.diff import is_same
from searisk.warehouse.releases.export import Stored
from searisk.warehouse.releases.versions import (
    history_files,
    latest_version,
    publish,
    read_descriptor,
    version_name,
    version_number,
)
from searisk.warehouse.settings.release import ReportSettings
from searisk.warehouse.store.manifest import Entry
from searisk.warehouse.store.views import refresh_warehouse
from searisk.warehouse.tables.registry import table


def publish_release(stage: Release) -> None:
    _refuse_if_unsound(stage)
    if earlier := last_whole_release(stage.study):
        refuse_unexplained_loss(stage.study, stage.store, earlier)
    parts = stage.results | stage.parts_of(IngestReport)
    stored = _too_large_to_hold(stage)
    tables = {
        name: _first_ranks(stored[name]) if name in stored else stage.store.read(name, part)
        for name, part in parts.items()
    }
    tables["notes"] = table("notes").conform(pa.Table.from_pylist(stage.all_notes))
    latest = latest_version(stage.study)
    if (
        earlier
        and earlier.name == latest
        and not stored
        and _has_same_report(stage, earlier)
        and _is_published(tables, earlier)
    ):
        same_as = {"same_as": read_descriptor(earlier)["searisk"]["results_digest"]}
        stage.store.set_entry(stage.name, WHOLE_STUDY, Entry(fingerprint=stage.digest, facts=same_as))
        stage.store.commit()
        return
    provenance = {
        "results_digest": stage.digest,
        "inputs": tables["ingest_files"].select(["file", "status", "sha256", "address"]).to_pylist(),
        "seeds": {name: section.seed for name, section in stage.study.settings if hasattr(section, "seed")},
        "warnings": [note["message"] for note in stage.all_notes if note["level"] == "warning"],
        "skipped": {note["stage"]: note["message"] for note in stage.all_notes if note["level"] == "skipped"},
    }
    # A number is never used twice, even if its release has been deleted: someone may have cited it.
    used = [latest or "v0", *(path.stem for path in history_files(stage.study.releases))]
    number = 1 + max(stage.store.manifest.last_release_number, *map(version_number, used))
    descriptor = describe_release(version_name(number), stage.study.settings, provenance)
    if (figures := tables.get("key_figures")) is not None:
        tables["key_figures"] = figures.set_column(0, "release", pa.repeat(descriptor["version"], figures.num_rows))
    writers = [stage.of(kind).write_files for kind in RESULT_STAGES if stage.parts_of(kind)]
    documents = partial(
        write_documents, descriptor=descriptor, earlier=earlier or (stage.study.releases / latest if latest else None)
    )
    publish(stage.study, tables, descriptor, [*writers, documents], stored)
    stage.store.manifest.last_release_number, stage.store.manifest.withdrawn = number, ()
    stage.store.commit()
    tidy_releases(stage.study.releases, keep=None)
    refresh_warehouse(stage.study, stage.store)


def _too_large_to_hold(stage: Release) -> dict[str, Stored]:
    """The tables that grow with every day. The report and the layers show only their first ranks."""
    stored = {}
    for name, part in stage.results.items():
        further = {key.partition("/"): one for key, one in stage.further_parts.items()}
        more = {piece: stage.store.path(one) for (own, _, piece), one in further.items() if own == name}
        if more or (part.rows > large.ROWS and "rank" in table(name).schema.names and not table(name).key):
            stored[name] = Stored(stage.store.path(part), more)
    return stored


def _first_ranks(stored: Stored) -> pa.Table:
    with parquet_reader(stored.path) as file:
        blocks = [pa.table(batch).filter(pc.field("rank") <= large.ROWS) for batch in file.iter_batches()]
        return pa.concat_tables([file.schema_arrow.empty_table(), *blocks])


def _has_same_report(stage: Release, release: Path) -> bool:
    published = read_descriptor(release)["searisk"]["settings"].get("report", {})
    return ReportSettings.model_validate(published) == stage.settings.report


def _is_published(tables: Mapping[str, pa.Table], release: Path) -> bool:
    """By content, whatever the bytes. The account of the input files is no result."""
    published, names = OnDemand(release), set(tables) - set(IngestReport.tables)
    if names != set(published) - set(IngestReport.tables):
        return False
    smallest_first = sorted(names, key=lambda name: tables[name].num_rows)
    return all(is_same(name, published[name].drop("synthetic"), pl.DataFrame(tables[name])) for name in smallest_first)


def _refuse_if_unsound(stage: Release) -> None:
    if not stage.completeness.passed:
        raise SeariskError(f"Nothing was published: {stage.completeness.message}")
    if failed := stage.failed_checks():
        raise SeariskError("Nothing was published. " + " ".join(failed))
