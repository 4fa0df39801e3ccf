"""The store: immutable Parquet files, and a manifest that is replaced atomically."""

import os
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import pyarrow as pa

from searisk.warehouse.errors import DamagedStoreError
from searisk.warehouse.files import flush_to_disk, sha256_of_file
from searisk.warehouse.packing import parquet_reader, parquet_writer, with_all_columns
from searisk.warehouse.store.manifest import REMEDY, Entry, Manifest, Part, copies, read_manifest, write_manifest
from searisk.warehouse.store.origins import PARSED_TABLES, sync_origins
from searisk.warehouse.tables.registry import table

RETIREMENT_S = 24 * 3600
_COMMIT_INTERVAL_S = 5.0
_known_sound: set[Path] = set()


def is_sound(path: Path) -> bool:
    return sha256_of_file(path)[:32] == path.stem


class Store:
    """A view of the store as it was when opened. Only the holder of the study's lock may change it."""

    def __init__(self, folder: Path, manifest: Manifest | None = None) -> None:
        self.folder = folder
        self.manifest = manifest or read_manifest(folder)
        self._committed_at = time.monotonic()
        self._unflushed_folders: set[Path] = set()
        self._origins_are_due = False

    def path(self, part: Part) -> Path:
        path = self.folder / part.location
        if not path.is_file():
            raise DamagedStoreError(f"{path} is missing. {REMEDY}")
        # Rot changes no time stamp, and would pass from the only copy into every result.
        if part.table in PARSED_TABLES and path not in _known_sound:
            if not is_sound(path):
                raise DamagedStoreError(f"{path} is damaged. {REMEDY}")
            _known_sound.add(path)
        return path

    def holds(self, entry: Entry) -> bool:
        """Whether all of an entry's files are there."""
        return all(part.location in self.stored for part in entry.parts.values())

    @cached_property
    def stored(self) -> set[str]:
        folders = (folder for folder in self.folder.glob("data/*") if folder.is_dir())
        listed = ((f"data/{one.name}/", os.scandir(one)) for one in folders)
        return {start + file.name for start, files in listed for file in files if file.name.endswith(".parquet")}

    def part(self, stage: str, key: str, name: str) -> Part | None:
        entry = self.manifest.entries(stage).get(key)
        return entry.parts.get(name) if entry else None

    def parts(self, stage: str, name: str, keys: Iterable[str] | None = None) -> list[Part]:
        """The current files of one of a stage's tables, in the order of their keys."""
        found = (self.part(stage, key, name) for key in keys or sorted(self.manifest.entries(stage)))
        return [part for part in found if part]

    def read(self, name: str, part: Part | None) -> pa.Table:
        """The rows of a part, or no rows of table `name` if there is none."""
        if part is None:
            return table(name).schema.empty_table()
        with parquet_reader(self.path(part)) as file:
            # A part that an earlier version wrote is read by its neighbours before its own turn comes.
            return with_all_columns(file.read(), table(name).schema)

    def read_batches(
        self, part: Part, columns: Sequence[str], blocks: Iterable[int] | None = None
    ) -> Iterator[pa.RecordBatch]:
        """In the blocks in which they were written: all, or some."""
        with parquet_reader(self.path(part)) as file:
            for block in range(file.num_row_groups) if blocks is None else blocks:
                yield from file.read_row_group(block, columns=columns, use_threads=False).to_batches()

    def write(self, name: str, rows: pa.Table | Iterable[pa.Table]) -> Part:
        """Add conformed rows. They become current once an entry names them and is committed."""
        schema, count = rows.schema if isinstance(rows, pa.Table) else table(name).schema, 0
        with self.scratch() as scratch:
            with parquet_writer(scratch / "part", schema) as writer:
                for block in [rows] if isinstance(rows, pa.Table) else rows:
                    writer.write_table(block)
                    count += block.num_rows
            return self.adopt(name, scratch / "part", count)

    def adopt(self, name: str, finished: Path, rows: int) -> Part:
        """Move a finished Parquet file from scratch into the store."""
        part = Part(table=name, digest=sha256_of_file(finished)[:32], rows=rows)
        target = self.folder / part.location
        target.parent.mkdir(parents=True, exist_ok=True)
        flush_to_disk(finished)
        finished.replace(target)
        _known_sound.add(target)
        return part

    def set_entry(self, stage: str, key: str, entry: Entry | None) -> None:
        earlier = self.manifest.entries(stage).pop(key, None)
        for part in earlier.parts.values() if earlier else ():
            if part.table in PARSED_TABLES:
                self.manifest.retired[part.location] = time.time()
        if earlier and not entry and "sha256" in earlier.facts:
            self.manifest.withdrawn += (earlier.facts["sha256"],)
        if entry:
            self.manifest.stages.setdefault(stage, {})[key] = entry.as_stored()
            for part in entry.parts.values():
                self.stored.add(part.location)
                self._unflushed_folders.update((self.folder / "data" / part.table, self.folder / "data"))

    def ledger_changed(self) -> None:
        """The next commit then renews the notes of where the parsed data came from."""
        self._origins_are_due = True

    def commit(self, *, over_newer: bool = False) -> None:
        self.folder.mkdir(exist_ok=True)
        # One newer copy is what a kill between the two writes leaves.
        if not over_newer and any(int(path.stem) > self.manifest.sequence + 1 for path in copies(self.folder)):
            raise DamagedStoreError(f"The manifest in {self.folder} is older than its copies. {REMEDY}")
        while self._unflushed_folders:
            flush_to_disk(self._unflushed_folders.pop())
        write_manifest(self.folder, self.manifest)
        if self._origins_are_due:
            sync_origins(self.folder, self.manifest)
        self._committed_at, self._origins_are_due = time.monotonic(), False

    def commit_now_and_then(self) -> None:
        """Keep what long work has done so far, should it be killed."""
        if time.monotonic() - self._committed_at > _COMMIT_INTERVAL_S:
            self.commit()

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A temporary folder on the store's own disk, so that moving a file out of it is atomic."""
        parent = self.folder / "scratch"
        parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=parent) as name:
            yield Path(name)

    def current(self) -> set[str]:
        entries = (entry for own in self.manifest.stages.values() for entry in own.values())
        return {part.location for entry in entries for part in entry.parts.values()}

    def collect_garbage(self) -> None:
        """Delete leftovers, and the files that have not been current for a day."""
        shutil.rmtree(self.folder / "scratch", ignore_errors=True)
        now = time.time()
        retired = {
            location: self.manifest.retired.get(location, now)
            for location in self.stored - self.current()
            if location in self.manifest.retired or location.split("/")[1] not in PARSED_TABLES
        }
        for location, since in list(retired.items()):
            if now - since > RETIREMENT_S:
                (self.folder / location).unlink()
                self.stored.discard(location)
                del retired[location]
        if retired != self.manifest.retired:
            self.manifest.retired = retired
            self.commit()
