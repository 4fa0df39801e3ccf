"""Stages that compute their output from that of other stages."""

import uuid
from abc import abstractmethod
from collections.abc import Container, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, ClassVar

import pyarrow as pa

from searisk.assets.kept import by_month
from searisk.assets.stage import WHOLE_STUDY, Stage
from searisk.assets.workers import results_of
from searisk.warehouse.engine import Connection, connect, define_view
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.files import fingerprint
from searisk.warehouse.progress import track
from searisk.warehouse.store.manifest import CheckResult, Entry, Note, Part
from searisk.warehouse.tables.registry import table

_FEW_DAYS = 3
# Such files take longer to open than to read, so they are joined by month.
_MANY_DAYS, _SMALL_DAY_ROWS = 31, 20_000


@dataclass(frozen=True)
class Output:
    tables: Mapping[str, Any]
    """Arrow tables or Polars frames, or parts that are already in the store."""
    facts: dict[str, Any] = field(default_factory=dict)
    checks: dict[str, CheckResult] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)


class DerivedStage(Stage):
    """A stage whose output for a key follows from `inputs(key)` alone."""

    version: ClassVar[int] = 1
    """Raise it when the same inputs give a different output."""
    computation: ClassVar[str]
    """The `module:function` that gives the output from the stage and a key. It is loaded when there is work."""
    release_files: ClassVar[str | None] = None
    """Likewise a function of the stage, a release's folder and its tables, which adds files to that folder."""

    def keys(self) -> Sequence[str]:
        return [] if self.skip_reason() else [WHOLE_STUDY]

    @abstractmethod
    def inputs(self, key: str) -> object:
        """Digests of everything that `compute` reads, and the settings that it uses."""

    def compute(self, key: str) -> Output:
        output: Output = resolve_name(self.computation)(self, key)
        return output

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
        if self.release_files:
            resolve_name(self.release_files)(self, folder, tables)

    def digests(self, stage: type[Stage], name: str, keys: Sequence[str] | None = None) -> list[str]:
        return [part.digest for part in self.store.parts(stage.name, name, keys)]

    def read(self, stage: type[Stage], name: str, key: str = WHOLE_STUDY) -> pa.Table:
        return self.store.read(name, self.store.part(stage.name, key, name))

    def expose(self, stage: type[Stage], *names: str) -> Connection:
        """The connection, with views of some of another stage's tables."""
        for name in names:
            parts = self.store.parts(stage.name, name)
            if len(parts) > _MANY_DAYS and sum(part.rows for part in parts) < _SMALL_DAY_ROWS * len(parts):
                days = self.store.manifest.entries(stage.name)
                parts = by_month(
                    self.store, name, days, partial(self.digests, stage, name), partial(self._joined, stage, name)
                )
            define_view(self.connection, name, [self.store.path(part) for part in parts], table(name).schema)
        return self.connection

    def _joined(self, stage: type[Stage], name: str, days: Sequence[str]) -> pa.Table:
        return pa.concat_tables(self.read(stage, name, day) for day in days)

    @cached_property
    def connection(self) -> Connection:
        (self.store.folder / "scratch").mkdir(parents=True, exist_ok=True)
        return connect(spill_to=self.store.folder / "scratch" / f"spill-{uuid.uuid4().hex}", allowance=self.allowance)

    def _all_keys(self) -> list[str]:
        return sorted({*self.keys(), *self.entries})

    def _is_current(self, key: str) -> bool:
        entry = self.entries.get(key)
        if entry is None or not all(note.code for note in entry.notes):
            return False
        return entry.fingerprint == self._fingerprint(key) and self.store.holds(entry)

    def _fingerprint(self, key: str) -> str:
        return fingerprint([self.version, self.inputs(key)])

    def _new_entries(self, keys: Sequence[str]) -> Generator[tuple[str, Entry], None, None]:
        if self.parallel:
            keys = [key for key in keys if not self._is_current(key)]
        # A few days would leave a cluster idle, so their shares go there instead.
        is_shared = self.cuts_by_ship and self.settings.compute.scheduler and len(keys) <= _FEW_DAYS
        if self.parallel and not is_shared:
            with closing(results_of(self, DerivedStage._new_entry, keys)) as entries:
                yield from zip(track(keys, self.name), entries, strict=True)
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
