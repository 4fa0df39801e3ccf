"""What all stages share."""

from abc import ABC, abstractmethod
from collections.abc import Container, Mapping
from dataclasses import dataclass
from typing import ClassVar, TypeVar

from searisk.assets.notes import skipped
from searisk.warehouse.allowance import Allowance
from searisk.warehouse.store import Store
from searisk.warehouse.store.manifest import CheckResult, Entry, Note
from searisk.warehouse.study import Study

WHOLE_STUDY = "all"
Kind = TypeVar("Kind", bound="Stage")


@dataclass(frozen=True)
class Check:
    description: str
    blocking: bool = True
    """A failure stops the release; otherwise it travels in the release as a warning, with the check's name as code."""
    subject: str | None = None
    """Of that warning, if it is not the stage's."""


class Stage(ABC):
    """One Dagster asset; the docstring of a subclass describes it. An instance serves one pass over a store."""

    name: ClassVar[str]
    subject: ClassVar[str]
    """The folder of `assets` that declares it, unless it names another."""
    tables: ClassVar[tuple[str, ...]]
    """The main table first."""
    after: ClassVar[tuple[type["Stage"], ...]] = ()
    checks: ClassVar[Mapping[str, Check]] = {}
    daily: ClassVar[bool] = False
    """The keys are UTC days."""
    parallel: ClassVar[bool] = False
    """No key needs another's output, so other threads or machines can take them."""
    cuts_by_ship: ClassVar[bool] = False
    """They can also share one key's work."""

    def __init__(self, study: Study, store: Store) -> None:
        self.study, self.settings, self.store = study, study.settings, store
        self.allowance, self.is_on_worker = Allowance.of(study.settings.compute), False

    def __init_subclass__(cls) -> None:
        if "subject" not in vars(cls):
            cls.subject = cls.__module__.split(".")[2]

    def of(self, kind: type[Kind]) -> Kind:
        """Another stage, over the same view of the store."""
        return kind(self.study, self.store)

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
