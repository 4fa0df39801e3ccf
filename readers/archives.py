"""The files inside gz, bz2, xz, zst, zip and tar archives, and what reading them gives together."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path, PurePosixPath
from typing import IO, Any

import zstandard

from searisk.readers import limits
from searisk.readers.file_kind import archive_kind, is_input_name, is_sidecar, may_have_parts
from searisk.readers.reading import Reading
from searisk.warehouse.errors import RefusedFileError

_CHUNK_BYTES = 1 << 22
_DAMAGE = (
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zstandard.ZstdError,
    zipfile.BadZipFile,
    tarfile.TarError,
    gzip.BadGzipFile,
)
_DESCRIBES_THE_DATA = re.compile(
    r"(read_?me|licen[cs]e).*|.*\.(pdf|xml|xsl|md|md5|sha\d*|png|jpe?g|gif|dae|html?)", re.IGNORECASE
)


def read_unpacked(path: Path, scratch: Path, read: Callable[[Path, Path], Reading]) -> Reading:
    """The file itself, or all its members. One that cannot be read costs no other."""
    if not archive_kind(path):
        return read(path, scratch)
    readings: dict[tuple[int, str], Reading] = {}
    refusals: list[str] = []
    refused: dict[str, str] = {}
    unpacker = _Unpacker(scratch / "members", limits.expanded_bytes(path.stat().st_size), count())
    for member in unpacker.members(path, 0):
        own = scratch / f"member-{len(readings) + len(refusals)}"
        own.mkdir()
        try:
            readings[len(readings), member.name] = read(member, own)
        except RefusedFileError as error:
            refusals.append(f"{member.name} in it: {error}")
            refused[member.name] = str(error)
    if not readings:
        raise RefusedFileError(refusals[0] if refusals else "it is an archive without data files")
    warnings = [f"{name} in it: {one.warning}" for (_, name), one in readings.items() if one.warning]
    first, many = next(iter(readings.values())), len(readings) > 1
    return Reading(
        sum(one.rows_read for one in readings.values()),
        {f"{key}/{number:06d}": piece for (number, _), one in readings.items() for key, piece in one.pieces.items()},
        dict(sum((Counter(one.drops) for one in readings.values()), Counter())),
        {
            f"{key}/{number:06d}": facts
            for (number, _), one in readings.items()
            for key, facts in one.piece_facts.items()
        },
        "; ".join([*warnings[:3], *[f"and {len(warnings) - 3:,} more"] * (len(warnings) > 3)]) or None,
        first.about | {"archive": f"{archive_kind(path)}, with {len(readings):,} file{'s' * many}"},
        refused,
    )


@dataclass
class _Unpacker:
    folder: Path
    bytes_left: int
    numbers: Iterator[int]

    def members(self, path: Path, depth: int) -> Iterator[Path]:
        """Each is deleted once it has been read. It keeps only its base name, so none can land elsewhere."""
        if depth >= limits.ARCHIVE_DEPTH:
            raise RefusedFileError(f"it has archives nested more than {limits.ARCHIVE_DEPTH} deep")
        together: dict[str, Path] = {}
        for name, stream in _guarded(_streams(path)):
            parts = PurePosixPath(name.replace("\\", "/")).parts
            base = re.sub(r"[\x00-\x1f:]", "_", parts[-1])[-60:] if parts else ""
            if (number := next(self.numbers)) >= limits.ARCHIVE_MEMBERS:
                raise RefusedFileError(f"it has more than {limits.ARCHIVE_MEMBERS:,} files")
            if (
                not base
                or not all(is_input_name(part) for part in parts if part not in (".", ".."))
                or _DESCRIBES_THE_DATA.fullmatch(base)
            ):
                continue
            folder = self.folder / f"member-{number}"
            if group := _group(parts):
                self._copy(stream, together.setdefault(group, folder) / base)
                continue
            self._copy(stream, folder / base)
            is_archive = (folder / base).stat().st_size and archive_kind(folder / base)
            yield from self.members(folder / base, depth + 1) if is_archive else [folder / base]
            (folder / base).unlink()
        yield from (one for folder in together.values() for one in sorted(folder.iterdir()) if not is_sidecar(one))

    def _copy(self, stream: IO[bytes], target: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as file:
            for chunk in _guarded(iter(lambda: stream.read(_CHUNK_BYTES), b"")):
                self.bytes_left -= len(chunk)
                if self.bytes_left < 0:
                    raise RefusedFileError("it expands to over 200 times its size, which no real data do")
                file.write(chunk)


def _group(parts: Sequence[str]) -> str | None:
    """What the members that must be read together have in common."""
    if parts[-2:-1] and parts[-2].lower().endswith(".gdb"):
        return "/".join(parts[:-1])
    if not may_have_parts(parts[-1]):
        return None
    name = "/".join(parts)
    # A chart's updates may each have a numbered folder.
    return re.sub(r"(^|/)\d+(?=/[^/]+\.\d{3}$)", "", name).rpartition(".")[0]


def _guarded(items: Iterator[Any]) -> Iterator[Any]:
    try:
        yield from items
    except (*_DAMAGE, OSError, RuntimeError, ValueError) as error:
        if isinstance(error, OSError) and error.errno not in (None, 22):
            raise
        raise RefusedFileError(f"it is an archive that is damaged, cut short or locked ({str(error)[:100]})") from error


def _streams(path: Path) -> Iterator[tuple[str, Any]]:
    kind = archive_kind(path)
    if kind == "zip":
        with zipfile.ZipFile(path) as archive:
            for entry in sorted((one for one in archive.infolist() if not one.is_dir()), key=lambda one: one.filename):
                with archive.open(entry) as stream:
                    yield entry.filename, stream
    elif kind == "tar":
        with tarfile.open(path, "r:") as tape:
            yield from ((member.name, tape.extractfile(member)) for member in tape if member.isfile())
            if tape.offset + tarfile.BLOCKSIZE > path.stat().st_size:
                raise EOFError("it has no end mark")
    else:
        openers: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open, "zstd": _Zstd}
        with openers[kind or ""](path) as unpacked:
            yield path.stem if path.suffix else path.name, unpacked


class _Zstd:
    """The library's own reader takes a file that is cut short for a whole one."""

    def __init__(self, path: Path) -> None:
        self._file, self._frame = path.open("rb"), zstandard.ZstdDecompressor().decompressobj()

    def read(self, size: int) -> bytes:
        # Small bites keep what one can expand to within bounds.
        while packed := (self._frame.eof and self._frame.unused_data) or self._file.read(4096):
            self._frame = zstandard.ZstdDecompressor().decompressobj() if self._frame.eof else self._frame
            if unpacked := self._frame.decompress(packed):
                return unpacked
        if not self._frame.eof:
            raise EOFError("it ends within a frame")
        return b""

    def __enter__(self) -> "_Zstd":
        return self

    def __exit__(self, *details: object) -> None:
        self._file.close()
