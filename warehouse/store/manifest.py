"""The manifest: which files of the store are current, and what each was computed from."""

import json
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel

from searisk.warehouse.errors import DamagedStoreError, SeariskError
from searisk.warehouse.files import is_sealed, sealed, write_atomically

FORMAT_VERSION = 2
MANIFEST, COPIES = "manifest.json", "manifests"
REMEDY = "Use `searisk check STUDY --repair`."
_COPIES_KEPT = 5


class Part(BaseModel):
    """One immutable Parquet file, named by its content."""

    table: str
    digest: str
    rows: int

    @property
    def location(self) -> str:
        return f"data/{self.table}/{self.digest}.parquet"


class Note(BaseModel):
    level: Literal["warning", "skipped", "info"]
    code: str = ""
    """What kind of note it is, whatever its wording. Older stores hold notes without one."""
    message: str
    subject: str | None = None
    """If it is not that of its stage."""


class CheckResult(BaseModel):
    passed: bool
    message: str


class Entry(BaseModel, frozen=True):
    """What a stage made for one key: a day, an input file's content, or the whole study."""

    fingerprint: str
    parts: dict[str, Part] = {}
    """By table name; by day for input files that are cut into days."""
    facts: dict[str, Any] = {}
    checks: dict[str, CheckResult] = {}
    notes: list[Note] = []
    failure: str = ""
    """Why it has no tables, if its stage failed."""

    def as_stored(self) -> "Entry":
        """With its facts as JSON gives them back, so that no stage can tell whether they were read from the file."""
        return Entry.model_validate(json.loads(self.model_dump_json()))


class FileRecord(BaseModel):
    """One input file in the ledger."""

    stage: str
    status: Literal["ingested", "refused", "missing"]
    stamp: str
    """Size and times when the file was last hashed, so that an untouched file is not read again."""
    sha256: str
    attempt: str
    """Fingerprint of the content and settings of the last attempt to read it."""
    source: str | None
    """Key of the entry with its rows: the last attempt that succeeded."""
    refusal: str | None = None


class Manifest(BaseModel):
    format_version: int = FORMAT_VERSION
    sequence: int = 0
    """Counts the commits. The first stores did not."""
    files: dict[str, FileRecord] = {}
    stages: dict[str, dict[str, Entry]] = {}
    retired: dict[str, float] = {}
    """Since when each file that is no longer current has been waiting for its readers to finish."""
    withdrawn: tuple[str, ...] = ()
    """Hashes of the input files that were forgotten or replaced since the last release."""
    last_release_number: int = 0
    damaged_release: str = ""
    warehouse_fingerprint: str = ""

    def entries(self, stage: str) -> dict[str, Entry]:
        return self.stages.get(stage, {})

    def for_editing(self) -> "Manifest":
        """A copy that shares only the entries, which are replaced and never changed."""
        own = {
            "files": {name: record.model_copy() for name, record in self.files.items()},
            "stages": {name: dict(entries) for name, entries in self.stages.items()},
            "retired": dict(self.retired),
        }
        return self.model_copy(update=own)


# Every stage of a run opens the store, and finds it as the last one left it. Years of entries are slow to parse.
_last_seen: tuple[bytes, Manifest] | None = None


def read_manifest(folder: Path) -> Manifest:
    """A store that holds data is never taken for a new one."""
    global _last_seen
    if not (folder / MANIFEST).exists():
        if any(folder.glob("data/*/*")) or copies(folder):
            raise DamagedStoreError(f"{folder / MANIFEST} is missing. {REMEDY}")
        return Manifest()
    text, known = (folder / MANIFEST).read_bytes(), _last_seen
    if known is None or known[0] != text:
        if (manifest := parsed(text, folder)) is None:
            raise DamagedStoreError(f"{folder / MANIFEST} is damaged. {REMEDY}")
        _last_seen = known = text, manifest
    return known[1].for_editing()


def write_manifest(folder: Path, manifest: Manifest) -> None:
    """The copy comes first, so that none is ever older than the manifest."""
    global _last_seen
    earlier, manifest.format_version = copies(folder), FORMAT_VERSION
    manifest.sequence = 1 + max(manifest.sequence, *(int(path.stem) for path in earlier), 0)
    text = sealed(manifest.model_dump_json())
    (folder / COPIES).mkdir(exist_ok=True)
    write_atomically(folder / COPIES / f"{manifest.sequence:09d}.json", text)
    write_atomically(folder / MANIFEST, text)
    for path in earlier[_COPIES_KEPT - 1 :]:
        path.unlink()
    _last_seen = text.encode(), manifest.for_editing()


def copies(folder: Path) -> list[Path]:
    """The newest first."""
    return sorted((path for path in (folder / COPIES).glob("*.json") if path.stem.isdecimal()), reverse=True)


def parsed(text: bytes, folder: Path) -> Manifest | None:
    """None if it is damaged."""
    try:
        content = json.loads(text)
        if content["format_version"] > FORMAT_VERSION:
            raise SeariskError(
                f"{folder} has store format {content['format_version']}, and this searisk reads up to "
                f"{FORMAT_VERSION}. Upgrade searisk; the store was not changed."
            )
        manifest = Manifest.model_validate(content)
        is_whole = (
            all(not one.source or one.source in manifest.entries(one.stage) for one in manifest.files.values())
            if not manifest.sequence
            else is_sealed(text)
        )
        return manifest if is_whole and {"files", "stages"} <= content.keys() else None
    except (ValueError, KeyError, TypeError):
        return None
