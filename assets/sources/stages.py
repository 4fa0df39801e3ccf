"""The ledger of the days that a study's sources were asked for."""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from datetime import date, timedelta
from pathlib import PurePosixPath
from pkgutil import resolve_name
from typing import Any, NamedTuple

from searisk.assets.machinery import Stage, some_of, warning
from searisk.warehouse.seasons import Period, as_ranges, today
from searisk.warehouse.settings.sources import SourceSettings
from searisk.warehouse.store.manifest import Entry, Note

FETCHED, NOT_THERE, FAILED = "fetched", "not_there", "failed"
NO_ROOM = "the disk has too little room"


class Day(NamedTuple):
    source: SourceSettings
    day: date

    @property
    def key(self) -> str:
        return f"{self.source.name}/{self.day}"

    @property
    def is_recent(self) -> bool:
        return (date.fromisoformat(today()) - self.day).days <= self.source.recent_days

    @property
    def file(self) -> str:
        """The provider's own name, which may tell an ice grid's day, unless several days share it."""
        name, *others = (
            PurePosixPath(self.source.addresses(self.day + timedelta(days=later))[0].partition("?")[0]).name
            for later in (0, 1, *range(28, 32), 365, 366)
        )
        return f"inputs/{self.source.into}/{self.source.name}/" + f"{self.day}-" * (name in others) + name


class Sources(Stage):
    """The days of each of the [[sources]], fetched into inputs/ais and inputs/ice."""

    name = "sources"
    tables = ("ingest_files",)  # It shows their addresses.
    reads = ("sources", "fetch")
    computation = "searisk.assets.sources.fetching:fetch_days"

    def days(self) -> Iterator[Day]:
        """Today's AIS is not whole yet."""
        for source in self.settings.sources:
            latest = date.fromisoformat(today()) - timedelta(days=source.into == "ais")
            for later in range((min(source.end or latest, latest) - source.start).days + 1):
                yield Day(source, source.start + timedelta(days=later))

    def facts(self, day: Day) -> dict[str, Any]:
        entry = self.entries.get(day.key)
        return entry.facts if entry else {}

    def record(self, day: Day, **facts: Any) -> None:
        self.store.set_entry(self.name, day.key, Entry(fingerprint="", facts=facts))

    def due(self) -> list[Day]:
        return [day for day in self.days() if self._is_due(day)]

    def stale(self) -> list[str]:
        return [] if self.study.offline else [day.key for day in self.due()]

    def update(self, months: Container[str] | None = None) -> int:
        if keys := self.stale():
            resolve_name(self.computation)(self)
        return len(keys)

    def ask_again(self, periods: Sequence[Period], *, fetched_too: bool = False) -> None:
        for day in self.days():
            status = self.facts(day).get("status")
            if (status == NOT_THERE or fetched_too) and any(first <= day.day <= last for first, last in periods):
                self.record(day, **self.facts(day) | {"again": True})

    def fetched(self) -> dict[str, dict[str, Any]]:
        """By file, each with its `source`, `day`, `address` and `sha256`."""
        return {
            facts["file"]: {
                "source": key[:-11],
                "day": key[-10:],
                "address": facts["address"],
                "sha256": facts["sha256"],
            }
            for key, entry in sorted(self.entries.items())
            if "sha256" in (facts := entry.facts)
        }

    def lacking(self) -> dict[tuple[str, str, str], list[Day]]:
        """By source, status and cause. A day that has not been asked for has no status."""
        days = defaultdict(list)
        for day in self.days():
            if (facts := self.facts(day)).get("status") != FETCHED:
                days[day.source.name, facts.get("status", ""), facts.get("cause", "")].append(day)
        return days

    def notes(self) -> list[Note]:
        notes = []
        for (name, status, cause), days in self.lacking().items():
            if status == FAILED:
                notes.append(
                    warning(
                        "source_failed", f"Source {name} did not give {spans(days)}: {cause}. The next run tries again."
                    )
                )
            elif status == NOT_THERE and (old := [day for day in days if not day.is_recent]):
                notes.append(
                    warning(
                        "source_lacks_days", f"Source {name} has no file for {spans(old)}. `searisk fetch` asks again."
                    )
                )
        return notes

    def _is_due(self, day: Day) -> bool:
        facts = self.facts(day)
        if facts.get("status") == NOT_THERE and not facts.get("again"):
            return day.is_recent or facts["address"] != day.source.addresses(day.day)[0]
        return facts.get("status") != FETCHED or bool(facts.get("again"))


def spans(days: Sequence[Day]) -> str:
    return some_of(as_ranges([str(one.day) for one in days]))
