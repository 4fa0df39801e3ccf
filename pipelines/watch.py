"""A cheap sign of whether a study may need a run: it reads no input, only sizes and times."""

from contextlib import suppress

from searisk.assets.ingest.files import find_files, is_settled, ledger_name, stamp_of
from searisk.warehouse.files import fingerprint, write_atomically
from searisk.warehouse.study import Study

_RECORD = "up_to_date"


def inputs_mark(study: Study) -> str:
    """Of the settings, and of the files that have stopped changing."""
    stamps = {}
    for path in find_files(study.inputs):
        with suppress(OSError):
            if is_settled(path, study.settle_s):
                stamps[ledger_name(path, study.root)] = stamp_of(path)
    return fingerprint([stamps, study.settings.model_dump()])


def record_up_to_date(study: Study, mark: str) -> None:
    """`mark` is from before the run, so that whatever came during it counts as new."""
    if not is_up_to_date(study, mark):
        write_atomically(study.store / _RECORD, _with_store(study, mark))


def is_up_to_date(study: Study, mark: str) -> bool:
    record = study.store / _RECORD
    return record.exists() and record.read_bytes() == _with_store(study, mark).encode()


def _with_store(study: Study, mark: str) -> str:
    """The manifest changes with `forget`, and with an asset materialized from the UI."""
    manifest = study.store / "manifest.json"
    return f"{mark} {stamp_of(manifest) if manifest.exists() else ''}"
