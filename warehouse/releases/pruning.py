"""Which releases are kept for good, and deleting the others."""

import shutil
from pathlib import Path

from searisk.warehouse.files import write_atomically
from searisk.warehouse.releases.versions import versions

PINNED = "PINNED"


def pinned(releases: Path) -> set[str]:
    path = releases / PINNED
    return set(path.read_text("utf-8-sig").split()) if path.exists() else set()


def set_pinned(release: Path, *, is_pinned: bool) -> None:
    names = pinned(release.parent) - {release.name} | ({release.name} if is_pinned else set())
    write_atomically(release.parent / PINNED, "".join(f"{name}\n" for name in sorted(names)))


def to_prune(releases: Path, keep: int) -> list[str]:
    """All but the newest few and the pinned."""
    kept = pinned(releases)
    return [version for version in versions(releases)[:-keep] if version not in kept]


def delete_release(folder: Path) -> None:
    """It loses its name first, so that half a release is never seen."""
    doomed = folder.with_name(".deleted")
    shutil.rmtree(doomed, ignore_errors=True)
    folder.rename(doomed)
    if doomed.is_symlink():
        doomed.unlink()
    else:
        shutil.rmtree(doomed)
