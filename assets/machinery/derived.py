"""Stages that compute their output from that of other stages."""

from collections.abc import Container, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, ClassVar

import pyarrow as pa

from searisk.assets.machinery.failures import own_cause
from searisk.assets.machinery.given import Given, given_to
from searisk.assets.machinery.notes import skipped, some_of, warning
from searisk.assets.machinery.reads import WHOLE_STUDY, Tables
from searisk.assets.machinery.stage import Stage
from searisk.assets.machinery.workers import results_of
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.files import fingerprint
from searisk.warehouse.progress import track
from searisk.warehouse.seasons import as_ranges
from searisk.warehouse.store import Store
from searisk.warehouse.store.manifest import CheckResult, Entry, Note, Part
from searisk.warehouse.study import Study
from searisk.warehouse.tables.registry import table

_FEW_DAYS = 3


@dataclass(frozen=True)
class Output:
    tables: Mapping[str, Any]
    """Arrow tables or Polars frames, or parts that are already in the store. `table/name` has more rows of `table`."""
    facts: dict[str, Any] = field(default_factory=dict)
    checks: dict[str, CheckResult] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    is_lean: bool = False
    """As it is published: whether large layers go without their GeoJSON copies."""


class DerivedStage(Stage):
    """A stage whose output for a key follows from its `reads` alone."""

    computation: ClassVar[str]
    """The `module:function` that makes an `Output` from a `Given`. It is loaded when there is work."""
    release_files: ClassVar[str | None] = None
    """Likewise a function of the `Given`, the output as it is published and a release's folder, to add files there."""

    essential = False

    @cached_property
    def given(self) -> Given:
        """For the whole study."""
        return given_to(self, WHOLE_STUDY)

    def skip_reason(self) -> str | None:
        scope = self.scope(WHOLE_STUDY)
        return next(filter(None, (read.lack(scope) for read in self.declared)), None)

    def failure(self) -> str | None:
        """Why its own work failed."""
        failed = {key: entry.failure for key, entry in sorted(self.entries.items()) if entry.failure}
        days = f" on {some_of(as_ranges(list(failed)))}" if self.daily else ""
        return f"{self.name} failed{days}. {next(iter(failed.values()))}" if failed else None

    def failed_upstream(self) -> list[str]:
        entries = self.store.manifest.entries
        return sorted(kind.name for kind in self.rests_on if any(one.failure for one in entries(kind.name).values()))

    def notes(self) -> list[Note]:
        if names := self.failed_upstream():
            return [skipped(f"It is withheld, since {some_of(names)} failed.")]
        if failure := self.failure():
            return [warning("stage_failed", f"{failure} Its figures are withheld, with all that follow from them.")]
        return super().notes()

    def keys(self) -> Sequence[str]:
        return [] if self.failed_upstream() or self.skip_reason() else self.wanted_keys()

    def wanted_keys(self) -> Sequence[str]:
        """A daily stage has the days of the first daily table that it reads."""
        if not self.daily:
            return [WHOLE_STUDY]
        first = next(read for read in self.declared if isinstance(read, Tables) and read.differs_by_key)
        return list(self.given.parts(first.names[0]))

    def compute(self, key: str) -> Output:
        output: Output = resolve_name(self.computation)(given_to(self, key))
        return output

    def output(self, name: str) -> pa.Table:
        """One of its tables for the whole study, to pick an `Excerpt` from."""
        return self.store.read(name, self.store.part(self.name, WHOLE_STUDY, name))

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
            pa.default_memory_pool().release_unused()
        return updated

    def write_files(self, folder: Path, tables: Mapping[str, pa.Table]) -> None:
        """Add files made from the published tables to a release."""
        if self.release_files:
            entry = self.entries[WHOLE_STUDY]
            parts = {name: part for name, part in entry.parts.items() if name in self.tables}
            own = {name: tables.get(name) or self.store.read(name, part) for name, part in parts.items()}
            output = Output(own, entry.facts, is_lean=self.study.settings.releases.lean)
            resolve_name(self.release_files)(self.given, output, folder)

    def _all_keys(self) -> list[str]:
        """While one day fails upstream, a daily stage keeps all its days: nothing reads them, and they are costly."""
        return [] if self.daily and self.failed_upstream() else sorted({*self.keys(), *self.entries})

    def _is_current(self, key: str) -> bool:
        entry = self.entries.get(key)
        if entry is None or not all(note.code for note in entry.notes):
            return False
        return entry.fingerprint == self._fingerprint(key) and self.store.holds(entry)

    def _fingerprint(self, key: str) -> str:
        scope = self.scope(key)
        return fingerprint([self._common_digest, [read.digest(scope) for read in self.declared if read.differs_by_key]])

    @cached_property
    def _common_digest(self) -> str:
        scope = self.scope(WHOLE_STUDY)
        return fingerprint([self.version, [read.digest(scope) for read in self.declared if not read.differs_by_key]])

    def _new_entries(self, keys: Sequence[str]) -> Generator[tuple[str, Entry], None, None]:
        if self.parallel:
            keys = [key for key in keys if not self._is_current(key)]
        # A few days would leave a cluster idle, so their shares go there instead.
        is_shared = self.cuts_by_ship and self.study.settings.compute.scheduler and len(keys) <= _FEW_DAYS
        if self.parallel and not is_shared:
            with closing(results_of(self, DerivedStage._new_entry, keys)) as entries:
                yield from zip(track(keys, self.name), entries, strict=True)
        else:
            # A key may depend on the stage's own output for the one before, so it is judged in its turn.
            yield from ((key, self._new_entry(key)) for key in track(keys, self.name) if not self._is_current(key))

    def _new_entry(self, key: str) -> Entry:
        try:
            entry = self._stored(key, self.compute(key))
        except BaseException as error:
            if self.essential or not (cause := own_cause(error, self.store)):
                raise
            return Entry(fingerprint=self._fingerprint(key), failure=cause)
        faults = [one.message for name, one in entry.checks.items() if self.checks[name].blocking and not one.passed]
        if faults and not self.essential:
            return Entry(fingerprint=entry.fingerprint, checks=entry.checks, failure=" ".join(faults))
        return entry

    def _stored(self, key: str, output: Output) -> Entry:
        parts = {}
        for name, rows in output.tables.items():
            if isinstance(rows, Part):
                parts[name] = rows
                continue
            declared = table(name)
            conformed = declared.conform(rows if isinstance(rows, pa.Table) else rows.to_arrow())
            if declared.place == "release" and (faults := declared.faults(conformed)):
                raise SeariskError(f"This is a fault in searisk: {'; '.join(faults)}.")
            parts[name] = self.store.write(name, conformed)
        return Entry(
            fingerprint=self._fingerprint(key),
            parts=parts,
            facts=output.facts,
            checks=output.checks,
            notes=output.notes,
        )


def read_study(study: Study, store: Store, *reads: object) -> Given:
    """For a command, which reads a study as a stage does."""
    stage: DerivedStage = type("Command", (DerivedStage,), {"reads": reads, "subject": ""})(study, store)
    return stage.given
