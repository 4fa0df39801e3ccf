"""What has changed since the release before."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from searisk.report.contents import Contents, OnDemand
from searisk.report.outline import Subject, outline
from searisk.report.wording import change, counted, shown
from searisk.warehouse.errors import SeariskError
from searisk.warehouse.releases.check import require_sound_tables
from searisk.warehouse.releases.diff import input_changes, provenance_changes
from searisk.warehouse.releases.versions import read_descriptor, version_number, versions

_MOST_CAUSES = 8


@dataclass(frozen=True)
class Changes:
    summary: str
    figures: list[tuple[str, str, str, str]] = field(default_factory=list)
    """Each with its label, its value before and now, and the relative change."""
    causes: list[str] = field(default_factory=list)
    new_warnings: list[str] = field(default_factory=list)


def _sound_tables(release: Path) -> OnDemand:
    """Only those that the findings need are read: a year's encounters would fill the memory."""
    require_sound_tables(release)
    return OnDemand(release)


def changes_since(earlier: Path | None, now: Contents, parts: Sequence[Subject]) -> Changes:
    """`parts` are those of `now`."""
    if earlier is None:
        return Changes("There is no earlier release to compare with.")
    try:
        before = Contents(_sound_tables(earlier), read_descriptor(earlier))
        old, differences = _figures(outline(before, now.left_out)), list(provenance_changes(before.about, now.about))
    except (SeariskError, LookupError, TypeError, pl.exceptions.PolarsError):
        # It stays the latest until another is published, so it must not stand in the way.
        return Changes(f"Release {earlier.name} is damaged or laid out differently, so nothing was compared with it.")
    new = _figures(parts)
    moved = [
        (label, shown(old.get(label)), shown(new.get(label)), _relative(old.get(label), new.get(label)))
        for label in new | old
        if shown(old.get(label)) != shown(new.get(label))
    ]
    outcome = f"{len(moved)} of {len(new | old)} headline figures changed" if moved else "no headline figure changed"
    between = [one for one in versions(earlier.parent) if version_number(one) > version_number(earlier.name)]
    passed_over = [f"Release {one} is damaged, so the comparison goes further back." for one in between]
    return Changes(
        f"Since release {earlier.name} of {before.descriptor['created'][:10]}, {outcome}.",
        moved,
        [*passed_over, *_causes(input_changes(before.about, now.about).values(), differences)],
        [text for kind, text in differences if kind == "New warning"],
    )


def _figures(parts: Sequence[Subject]) -> dict[str, float | str]:
    findings = (finding for part in parts for finding in part.findings)
    return {label: value for finding in findings for label, value in finding.figures.items()}


def _relative(before: object, now: object) -> str:
    return (
        change(now / before - 1) if isinstance(before, int | float) and isinstance(now, int | float) and before else ""
    )


def _causes(input_fates: Iterable[str], differences: list[tuple[str, str]]) -> Iterator[str]:
    if fates := Counter(input_fates):
        yield "Inputs: " + ", ".join(f"{counted(count, 'file')} {fate}" for fate, count in fates.items()) + "."
    others = [f"{kind} {text.replace(' -> ', ' → ')}" for kind, text in differences if kind in ("Setting", "Software")]
    yield from others[:_MOST_CAUSES]
    if len(others) > _MOST_CAUSES:
        yield f"{len(others) - _MOST_CAUSES} more settings or versions of software differ."
