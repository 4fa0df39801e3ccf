"""Writing a release."""

from functools import partial

import pyarrow as pa

from searisk.assets.machinery.catalog import RESULT_STAGES
from searisk.assets.release.losses import last_whole_release, refuse_unexplained_loss
from searisk.assets.release.stages import IngestReport, Release
from searisk.report.documents import write_documents
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.releases.descriptor import describe_release
from searisk.warehouse.releases.versions import latest_version, publish, version_name, version_number
from searisk.warehouse.store.views import refresh_warehouse
from searisk.warehouse.tables.registry import table


def publish_release(stage: Release) -> None:
    _refuse_if_unsound(stage)
    if earlier := last_whole_release(stage.study):
        refuse_unexplained_loss(stage.study, stage.store, earlier)
    parts = stage.results | stage.parts_of(IngestReport)
    tables = {name: stage.store.read(name, part) for name, part in parts.items()}
    tables["notes"] = table("notes").conform(pa.Table.from_pylist(stage.all_notes))
    provenance = {
        "results_digest": stage.digest,
        "inputs": tables["ingest_files"].select(["file", "status", "sha256", "address"]).to_pylist(),
        "seeds": {name: section.seed for name, section in stage.study.settings if hasattr(section, "seed")},
        "warnings": [note["message"] for note in stage.all_notes if note["level"] == "warning"],
        "skipped": {note["stage"]: note["message"] for note in stage.all_notes if note["level"] == "skipped"},
    }
    # A number is never used twice, even if its release has been deleted: someone may have cited it.
    latest = latest_version(stage.study)
    number = 1 + max(stage.store.manifest.last_release_number, version_number(latest or "v0"))
    descriptor = describe_release(version_name(number), stage.study.settings, provenance)
    writers = [stage.of(kind).write_files for kind in RESULT_STAGES if stage.parts_of(kind)]
    documents = partial(
        write_documents, descriptor=descriptor, earlier=earlier or (stage.study.releases / latest if latest else None)
    )
    publish(stage.study, tables, descriptor, [*writers, documents])
    stage.store.manifest.last_release_number, stage.store.manifest.withdrawn = number, ()
    stage.store.commit()
    refresh_warehouse(stage.study, stage.store)


def _refuse_if_unsound(stage: Release) -> None:
    if not stage.completeness.passed:
        raise SeariskError(f"Nothing was published: {stage.completeness.message}")
    if failed := stage.failed_checks():
        raise SeariskError("Nothing was published. " + " ".join(failed))
