"""Beside the parsed data, which input each file came from. From these notes a lost manifest is made again."""

from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel

from searisk.warehouse.files import fingerprint, is_sealed, sealed
from searisk.warehouse.store.manifest import Entry, FileRecord, Manifest

ORIGINS = "data/origins"
# Their inputs may have been archived, so no file of them is deleted for being unlisted.
PARSED_TABLES = ("ais_reports", "ice_grids", "vessel_register", "event_log", "weather")


class Origin(BaseModel):
    sequence: int
    """Of the manifest that first listed it."""
    stage: str
    key: str
    entry: Entry
    files: dict[str, FileRecord]


def sync_origins(folder: Path, manifest: Manifest) -> None:
    sources: dict[tuple[str, str], dict[str, FileRecord]] = defaultdict(dict)
    for name, record in manifest.files.items():
        if record.source in manifest.entries(record.stage):
            sources[record.stage, record.source or ""][name] = record
    there = {path.name for path in (folder / ORIGINS).glob("*.json")}
    for (stage, key), files in sources.items():
        entry = manifest.entries(stage)[key]
        name = f"{fingerprint([stage, key, sorted(files), [part.digest for part in entry.parts.values()]])}.json"
        if name not in there:
            (folder / ORIGINS).mkdir(parents=True, exist_ok=True)
            origin = Origin(sequence=manifest.sequence, stage=stage, key=key, entry=entry, files=files)
            (folder / ORIGINS / name).write_text(sealed(origin.model_dump_json()), "utf-8")
        there.discard(name)
    for name in there:
        (folder / ORIGINS / name).unlink()


def read_origins(folder: Path) -> dict[Path, Origin | None]:
    """None for one that is damaged."""
    found: dict[Path, Origin | None] = {}
    for path in sorted((folder / ORIGINS).glob("*.json")):
        found[path] = None
        with suppress(ValueError):
            found[path] = Origin.model_validate_json(text) if is_sealed(text := path.read_bytes()) else None
    return found
