"""Deleting the fetched files that the store provably holds."""

from searisk.assets.machinery import WHOLE_STUDY
from searisk.assets.release.stages import IngestReport, Release
from searisk.warehouse.files import sha256_of_file
from searisk.warehouse.releases.versions import latest_version
from searisk.warehouse.store import Store
from searisk.warehouse.store.parts import is_sound
from searisk.warehouse.study import Study


def delete_raw(study: Study, store: Store) -> int:
    """Those that `ingest_report.py` has no doubt of, once the release is out. Returns their number."""
    report, release, deleted = IngestReport(study, store), Release(study, store), 0
    names = report.entries[WHOLE_STUDY].facts.get("deletable") if report.entries else None
    if not names or not latest_version(study) or report.stale() or release.stale():
        return 0
    for name in names:
        record, path = store.manifest.files[name], study.root / name
        parts = store.manifest.entries(record.stage)[record.attempt].parts.values()
        if path.is_file() and sha256_of_file(path) == record.sha256 and all(map(is_sound, map(store.path, parts))):
            path.unlink()
            deleted += 1
    return deleted
