"""The kinds of thing that a stage can declare in its `reads`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import reduce
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from searisk.warehouse.seasons import shifted
from searisk.warehouse.settings.section import Section
from searisk.warehouse.settings.study import Settings
from searisk.warehouse.store.manifest import Part

if TYPE_CHECKING:
    from searisk.assets.machinery.stage import Stage

WHOLE_STUDY = "all"
Value = TypeVar("Value")


class Scope(NamedTuple):
    """The stage that reads, and the key that it reads for."""

    stage: "Stage"
    key: str
    days: Sequence[str] | None = None
    """The days of that key. None stands for all."""


class Read(ABC, Generic[Value]):
    stage: "type[Stage] | None" = None
    """The stage that it comes from, unless that is the reader itself."""
    differs_by_key = False

    @abstractmethod
    def value(self, scope: Scope) -> Value:
        """What the computation is given."""

    def digest(self, scope: Scope) -> object:
        """What the fingerprint holds. It changes whenever the value does."""
        return repr(self.value(scope))

    def lack(self, scope: Scope) -> str | None:
        """Why the stage has to be skipped."""
        return None


class Tables(Read[dict[str, dict[str, Part]]]):
    """Some of a stage's tables, or all. An input's one table goes by the name of its stage.

    `days` is the window of a daily stage: offsets from its day, or a function of the stage and its day.
    `needed` skips the reader while that stage has nothing, for the reason given or else for that stage's own.
    """

    def __init__(
        self,
        stage: "type[Stage] | None",
        *names: str,
        days: Sequence[int] | Callable[[Any, str], Sequence[str]] = (0,),
        needed: str | bool = False,
    ) -> None:
        self.stage, self._days, self._needed = stage, days, needed
        self.names = names or (stage.read_as() if stage else ())
        self.differs_by_key = not stage or stage.daily

    def window(self, scope: Scope) -> Sequence[str] | None:
        if scope.days is None or not self.differs_by_key:
            return None
        if callable(self._days):
            return self._days(scope.stage, scope.key)
        return [shifted(day, offset) if offset else day for day in scope.days for offset in self._days]

    def value(self, scope: Scope) -> dict[str, dict[str, Part]]:
        """By table and key."""
        source, window = scope.stage.of(self.stage) if self.stage else scope.stage, self.window(scope)
        return {name: source.parts_by_key(name, window) for name in self.names}

    def digest(self, scope: Scope) -> object:
        return [[(key, part.digest) for key, part in parts.items()] for parts in self.value(scope).values()]

    def lack(self, scope: Scope) -> str | None:
        if not self._needed or not self.stage or (source := scope.stage.of(self.stage)).entries:
            return None
        return self._needed if isinstance(self._needed, str) else source.skip_reason() or f"{source.name} has not run."


class Facts(Read[dict[str, dict[str, Any]]]):
    """What a stage noted beside its tables, by key."""

    stage: "type[Stage]"

    def __init__(self, stage: "type[Stage]") -> None:
        self.stage, self.differs_by_key = stage, stage.daily

    def value(self, scope: Scope) -> dict[str, dict[str, Any]]:
        entries = scope.stage.of(self.stage).entries
        keys = scope.days if self.differs_by_key and scope.days is not None else sorted(entries)
        return {key: entries[key].facts for key in keys if key in entries}


class Excerpt(Read[Value]):
    """What a function picks from a stage. Other changes there leave the reader up to date.

    `needed` is the reason for skipping the reader while that is false or empty.
    """

    stage: "type[Stage]"

    def __init__(
        self,
        stage: "type[Stage]",
        pick: Callable[[Any], Value],
        digest: Callable[[Value], object] = repr,
        needed: str | None = None,
    ) -> None:
        self.stage, self._pick, self._digest, self._needed = stage, pick, digest, needed

    def value(self, scope: Scope) -> Value:
        return self._pick(scope.stage.of(self.stage))

    def digest(self, scope: Scope) -> object:
        return self._digest(self.value(scope))

    def lack(self, scope: Scope) -> str | None:
        return self._needed if self._needed and not self.value(scope) else None


@dataclass
class Setting(Read[object]):
    """One setting. Its dotted name alone declares it too, and the name of a section declares all in that."""

    path: str
    needed: str | None = None
    """The reason for skipping the stage while the setting is off."""
    or_unset: bool = False
    """The stage also asks whether the study sets it at all."""
    on_day: Callable[[Settings, date], object] | None = None
    """What it means for one day. Only the days for which that changes go stale."""

    def __post_init__(self) -> None:
        self.differs_by_key = bool(self.on_day)

    def value(self, scope: Scope) -> object:
        return reduce(getattr, self.path.split("."), scope.stage.study.settings)

    def digest(self, scope: Scope) -> object:
        settings, (first, _, name) = scope.stage.study.settings, self.path.partition(".")
        if self.on_day and scope.days is not None:
            return [self.on_day(settings, date.fromisoformat(day)) for day in scope.days]
        return self.path, repr(self.value(scope)), self.or_unset and name in getattr(settings, first).model_fields_set

    def lack(self, scope: Scope) -> str | None:
        return self.needed if self.needed and not self.value(scope) else None


def section(name: str, *, but: Collection[str] = (), or_unset: bool = False) -> tuple[Setting, ...]:
    fields = type(Settings.model_fields[name].default).model_fields
    return tuple(Setting(f"{name}.{field}", or_unset=or_unset) for field in fields if field not in but)


def flattened(reads: Iterable[object]) -> Iterator[Read[Any]]:
    """A declaration can hold bundles, which are tuples of reads, and the names of settings."""
    for read in reads:
        if isinstance(read, str):
            is_section = "." not in read and isinstance(Settings.model_fields[read].default, Section)
            yield from section(read) if is_section else [Setting(read)]
        elif isinstance(read, tuple):
            yield from flattened(read)
        else:
            assert isinstance(read, Read)
            yield read


def only_declared(settings: Settings, declared: Collection[Setting]) -> Settings:
    """A copy that lacks all other settings, so that asking for one raises an AttributeError."""
    paths, may_ask_if_set = {one.path for one in declared}, {one.path for one in declared if one.or_unset}
    sections = {path.partition(".")[0] for path in paths}

    def cut(model: Any, prefix: str) -> Any:
        copy = model.model_copy()
        for name, value in vars(model).items():
            if prefix + name not in may_ask_if_set:
                copy.model_fields_set.discard(name)
            if not prefix and name in sections and isinstance(value, Section):
                vars(copy)[name] = cut(value, f"{name}.")
            elif prefix + name not in paths:
                del vars(copy)[name]
        return copy

    own: Settings = cut(settings, "")
    return own
