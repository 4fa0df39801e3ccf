"""Commands on a study's releases."""

from typing import Annotated

import typer

from searisk.pipelines.commands.output import StudyArgument, print_lines, print_records
from searisk.warehouse.errors import SeariskError, UsageError
from searisk.warehouse.releases.check import release_faults
from searisk.warehouse.releases.diff import describe_move, provenance_changes, table_changes
from searisk.warehouse.releases.versions import find_release, read_descriptor, versions
from searisk.warehouse.results import open_release
from searisk.warehouse.study import releases_of

Version = Annotated[str | None, typer.Argument(show_default=False, help="Such as v0002.")]


def list_releases(folder: StudyArgument) -> None:
    releases = releases_of(folder)
    records: list[tuple[str, ...]] = []
    for version in versions(releases):
        try:
            descriptor = read_descriptor(releases / version)
        except SeariskError:
            records.append((version, "damaged", "", "", "", ""))
            continue
        about, tables = descriptor["searisk"], [one for one in descriptor["resources"] if one["format"] == "parquet"]
        counts = map(len, (tables, about["inputs"], about["warnings"]))
        records.append((version, descriptor["created"], *map(str, counts), about["software"]["searisk"]))
    print_records(("version", "created", "tables", "inputs", "warnings", "searisk"), records)


def verify(folder: StudyArgument, version: Version = None) -> None:
    releases = releases_of(folder)
    folders = [find_release(releases, version)]
    if not version:
        folders = [releases / one for one in versions(releases)]
    faults = {one.name: release_faults(one) for one in folders}
    print_lines((name, "; ".join(found) or "whole") for name, found in faults.items())
    if damage := [f"{name}: {'; '.join(found)}" for name, found in faults.items() if found]:
        raise SeariskError(f"{'. '.join(damage)}. Restore the release from a backup.")


def diff(folder: StudyArgument, old: Version = None, new: Version = None) -> None:
    """NEW is the latest release by default, and OLD the one before it."""
    releases = releases_of(folder)
    if not old and len(versions(releases)) < 2:
        raise UsageError(f"{folder} has fewer than two releases, so there is nothing to compare.")
    folders = find_release(releases, old or versions(releases)[-2]), find_release(releases, new)
    print(f"From {folders[0].name} to {folders[1].name}")
    print_lines(provenance_changes(*(read_descriptor(one)["searisk"] for one in folders)))
    changes = table_changes(*map(open_release, folders))
    for change in changes:
        print(f"\n{change.table}: {change.changed:,} rows changed, {change.added:,} added, {change.removed:,} removed")
        if change.total:
            print(f"  total {change.total.column}: {describe_move(change.total)}")
        for move in change.moves:
            print(f"  {move.column} moved in {move.rows:,} rows, most at {move.where}: {describe_move(move)}")
    if not changes:
        print("No table differs.")
