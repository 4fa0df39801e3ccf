"""The ledger of input files: each content is read once, and a bad file costs no other data."""

from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import cached_property
from itertools import chain
from pathlib import Path
from pkgutil import resolve_name
from typing import ClassVar, NamedTuple

import duckdb
import pyarrow as pa

from searisk.assets.ingest.files import InputFile, examine, find_files, is_settled, ledger_name, whole_lines_of
from searisk.assets.machinery import WHOLE_STUDY, Check, Setting, Stage, info, some_of, warning
from searisk.assets.machinery.workers import results_of
from searisk.assets.sources.secrets import Secrets
from searisk.assets.sources.stages import Sources
from searisk.readers.archives import read_unpacked
from searisk.readers.file_kind import may_hold_features
from searisk.readers.reading import Reading
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.files import fingerprint
from searisk.warehouse.progress import track
from searisk.warehouse.store.manifest import CheckResult, Entry, FileRecord, Note, Part
from searisk.warehouse.study import Study
from searisk.warehouse.tables.registry import table


class Source(NamedTuple):
    key: str
    entry: Entry
    file: str
    """The file that the rows are counted for, if several have this content."""


class InputStage(Stage):
    """Its keys are the names of files; its entries are keyed by content."""

    checks: ClassVar[Mapping[str, Check]] = {"files_readable": Check("No file was refused.", blocking=False)}
    kind: ClassVar[str]
    reader: ClassVar[str]
    """The `module:function` that gives a `Reading` from a path. It is loaded when there is a file to read."""
    location: ClassVar[str]
    """A file or folder under `inputs`."""
    other_suffixes: ClassVar[tuple[str, ...]] = ()
    """Other forms of that file. The first that exists is read."""
    keeps_removed: ClassVar[bool] = True
    may_grow: ClassVar[bool] = False
    row_name: ClassVar[str] = "rows"
    entry_facts: ClassVar[Mapping[str, object]] = {}
    """What every new entry says."""

    def read_settings(self, path: Path) -> object:
        """What the file's name and the declared settings mean for this file."""
        return next(iter(self.reader_options(path, path)), None)

    def reader_options(self, scratch: Path, origin: Path) -> tuple[object, ...]:
        """What the reader takes after the path. `origin` is the file in the study, which may be an archive."""
        return tuple(read.value(self.scope(WHOLE_STUDY)) for read in self.declared if isinstance(read, Setting))

    def read_whole(self, path: Path, scratch: Path, origin: Path | None = None) -> Reading:
        """The file, or all that it holds if it is an archive. Any fault of the file raises RefusedFileError."""

        def read_one(member: Path, own: Path) -> Reading:
            try:
                reading: Reading = resolve_name(self.reader)(member, *self.reader_options(own, origin or path))
                return reading
            except duckdb.Error as error:
                if _is_our_own_trouble(error, own):
                    raise
                cause = str(error).splitlines()[0].replace(str(member), member.name)
                raise RefusedFileError(f"it is damaged or cut short ({cause[:200]})") from error

        try:
            return read_unpacked(path, scratch, read_one)
        except FileNotFoundError as error:
            raise RefusedFileError("it was removed while it was being read") from error

    def batches(self, files: Sequence[InputFile]) -> list[list[InputFile]]:
        return [[file] for file in files]

    def read_together(self, paths: Sequence[Path], scratch: Path) -> Mapping[Path, Reading]:
        """Those files of a batch that are quicker to read at once."""
        return {}

    @classmethod
    def place(cls, study: Study) -> Path:
        usual = study.inputs / cls.location
        return next((path for path in (usual, *map(usual.with_suffix, cls.other_suffixes)) if path.exists()), usual)

    @property
    def records(self) -> dict[str, FileRecord]:
        return {name: record for name, record in sorted(self.store.manifest.files.items()) if record.stage == self.name}

    def sources(self) -> list[Source]:
        """From the weakest to the strongest: files that are gone, then the others by name."""
        owners: dict[str, tuple[bool, str]] = {}
        for name, record in sorted(self.records.items(), key=lambda item: (item[1].status != "ingested", len(item[0]))):
            if record.source:
                owners.setdefault(record.source, (record.status == "ingested", name))
        return [Source(key, self.entries[key], owners[key][1]) for key in sorted(owners, key=owners.__getitem__)]

    def stale(self) -> list[str]:
        records = self.records
        changed = [
            name
            for name, file in self._present.items()
            if name not in records
            or records[name].status == "missing"
            or records[name].attempt != self._attempt(file)
            or self._has_lost_rows(records[name])
        ]
        gone = [name for name, record in records.items() if name not in self._paths and record.status != "missing"]
        return changed + gone + self._leftovers()

    def update(self, months: Container[str] | None = None) -> int:
        keys = self.stale()
        files = {name: self._present[name] for name in keys if name in self._present}
        attempts = {name: self._attempt(file) for name, file in files.items()}
        first_unread = {attempt: name for name, attempt in reversed(attempts.items()) if not self._is_read(attempt)}
        ahead = [file for name, file in files.items() if first_unread.get(attempts[name]) == name]
        with closing(results_of(self, InputStage._outcomes, self.batches(ahead))) as batches:
            outcomes = chain.from_iterable(batches)
            for name in track(list(files), self.name):
                attempt, earlier = attempts[name], self.store.manifest.files.get(name)
                outcome = next(outcomes) if first_unread.get(attempt) == name else None
                self.store.manifest.files[name] = self._ingest(files[name], attempt, earlier, outcome)
                self.store.ledger_changed()
                self.store.commit_now_and_then()
        if keys:
            self._settle_removed()
            self.store.ledger_changed()
            self.store.commit()
        return len(keys)

    def refresh_stamps(self) -> None:
        """Remember files that were touched or moved but not changed, so that they are not hashed again."""
        touched = [
            (record, file)
            for name, record in self.records.items()
            if (file := self._present.get(name)) and file.sha256 == record.sha256 and file.stamp != record.stamp
        ]
        for record, file in touched:
            record.stamp = file.stamp
        if touched:
            self.store.commit()

    def refused_members(self) -> dict[str, str]:
        """Of the archives that are there, named as if those were folders."""
        return {
            f"{name}/{member}": cause
            for name, record in self.records.items()
            if record.status == "ingested" and record.source in self.entries
            for member, cause in self.entries[record.source or ""].facts.get("refused", {}).items()
        }

    def is_usable(self) -> bool:
        """False if there are files, and none could be read."""
        return bool(self.entries or not self.records)

    def refusals(self) -> dict[str, str]:
        own = {name: record.refusal for name, record in self.records.items() if record.refusal}
        return {name: self._secrets.blanked(cause) for name, cause in (own | self.refused_members()).items()}

    def check_results(self, months: Container[str] | None = None) -> dict[str, CheckResult]:
        refused = list(self.refusals())
        message = f"Refused: {some_of(refused)}." if refused else "No file was refused."
        return {"files_readable": CheckResult(passed=not refused, message=message)}

    def notes(self) -> list[Note]:
        """What holds for several files is said once."""
        files = defaultdict(list)
        for source in self.sources():
            for note in source.entry.notes:
                files[note.level, note.code or "file_remark", note.message].append(source.file)
        return [warning("file_refused", f"{name} was refused: {cause}.") for name, cause in self.refusals().items()] + [
            Note(level=level, code=code, message=f"{some_of(names)}: {message}.")
            for (level, code, message), names in files.items()
        ]

    @cached_property
    def _secrets(self) -> Secrets:
        """A refusal can quote its file."""
        return Secrets(self.study.settings.sources)

    @cached_property
    def _paths(self) -> dict[str, Path]:
        return {ledger_name(path, self.study.root): path for path in find_files(self.place(self.study))}

    @cached_property
    def _present(self) -> dict[str, InputFile]:
        """A file that is still being written is neither read nor taken to be gone."""
        whole = self.of(Sources).fetched()
        names = [name for name, path in self._paths.items() if name in whole or is_settled(path, self.study.settle_s)]
        with ThreadPoolExecutor(self.allowance.cores) as pool:  # New files are hashed.
            files = pool.map(examine, map(self._paths.__getitem__, names), map(self.store.manifest.files.get, names))
            present = dict(zip(names, files, strict=True))
        if self.study.reads_growing and self.may_grow:
            logs = {name: whole_lines_of(path) for name, path in self._paths.items() if name not in present}
            present |= {name: file for name, file in logs.items() if file}
        return present

    def _is_read(self, attempt: str) -> bool:
        return attempt in self.entries and self.store.holds(self.entries[attempt])

    def _has_lost_rows(self, record: FileRecord) -> bool:
        return record.status == "ingested" and not self.store.holds(self.entries[record.attempt])

    def _attempt(self, file: InputFile) -> str:
        return fingerprint([self.version, file.sha256, self.read_settings(file.path)])

    def _ingest(
        self, file: InputFile, attempt: str, earlier: FileRecord | None, outcome: Entry | str | None
    ) -> FileRecord:
        record = FileRecord(
            stage=self.name,
            status="ingested",
            stamp=file.stamp,
            sha256=file.sha256,
            attempt=attempt,
            source=attempt,
        )
        if outcome is None and not self._is_read(attempt):
            outcome = self._outcome(file)
        if isinstance(outcome, Entry):
            self.store.set_entry(self.name, attempt, outcome)
        elif outcome is not None:
            record.status, record.source = "refused", earlier.source if earlier else None
            if not file.is_unchanged():
                record.attempt = ""  # The content may be the same, as after a touch.
            record.refusal = outcome + ("; the rows of its earlier version are kept" if record.source else "")
        return record

    def _outcomes(self, files: Sequence[InputFile]) -> list[Entry | str]:
        """Each file's entry, or why it is refused."""
        whole = [file.path for file in files if not file.access_error and file.length is None]
        with self.store.scratch() as scratch:
            readings = self.read_together(whole, scratch) if len(whole) > 1 else {}
            return [self._outcome(file, readings.get(file.path)) for file in files]

    def _outcome(self, file: InputFile, reading: Reading | None = None) -> Entry | str:
        if file.access_error:
            return file.access_error
        try:
            if reading:
                return self._entry(file, reading)
            with self.store.scratch() as scratch:
                return self._entry(file, self.read_whole(file.snapshot(scratch), scratch, file.path))
        except RefusedFileError as error:
            return self._secrets.blanked(str(error))

    def _entry(self, file: InputFile, reading: Reading) -> Entry:
        if not file.is_unchanged():
            raise RefusedFileError("it changed while it was being read, and the next run will read it again")
        name = self.tables[0]
        parts = {
            key: self.store.write(name, table(name).conform(piece))
            if isinstance(piece, pa.Table)
            else self.store.adopt(name, piece.path, piece.rows)
            for key, piece in reading.pieces.items()
        }
        facts = {
            "sha256": file.sha256,
            "rows_read": reading.rows_read,
            "drops": reading.drops,
            "pieces": reading.piece_facts,
            **self.entry_facts,
        }
        facts |= {"refused": reading.refused} if reading.refused else {}
        notes = [warning("file_remark", reading.warning)] if reading.warning else []
        if (unread := reading.about.get("not read")) and unread not in (reading.warning or ""):
            notes.append(info("columns_not_read", f"these columns were not read: {unread}"))
        return Entry(fingerprint=self._attempt(file), parts=parts, facts=facts, notes=notes)

    def _settle_removed(self) -> None:
        """A removed file keeps its rows, unless they have come back under another name."""
        for name, record in self.records.items():
            if name not in self._paths and self.keeps_removed and record.source:
                record.status, record.refusal = "missing", None
            elif name not in self._paths:
                del self.store.manifest.files[name]
        while leftovers := self._leftovers():
            for key in leftovers:
                self.store.manifest.files.pop(key, None)
                self.store.set_entry(self.name, key, None)

    def _leftovers(self) -> list[str]:
        """The old names of renamed files, and the entries that no file refers to."""
        records = self.records
        here = {record.sha256 for record in records.values() if record.status == "ingested"}
        # Two sources can fetch one file for two boxes. Then neither is the other under a new name.
        fetched = self.of(Sources).fetched()
        moved = {
            record.sha256 for name, record in records.items() if record.status == "ingested" and name not in fetched
        }
        renamed = [
            name
            for name, record in records.items()
            if record.status == "missing"
            and self.entries[record.source or ""].facts["sha256"] in (moved if name in fetched else here)
        ]
        return renamed + sorted(self.entries.keys() - {record.source for record in records.values()})


