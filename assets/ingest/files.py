"""Finding a study's input files, and knowing their content without reading them on every run."""

import hashlib
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from searisk.readers.file_kind import companions, first_bytes, is_input_name, is_sidecar, recognise
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.files import sha256_of_file
from searisk.warehouse.store.manifest import FileRecord


@dataclass(frozen=True)
class InputFile:
    path: Path
    stamp: str
    sha256: str
    access_error: str | None = None
    length: int | None = None
    """Of a log that is still growing: the bytes that `sha256` is of."""

    @property
    def size(self) -> int:
        """In bytes, when it was examined. 0 if that is not known."""
        return self.length or int(self.stamp.partition(" ")[0] or 0)

    def is_unchanged(self) -> bool:
        return bool(self.access_error or self.length) or (self.path.exists() and stamp_of(self.path) == self.stamp)

    def snapshot(self, scratch: Path) -> Path:
        if self.length is None:
            return self.path
        (scratch / "growing").mkdir()
        copy = Path(shutil.copyfile(self.path, scratch / "growing" / self.path.name))
        os.truncate(copy, self.length)
        if sha256_of_file(copy) != self.sha256:
            raise RefusedFileError("it was rewritten while it was being read, and the next run will read it again")
        return copy


def find_files(location: Path) -> Iterator[Path]:
    """The file itself, or all files under the folder but hidden and temporary ones."""
    if not location.is_dir():
        if os.path.lexists(location):
            yield location
        return
    visited = set()
    for folder, subfolders, names in os.walk(location, followlinks=True):
        visited.add(Path(folder).resolve())
        subfolders[:] = sorted(
            name for name in subfolders if is_input_name(name) and Path(folder, name).resolve() not in visited
        )
        yield from (
            Path(folder, name) for name in sorted(names) if is_input_name(name) and not is_sidecar(Path(folder, name))
        )


def ledger_name(path: Path, root: Path) -> str:
    # A name in a foreign encoding must still fit into JSON and Parquet.
    return os.fsencode(path.relative_to(root).as_posix()).decode("utf-8", "backslashreplace")


def stamp_of(path: Path) -> str:
    # Copying tools can restore the modification time, but not the change time.
    statuses = [one.stat() for one in (path, *companions(path))]
    return " ".join(f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}" for status in statuses)


def is_settled(path: Path, settle_s: float) -> bool:
    """Whether the file has not changed for that long. A time far ahead comes from a wrong clock."""
    try:
        return not settle_s or all(
            abs(time.time() - one.stat().st_ctime) >= settle_s for one in (path, *companions(path))
        )
    except OSError:
        return True


def examine(path: Path, record: FileRecord | None) -> InputFile:
    try:
        stamp = stamp_of(path)
        if not path.is_file():
            return InputFile(path, "", "", "it is not a regular file")
        return InputFile(path, stamp, record.sha256 if record and record.stamp == stamp else _hash_once(path, stamp))
    except OSError as error:
        return InputFile(path, "", "", f"it cannot be opened ({error.strerror})")


@lru_cache(maxsize=100_000)
def _hash_once(path: Path, stamp: str) -> str:
    hashes = [sha256_of_file(one) for one in (path, *companions(path))]
    return hashes[0] if len(hashes) == 1 else hashlib.sha256("".join(hashes).encode()).hexdigest()


def whole_lines_of(path: Path) -> InputFile | None:
    """A text file as far as its last line end."""
    with suppress(OSError, RefusedFileError), path.open("rb") as file:
        if recognise(head := first_bytes(path, 512)) or b"\0" in head:
            return None
        digest, rest, length = hashlib.sha256(), b"", 0
        while chunk := file.read(1 << 22):
            end = max((rest := rest + chunk).rfind(b"\n"), rest.rfind(b"\r")) + 1
            digest.update(rest[:end])
            rest, length = rest[end:], length + end
        return InputFile(path, "growing", digest.hexdigest(), length=length) if length else None
    return None
