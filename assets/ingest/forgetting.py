"""Dropping the rows of input files that have been removed."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from searisk.assets.ingest.files import ledger_name
from searisk.assets.machinery import some_of
from searisk.warehouse.errors import UsageError
from searisk.warehouse.store import Store
from searisk.warehouse.study import Study


def forget_files(study: Study, store: Store, files: Sequence[Path], vanished: Mapping[str, str]) -> list[str]:
    """All or none. Returns what became of each. `vanished` has the hashes of files that only a release knows."""
    ledger = store.manifest.files
    names = sorted({name for file in files for name in _known_as(file, study, [*ledger, *vanished])})
    if present := [name for name in names if os.path.lexists(study.root / name)]:
        raise UsageError(
            f"{some_of(present)} is still there, and the next run would read it again. Move it out of inputs first."
        )
    forgotten = {name: ledger.pop(name) for name in names if name in ledger}
    store.manifest.withdrawn += tuple(vanished[name] for name in names if name in vanished)
    copies = {record.source: name for name, record in ledger.items() if record.source}
    for record in forgotten.values():
        if record.source and record.source not in copies:
            store.set_entry(record.stage, record.source, None)
    store.ledger_changed()
    store.commit()
    return [name for name in names if name in vanished] + [
        name + (f", but its copy {copies[record.source]} has the same rows" if record.source in copies else "")
        for name, record in forgotten.items()
    ]


def _known_as(file: Path, study: Study, names: Sequence[str]) -> list[str]:
    """The path may start anywhere, at the study or at its inputs; a name that only one file has will do too."""
    for path in (file.parent.resolve() / file.name, study.root / file, study.inputs / file):
        if path.is_relative_to(study.inputs):
            wanted = ledger_name(path, study.root)
            if found := [name for name in names if name == wanted or name.startswith(f"{wanted}/")]:
                return found
    found = [name for name in names if name.endswith(f"/{file.as_posix()}")]
    if len(found) > 1:
        raise UsageError(f"{file} could be any of {some_of(found)}. Give more of its path.")
    if not found:
        raise UsageError(f"The study has never read {file}. The table ingest_files lists the files that it has.")
    return found
