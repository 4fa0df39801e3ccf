"""Commands on a study's releases."""

from typing import Annotated

import typer

from searisk.assets.release.upkeep import tidy_releases
from searisk.pipelines.commands.output import StudyArgument, print_lines, print_records, tell
from searisk.warehouse.errors import SeariskError, UsageError
from searisk.warehouse.releases.check import release_faults
from searisk.warehouse.releases.diff import describe_move, provenance_changes, table_changes
from searisk.warehouse.releases.pruning import pinned, set_pinned, to_prune
from searisk.warehouse.releases.versions import find_release, read_descriptor, versions
from searisk.warehouse.results import open_release
from searisk.warehouse.store import Store
from searisk.warehouse.store.lock import study_lock
from searisk.warehouse.store.views import refresh_warehouse
from searisk.warehouse.study import open_study, releases_of

Version = Annotated[str | None, typer.Argument(show_default=False, help="Such as v0002.")]


def list_releases(folder: StudyArgument) -> None:
    releases = releases_of(folder)
    records: list[tuple[str, ...]] = []
    for version in versions(releases):
        is_pinned = str(version in pinned(releases)).lower()
        try:
            descriptor = read_descriptor(releases / version)
        except SeariskError:
            records.append((version, "damaged", "", "", "", "", is_pinned))
            continue
        about, tables = descriptor["searisk"], [one for one in descriptor["resources"] if one["format"] == "parquet"]
        counts = map(len, (tables, about["inputs"], about["warnings"]))
        records.append((version, descriptor["created"], *map(str, counts), about["software"]["searisk"], is_pinned))
    print_records(("version", "created", "tables", "inputs", "warnings", "searisk", "pinned"), records)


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


def pin(
    folder: StudyArgument,
    version: Version = None,
    remove: Annotated[bool, typer.Option("--remove", help="Let it be pruned again.")] = False,
) -> None:
    """The latest by default."""
    study = open_study(folder)
    with study_lock(study, tell):
        release = find_release(study.releases, version)
        set_pinned(release, is_pinned=not remove)
    print_lines([("Unpinned" if remove else "Pinned", release.name)])


def prune(
    folder: StudyArgument,
    keep: Annotated[
        int | None, typer.Option(min=1, help="How many of the newest stay. Default: releases.keep.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say which would go.")] = False,
) -> None:
    """Their key figures stay in key_figure_history."""
    study = open_study(folder)
    if not (keep := keep or study.settings.releases.keep):
        print("Nothing was deleted. Say how many releases to keep, with --keep or with `keep` under [releases].")
        return
    with study_lock(study, tell):
        gone = to_prune(study.releases, keep) if dry_run else tidy_releases(study.releases, keep)
        if gone and not dry_run:
            refresh_warehouse(study, Store(study.store))
    print_lines([("Would delete" if dry_run else "Deleted", ", ".join(gone) or "nothing")])
