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
import pyarrow.parquet as pq

from searisk.warehouse.errors import SeariskError
from searisk.warehouse.files import flush_to_disk, sha256_of_file
from searisk.warehouse.store.manifest import Entry, Part, read_manifest, write_manifest
from searisk.warehouse.tables.registry import table

RETIREMENT_S = 24 * 3600
_COMMIT_INTERVAL_S = 5.0


class Store:
    """A view of the store as it was when opened. Only the holder of the study's lock may change it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest = read_manifest(folder / "manifest.json")
        self._committed_at = time.monotonic()
        self._unflushed_folders: set[Path] = set()

    def path(self, part: Part) -> Path:
        path = self.folder / part.location
        if not path.is_file():
            raise SeariskError(f"{path} is missing from the store. Restore the store from a backup.")
        return path

    def holds(self, entry: Entry) -> bool:
        """Whether all of an entry's files are there."""
        return all(part.location in self._stored for part in entry.parts.values())

    @cached_property
    def _stored(self) -> set[str]:
        folders = (folder for folder in self.folder.glob("data/*") if folder.is_dir())
        return {
            f"data/{one.name}/{file.name}"
            for one in folders
            for file in os.scandir(one)
            if file.name.endswith(".parquet")
        }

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
        # Arrow's threads abort the process if they still hold a Python file when it exits.
        with pa.OSFile(os.fsencode(self.path(part))) as file:
            rows = pq.ParquetFile(file).read()
        # A part that an earlier version wrote is read by its neighbours before its own turn comes.
        for column in table(name).schema:
            if column.name not in rows.column_names:
                rows = rows.append_column(column, pa.nulls(rows.num_rows, column.type))
        return rows

    def read_batches(self, part: Part, columns: Sequence[str]) -> Iterator[pa.RecordBatch]:
        """In the blocks in which they were written."""
        with pa.OSFile(os.fsencode(self.path(part))) as file:
            parquet = pq.ParquetFile(file, pre_buffer=False)
            for group in range(parquet.num_row_groups):
                yield from parquet.read_row_group(group, columns=columns, use_threads=False).to_batches()

    def write(self, name: str, rows: pa.Table | Iterable[pa.Table]) -> Part:
        """Add conformed rows. They become current once an entry names them and is committed."""
        schema, count = rows.schema if isinstance(rows, pa.Table) else table(name).schema, 0
        # Dictionaries and compression only slow down the columns whose values hardly repeat.
        repeating = [column for column in schema.names if column not in ("time", "lat", "lon")]
        packing = {column: "none" if column in ("lat", "lon") else "snappy" for column in schema.names}
        with self.scratch() as scratch:
            with (
                (scratch / "part").open("wb") as file,
                pq.ParquetWriter(file, schema, use_dictionary=repeating, compression=packing) as writer,
            ):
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
        return part

    def set_entry(self, stage: str, key: str, entry: Entry | None) -> None:
        if entry is None:
            self.manifest.entries(stage).pop(key, None)
        else:
            self.manifest.stages.setdefault(stage, {})[key] = entry.as_stored()
            for part in entry.parts.values():
                self._stored.add(part.location)
                self._unflushed_folders.update((self.folder / "data" / part.table, self.folder / "data"))

    def commit(self) -> None:
        self.folder.mkdir(exist_ok=True)
        while self._unflushed_folders:
            flush_to_disk(self._unflushed_folders.pop())
        write_manifest(self.folder / "manifest.json", self.manifest)
        self._committed_at = time.monotonic()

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

    def collect_garbage(self) -> None:
        """Delete leftovers, and the files that have not been current for a day."""
        shutil.rmtree(self.folder / "scratch", ignore_errors=True)
        current = {
            part.location
            for entries in self.manifest.stages.values()
            for entry in entries.values()
            for part in entry.parts.values()
        }
        now = time.time()
        retired = {location: self.manifest.retired.get(location, now) for location in self._stored - current}
        for location, since in list(retired.items()):
            if now - since > RETIREMENT_S:
                (self.folder / location).unlink()
                self._stored.discard(location)
                del retired[location]
        if retired != self.manifest.retired:
            self.manifest.retired = retired
            self.commit()
