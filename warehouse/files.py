"""Hashes, and writes that a crash cannot leave half done."""

import hashlib
import json
import os
import re
from contextlib import suppress
from pathlib import Path

_SEAL = '{"seal":"'


def sha256_of_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def fingerprint(value: object) -> str:
    """A short hash of anything that JSON can hold; dates count as their text."""
    text = json.dumps(value, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def flush_to_disk(path: Path) -> None:
    """Make a file's bytes, or a folder's names, survive a power cut."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def move_into_place(finished: Path, target: Path) -> None:
    flush_to_disk(finished)
    finished.replace(target)
    flush_to_disk(target.parent)


def write_atomically(target: Path, text: str) -> None:
    draft = target.with_name(f".{target.name}.draft")
    try:
        draft.write_text(text, encoding="utf-8")
        move_into_place(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def sealed(text: str) -> str:
    """A JSON object, with the hash of the rest as its first member."""
    return f'{_SEAL}{hashlib.sha256(text[1:].encode()).hexdigest()}",{text[1:]}'


def is_sealed(content: bytes) -> bool:
    return content[: len(_SEAL) + 64] == (_SEAL + hashlib.sha256(content[len(_SEAL) + 66 :]).hexdigest()).encode()


def plain_alias(folder: Path) -> Path:
    """The folder, or a link to it if a program that makes a URL of its path would misread that."""
    if not re.search(r"[?]|%[0-9a-fA-F]{2}", str(folder)):
        return folder
    link = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "searisk", "links", fingerprint(folder))
    link.parent.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        link.symlink_to(folder, target_is_directory=True)
    return link
