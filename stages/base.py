"""What all stages share."""

import uuid
from abc import ABC, abstractmethod
from collections.abc import Container, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import pyarrow as pa

from searisk.stages.workers import results_of
from searisk.warehouse.allowance import Allowance
from searisk.warehouse.engine import Connection, connect, define_view
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.files import fingerprint
from searisk.warehouse.manifest import CheckResult, Entry, Note, Part
from searisk.warehouse.progress import track
from searisk.warehouse.registry import table
from searisk.warehouse.store import Store
from searisk.warehouse.study import Study

WHOLE_STUDY = "all"


@dataclass(frozen=True)
class Check:
    description: str
    blocking: bool = True
    """A failure stops the release; otherwise it travels in the release as a warning."""


@dataclass(frozen=True)
class Output:
    tables: Mapping[str, Any]
    """Arrow tables or Polars frames, or parts that are already in the store."""
    facts: dict[str, Any] = field(default_factory=dict)
    checks: dict[str, CheckResult] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)


class Stage(ABC):
    """One Dagster asset; the docstring of a subclass describes it. An instance serves one pass over a store."""

    name: ClassVar[str]
    group: ClassVar[str]
    tables: ClassVar[tuple[str, ...]]
    """The main table first."""
    after: ClassVar[tuple[type["Stage"], ...]] = ()
    checks: ClassVar[Mapping[str, Check]] = {}
    daily: ClassVar[bool] = False
    """The keys are UTC days."""
    parallel: ClassVar[bool] = False
    """No key needs another's output, so other threads or machines can take them."""

    def __init__(self, study: Study, store: Store) -> None:
        self.study, self.settings, self.store = study, study.settings, store
        self.allowance = Allowance.of(study.settings.compute)

    @abstractmethod
    def stale(self) -> list[str]:
        """The keys that `update` has work for."""

    @abstractmethod
    def update(self, months: Container[str] | None = None) -> int:
        """Do that work, commit it, and return the number of keys. A daily stage can be held to some months."""

    def skip_reason(self) -> str | None:
        return None

    @property
    def entries(self) -> dict[str, Entry]:
        return self.store.manifest.entries(self.name)

    def check_results(self, months: Container[str] | None = None) -> dict[str, CheckResult]:
        """Each check's first failure among the entries, or else its last success."""
        results: dict[str, CheckResult] = {}
        for key, entry in sorted(self.entries.items()):
            if months is None or key[:7] in months:
                results |= {
                    name: new for name, new in entry.checks.items() if name not in results or results[name].passed
                }
        return results

    def notes(self) -> list[Note]:
        if reason := self.skip_reason():
            return [Note(level="skipped", message=reason)]
        failed = [result for result in self.check_results().values() if not result.passed]
        notes = [note for _, entry in sorted(self.entries.items()) for note in entry.notes]
        return notes + [Note(level="warning", message=result.message) for result in failed]


class DerivedStage(Stage):
    """A stage whose output for a key follows from `inputs(key)` alone."""

    version: ClassVar[int] = 1
    """Raise it when the same inputs give a different output."""

    def keys(self) -> Sequence[str]:
        return [] if self.skip_reason() else [WHOLE_STUDY]

    @abstractmethod
    def inputs(self, key: str) -> object:
        """Digests of everything that `compute` reads, and the settings that it uses."""

    @abstractmethod
    def compute(self, key: str) -> Output: ...

    def invalidate(self, keys: Iterable[str]) -> None:
        """Make keys stale. Their output stays current until they are recomputed."""
        for key in list(keys):
            self.entries[key] = self.entries[key].model_copy(update={"fingerprint": ""})

    def stale(self) -> list[str]:
        wanted = set(self.keys())
        return [key for key in self._all_keys() if key not in wanted or not self._is_current(key)]

    def update(self, months: Container[str] | None = None) -> int:
        wanted = set(self.keys())
        keys = [key for key in self._all_keys() if months is None or key[:7] in months]
        gone = [key for key in keys if key not in wanted]
        for key in gone:
            self.store.set_entry(self.name, key, None)
        updated = len(gone)
        with closing(self._new_entries([key for key in keys if key in wanted])) as entries:
            for key, entry in entries:
                self.store.set_entry(self.name, key, entry)
                self.store.commit_now_and_then()
                updated += 1
        if updated:
            self.store.commit()
        return updated

    def write_files(self, folder: Path, tables: Mapping[str, pa.Table]) -> None:
        """Add files made from the tables to a release, if the stage has results."""
        return

    def digests(self, stage: type[Stage], name: str, keys: Sequence[str] | None = None) -> list[str]:
        return [part.digest for part in self.store.parts(stage.name, name, keys)]

    def read(self, stage: type[Stage], name: str, key: str = WHOLE_STUDY) -> pa.Table:
        return self.store.read(name, self.store.part(stage.name, key, name))

    def expose(self, stage: type[Stage], *names: str) -> Connection:
        """The connection, with views of some of another stage's tables."""
        for name in names:
            paths = [self.store.path(part) for part in self.store.parts(stage.name, name)]
            define_view(self.connection, name, paths, table(name).schema)
        return self.connection

    @cached_property
    def connection(self) -> Connection:
        (self.store.folder / "scratch").mkdir(parents=True, exist_ok=True)
        return connect(spill_to=self.store.folder / "scratch" / f"spill-{uuid.uuid4().hex}", allowance=self.allowance)

    def _all_keys(self) -> list[str]:
        return sorted({*self.keys(), *self.entries})

    def _is_current(self, key: str) -> bool:
        entry = self.entries.get(key)
        return entry is not None and entry.fingerprint == self._fingerprint(key) and self.store.holds(entry)

    def _fingerprint(self, key: str) -> str:
        return fingerprint([self.version, self.inputs(key)])

    def _new_entries(self, keys: Sequence[str]) -> Generator[tuple[str, Entry], None, None]:
        if self.parallel:
            due = [key for key in keys if not self._is_current(key)]
            with closing(results_of(self, DerivedStage._new_entry, due)) as entries:
                yield from zip(track(due, self.name), entries, strict=True)
        else:
            # A key may depend on the stage's own output for the one before, so it is judged in its turn.
            yield from ((key, self._new_entry(key)) for key in track(keys, self.name) if not self._is_current(key))

    def _new_entry(self, key: str) -> Entry:
        output = self.compute(key)
        parts = {}
        for name, rows in output.tables.items():
            if isinstance(rows, Part):
                parts[name] = rows
                continue
            declared = table(name)
            conformed = declared.conform(rows if isinstance(rows, pa.Table) else rows.to_arrow())
            if declared.place == "release" and (faults := declared.faults(conformed)):
                raise SeariskError(f"This is a fault in searisk, and nothing was published: {'; '.join(faults)}.")
            parts[name] = self.store.write(name, conformed)
        return Entry(
            fingerprint=self._fingerprint(key),
            parts=parts,
            facts=output.facts,
            checks=output.checks,
            notes=output.notes,
        )


def warning(message: str) -> Note:
    return Note(level="warning", message=message)


def info(message: str) -> Note:
    return Note(level="info", message=message)


def some_of(names: Sequence[object], limit: int = 5) -> str:
    return ", ".join(map(str, names[:limit])) + (f" and {len(names) - limit:,} more" if len(names) > limit else "")
