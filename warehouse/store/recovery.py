"""The newest manifest that a store's files allow."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from searisk.warehouse.errors import DamagedStoreError
from searisk.warehouse.store.manifest import MANIFEST, Manifest, copies, parsed, read_manifest
from searisk.warehouse.store.origins import Origin, read_origins


class Recovered(NamedTuple):
    manifest: Manifest
    fault: str | None
    """What was wrong with the store's own."""
    is_complete: bool = True
    """Whether it is known to list all parsed data."""


def recover_manifest(folder: Path, *, thorough: bool) -> Recovered:
    """Changes nothing. Unless it is `thorough`, a manifest that is as new as its copies is trusted."""
    own, newest = None, copies(folder)
    with suppress(DamagedStoreError):
        own = read_manifest(folder)
    if own and newest and own.sequence >= int(newest[0].stem) and not thorough:
        return Recovered(own, None)
    fault = None if own else "damaged" if (folder / MANIFEST).exists() else "missing"
    best = own
    for path in newest:
        if (not best or int(path.stem) > best.sequence) and (copy := parsed(path.read_bytes(), folder)):
            best, fault = copy, fault or "older than its copies"
    origins, manifest = read_origins(folder), best or Manifest()
    for origin in sorted(filter(None, origins.values()), key=lambda origin: origin.sequence):
        if origin.sequence > manifest.sequence:
            _add(manifest, origin)
            fault = fault or "older than the data"
    return Recovered(manifest, fault, bool(best) or (bool(origins) and all(origins.values())))


def _add(manifest: Manifest, origin: Origin) -> None:
    manifest.stages.setdefault(origin.stage, {})[origin.key] = origin.entry
    manifest.files |= origin.files
