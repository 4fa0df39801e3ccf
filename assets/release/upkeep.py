"""Looking after the folder of releases. It needs the study's lock."""

from pathlib import Path
from pkgutil import resolve_name

from searisk.warehouse.releases.pruning import delete_release, to_prune
from searisk.warehouse.releases.versions import history_files, point_to_latest, versions


def tidy_releases(releases: Path, keep: int | None) -> list[str]:
    """Points to the latest, completes the history, and deletes the releases beyond `keep`. Returns those."""
    point_to_latest(releases)
    for version in sorted(set(versions(releases)) - {path.stem for path in history_files(releases)}):
        resolve_name("searisk.assets.release.history:record_history")(releases / version)
    gone = to_prune(releases, keep) if keep else []
    for version in gone:
        delete_release(releases / version)
    return gone
