"""What all stages share."""

import uuid
from abc import ABC, abstractmethod
from collections.abc import Collection, Container, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, TypeVar, cast

from searisk.assets.machinery.notes import skipped
from searisk.assets.machinery.reads import WHOLE_STUDY, Read, Scope, Setting, flattened, only_declared
from searisk.warehouse.allowance import Allowance
from searisk.warehouse.engine import Connection, connect
from searisk.warehouse.settings.study import Settings
from searisk.warehouse.store import Store
from searisk.warehouse.store.manifest import CheckResult, Entry, Note, Part
from searisk.warehouse.study import Study

Kind = TypeVar("Kind", bound="Stage")


@dataclass(frozen=True)
class Check:
    description: str
    blocking: bool = True
    """A failure keeps the stage's tables out of the release. Otherwise it is a warning, with its name as code."""
    subject: str | None = None
    """Of that warning, if it is not the stage's."""


class Stage(ABC):
    """One Dagster asset; the docstring of a subclass describes it. An instance serves one pass over a store."""

    name: ClassVar[str]
    subject: ClassVar[str]
    """The folder of `assets` that declares it, unless it names another."""
    tables: ClassVar[tuple[str, ...]]
    """The main table first. By default one, with the stage's name."""
    reads: ClassVar[tuple[object, ...]] = ()
    """All tables and settings that it reads: see `reads.py`."""
    replaces: ClassVar[tuple[type["Stage"], ...]] = ()
    """In a release, its tables take the place of those stages' tables of the same names."""
    version: ClassVar[int] = 1
    """Raise it when the same inputs give a different output."""
    checks: ClassVar[Mapping[str, Check]] = {}
    essential: ClassVar[bool] = True
    """Nothing is published if it fails. Of any other stage, only what rests on it is withheld."""
    does_without: ClassVar[tuple[type["Stage"], ...]] = ()
    """Those of the stages that it reads whose failure leaves its own tables right."""
    daily: ClassVar[bool] = False
    """The keys are UTC days."""
    parallel: ClassVar[bool] = False
    """No key needs another's output, so other threads or machines can take them."""
    cuts_by_ship: ClassVar[bool] = False
    """They can also share one key's work."""

    declared: ClassVar[tuple[Read[Any], ...]]
    """`reads`, with its bundles unpacked."""
    after: ClassVar[tuple[type["Stage"], ...]]
    """The stages that it reads."""
    rests_on: ClassVar[frozenset[type["Stage"]]]
    """The stages, however far upstream, whose failure withholds it too."""

    def __init__(self, study: Study, store: Store) -> None:
        self.study, self.store = study, store
        self.allowance, self.is_on_worker = Allowance.of(study.settings.compute), False
        self._others: dict[type[Stage], Stage] = {}

    def __init_subclass__(cls) -> None:
        if "subject" not in vars(cls):
            cls.subject = cls.__module__.split(".")[2]
        if "name" in vars(cls) and not hasattr(cls, "tables"):
            cls.tables = (cls.name,)
        cls.declared = tuple(flattened(cls.reads))
        cls.after = tuple(dict.fromkeys(read.stage for read in cls.declared if read.stage))
        needed = [kind for kind in cls.after if kind not in cls.does_without]
        cls.rests_on = frozenset(kind for kind in needed if not kind.essential).union(
            *(kind.rests_on for kind in needed)
        )

    @classmethod
    def read_as(cls) -> tuple[str, ...]:
        """The names by which other stages read its tables."""
        return cls.tables

    @classmethod
    def named_in(cls, blocking: Collection[str]) -> set[str]:
        """The names in the setting `checks.blocking` that forbid a release without it."""
        return set(blocking) & {"stage_failed", cls.name, *cls.tables}

    @cached_property
    def settings(self) -> Settings:
        """Only those that it declares."""
        return only_declared(self.study.settings, [read for read in self.declared if isinstance(read, Setting)])

    @cached_property
    def connection(self) -> Connection:
        (self.store.folder / "scratch").mkdir(parents=True, exist_ok=True)
        return connect(spill_to=self.store.folder / "scratch" / f"spill-{uuid.uuid4().hex}", allowance=self.allowance)

    def of(self, kind: type[Kind]) -> Kind:
        """Another stage, over the same view of the store."""
        if kind not in self._others:
            self._others[kind] = kind(self.study, self.store)
        return cast("Kind", self._others[kind])

    def scope(self, key: str) -> Scope:
        return Scope(self, key, None if key == WHOLE_STUDY else [key])

    def parts_by_key(self, name: str, keys: Sequence[str] | None = None) -> dict[str, Part]:
        """The files of one table, for some keys or all."""
        entries = self.entries
        found = ((key, entries.get(key)) for key in (sorted(entries) if keys is None else keys))
        return {key: entry.parts[name] for key, entry in found if entry and name in entry.parts}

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
            return [skipped(reason)]
        failed = [
            Note(level="warning", code=name, message=result.message, subject=self.checks[name].subject)
            for name, result in self.check_results().items()
            if not result.passed
        ]
        notes = [note for _, entry in sorted(self.entries.items()) for note in entry.notes]
        return notes + failed
