"""What a computation is given: all that its stage declares, and no more."""

from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from datetime import date
from functools import cached_property, partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from searisk.assets.machinery.kept import Kept
from searisk.assets.machinery.reads import Facts, Read, Scope, Setting, Tables, Value
from searisk.assets.machinery.stage import Stage
from searisk.assets.machinery.workers import Item, Result, results_of
from searisk.warehouse.engine import Connection, define_view
from searisk.warehouse.files import fingerprint
from searisk.warehouse.packing import parquet_reader
from searisk.warehouse.store.manifest import Part
from searisk.warehouse.tables.registry import table

if TYPE_CHECKING:
    import polars as pl

# Such files take longer to open than to read, so they are joined by month.
_MANY_DAYS, _SMALL_DAY_ROWS = 31, 20_000
Days = Iterable[str] | None


class UndeclaredReadError(LookupError):
    """A fault in searisk: a computation asked for something that its stage does not declare."""


class Given:
    """Tables come for the whole window of days, unless `days` names some of them."""

    def __init__(self, scope: Scope, reads: Sequence[Read[Any]]) -> None:
        self._scope, self._reads, self._store = scope, reads, scope.stage.store
        self.key, self.settings = scope.key, scope.stage.settings

    @property
    def day(self) -> date:
        return date.fromisoformat(self.key)

    def value(self, read: Read[Value]) -> Value:
        if not any(read is one for one in self._reads):
            raise self._undeclared(type(read).__name__)
        return read.value(self._scope)

    def facts(self, stage: type[Stage]) -> dict[str, dict[str, Any]]:
        """By key."""
        return self.value(next((one for one in self._reads if type(one) is Facts and one.stage is stage), Facts(stage)))

    def parts(self, name: str, days: Days = None) -> dict[str, Part]:
        """By key."""
        found: dict[str, Part] = {}
        for read in self._reads_of(name):
            found |= read.value(self._scope)[name]
        if days is None:
            return dict(sorted(found.items()))
        days, windows = list(days), [read.window(self._scope) for read in self._reads_of(name)]
        if outside := [day for day in days if all(one is not None and day not in one for one in windows)]:
            raise self._undeclared(f"{name} on {outside[0]}")
        return {day: found[day] for day in days if day in found}

    def rows(self, name: str, days: Days = None) -> pa.Table:
        stored = self._stored_as(name)
        return pa.concat_tables(self._store.read(stored, part) for part in self.parts(name, days).values() or [None])

    def frame(self, name: str, days: Days = None) -> "pl.DataFrame":
        import polars as pl

        return pl.DataFrame(self.rows(name, days))

    def frames(self, name: str) -> Iterator["pl.DataFrame"]:
        """Part by part, and read by Polars itself, in which lists take half the memory."""
        import polars as pl

        return (pl.read_parquet(self.path(part).read_bytes()) for part in self.parts(name).values())

    def read(self, part: Part, columns: Sequence[str] | None = None) -> pa.Table:
        with parquet_reader(self.path(part)) as file:
            return file.read(columns)

    def batches(
        self, part: Part, columns: Sequence[str], blocks: Iterable[int] | None = None
    ) -> Iterator[pa.RecordBatch]:
        return self._store.read_batches(part, columns, blocks)

    def path(self, part: Part) -> Path:
        return self._store.path(part)

    def sql(self, *names: str, days: Days = None) -> Connection:
        """The connection, with views of these tables."""
        for name in names:
            by_day = self.parts(name, days)
            parts = list(by_day.values())
            is_scattered = len(parts) > _MANY_DAYS and sum(part.rows for part in parts) < _SMALL_DAY_ROWS * len(parts)
            if is_scattered and days is None:
                with Kept(self._store, name) as kept:
                    parts = [
                        kept.part([by_day[day].digest for day in month], partial(self.rows, name, month))
                        for month in _months(by_day)
                    ]
            define_view(self._scope.stage.connection, name, list(map(self.path, parts)), table(name).schema)
        return self._scope.stage.connection

    def write(self, name: str, blocks: Iterable[pa.Table]) -> Part:
        """For an output that is too large to hold."""
        return self._store.write(name, blocks)

    def scratch(self) -> AbstractContextManager[Path]:
        return self._store.scratch()

    def shared_out(
        self, work: Callable[["Given", Item], Result], items: Sequence[Item]
    ) -> Generator[Result, None, None]:
        """Each item's result in order, from other cores or workers."""
        return results_of(self._scope.stage, partial(_with_given, work, self.key), items)

    def kept(self, name: str) -> Kept:
        """For work that is kept between runs, as long as the stage's version and settings stay."""
        settings = [one for one in self._reads if isinstance(one, Setting) and not one.differs_by_key]
        return Kept(self._store, name, self._fingerprint(self._scope, settings))

    def kept_apart_from(self, name: str, own: Sequence[Read[Any]]) -> Kept:
        """For work that is kept while all that the stage reads stays, but for some reads that it answers for itself."""
        others = [read for read in self._reads if not any(read is one for one in own)]
        return Kept(self._store, name, self._fingerprint(self._scope, others))

    def by_month(
        self,
        name: str,
        days: Iterable[str],
        work: Callable[["Given"], pa.Table],
        without: Collection[str] = (),
        also: Callable[[str], object] = str,
    ) -> list[Part]:
        """What `work` makes of each month, kept until that month's inputs change.

        It is given that month's days, `without` some tables. `also` gives, for a month, whatever else it uses.
        """
        reads = [one for one in self._reads if not (isinstance(one, Tables) and set(one.names) <= set(without))]
        months = {month[0][:7]: self._scope._replace(days=month) for month in _months(days)}
        with Kept(self._store, name) as kept:
            return [
                kept.part([self._fingerprint(scope, reads), also(month)], partial(work, Given(scope, reads)))
                for month, scope in months.items()
            ]

    @staticmethod
    def _fingerprint(scope: Scope, reads: Sequence[Read[Any]]) -> str:
        return fingerprint([scope.stage.version, [read.digest(scope) for read in reads]])

    @cached_property
    def _tables(self) -> list[Tables]:
        return [read for read in self._reads if isinstance(read, Tables)]

    def _reads_of(self, name: str) -> list[Tables]:
        if reads := [read for read in self._tables if name in read.names]:
            return reads
        raise self._undeclared(name)

    def _stored_as(self, name: str) -> str:
        source = self._reads_of(name)[0].stage
        return source.tables[0] if source and name not in source.tables else name

    def _undeclared(self, what: str) -> UndeclaredReadError:
        return UndeclaredReadError(f"{type(self._scope.stage).__name__} does not declare that it reads {what}")


def given_to(stage: Stage, key: str) -> Given:
    return Given(stage.scope(key), stage.declared)


def _with_given(work: Callable[[Given, Item], Result], key: str, stage: Stage, item: Item) -> Result:
    return work(given_to(stage, key), item)


def _months(days: Iterable[str]) -> list[list[str]]:
    return [list(month) for _, month in groupby(sorted(days), lambda day: day[:7])]