class WholeTableInput(InputStage):
    """An input whose files each give one table."""

    @classmethod
    def read_as(cls) -> tuple[str, ...]:
        return (cls.name,)

    def parts_by_key(self, name: str, keys: Sequence[str] | None = None) -> dict[str, Part]:
        """Those of the strongest file last. A key is a rank, since a file's name changes no result."""
        return {f"{rank:06}": part for rank, part in enumerate(self.parts)}

    @property
    def parts(self) -> list[Part]:
        return [part for source in self.sources() for _, part in sorted(source.entry.parts.items())]

    def rows(self) -> pa.Table:
        """The rows of all files, those of the strongest last."""
        return pa.concat_tables(self.store.read(self.tables[0], part) for part in (None, *self.parts))


class GisInput(WholeTableInput):
    """One file of features, which may have any suffix and be packed."""

    other_suffixes: ClassVar[tuple[str, ...]] = (".gpkg", ".shp", ".json")
    keeps_removed = False

    @classmethod
    def place(cls, study: Study) -> Path:
        usual = super().place(study)
        others = () if usual.exists() else sorted(study.inputs.glob(f"{usual.stem}.*"))
        return next((path for path in others if may_hold_features(path)), usual)


def _is_our_own_trouble(error: duckdb.Error, scratch: Path) -> bool:
    """A full disk or an interrupt is no reason to refuse a file for good."""
    out_of_resources = isinstance(error, duckdb.OutOfMemoryException | duckdb.InterruptException)
    return out_of_resources or (isinstance(error, duckdb.IOException) and str(scratch) in str(error))
