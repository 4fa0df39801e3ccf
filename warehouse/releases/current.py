"""`releases/current`: the newest release, under a path that a BI tool or a GIS project can keep."""

import os
import shutil
from itertools import count
from pathlib import Path

from searisk.warehouse.files import flush_to_disk, sha256_of_file

CURRENT = "current"


def point_current(release: Path) -> None:
    """A link, which changes in one step. On a disk without links it is a copy, which is missing for an instant."""
    current, draft = release.with_name(CURRENT), release.with_name(f".{CURRENT}")
    if current.is_symlink() and current.readlink() == Path(release.name):
        return
    _remove(draft)
    try:
        draft.symlink_to(release.name, target_is_directory=True)
    except OSError:
        if _is_copy(current, release):
            return
        shutil.copytree(release, draft)
    if current.exists() and not (current.is_symlink() and draft.is_symlink()):
        _clear(current)
    draft.replace(current)
    flush_to_disk(release.parent)


def _clear(current: Path) -> None:
    """Copying a study can turn the link into a folder. Anything else of that name is the user's, and is moved aside."""
    if current.is_symlink() or any(_is_copy(current, one) for one in sorted(current.parent.glob("v*"), reverse=True)):
        _remove(old := current.with_name(".replaced"))
        current.rename(old)
        _remove(old)
    else:
        names = (current.with_name(f"{CURRENT}.{number}") for number in count(1))
        current.rename(next(name for name in names if not os.path.lexists(name)))


def _is_copy(folder: Path, release: Path) -> bool:
    """With the same descriptor and the same names of files."""
    descriptors = [one / "datapackage.json" for one in (folder, release)]
    if not all(one.is_file() for one in descriptors) or len(set(map(sha256_of_file, descriptors))) > 1:
        return False
    return {path.name for path in folder.iterdir()} == {path.name for path in release.iterdir()}


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
