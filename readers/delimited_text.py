"""The dialect of a delimited text file: its encoding, its separator and where its header is."""

import codecs
import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, zip_longest
from pathlib import Path
from typing import Any, AnyStr

import numpy as np

from searisk.readers import limits
from searisk.readers.file_kind import first_bytes, recognise
from searisk.readers.vocabulary import names_known
from searisk.warehouse.errors import RefusedFileError

_CHUNK_BYTES = 1 << 23
HEADER_SEARCH_LINES = 30
_LONGEST_HEADER, _LONGEST_RECORD = 100_000, 20_000
_LINE_END = re.compile(r"\r*\n|\r")
_ODD_QUOTES = re.compile(r'^(?:[^"\n]*+"[^"\n]*+")*+[^"\n]*+"[^"\n]*+$', re.MULTILINE)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("searisk_windows_1252", _as_windows_1252)


@dataclass(frozen=True)
class Dialect:
    encoding: str
    separator: str
    header: tuple[str, ...]
    header_line: int
    """Counted from 1."""
    looks_regular: bool
    """The file starts as UTF-8 with ordinary line ends and its header first, so DuckDB can take it as it is."""

    def __str__(self) -> str:
        encoding = self.encoding.removesuffix("-sig")
        return f"CSV in {encoding}, separated by {self.separator!r}, header on line {self.header_line}"


def sniff(path: Path, known_names: set[str]) -> Dialect:
    """The header is the early line that, split at some separator, has the most of `known_names`."""
    head = first_bytes(path)
    if kind := recognise(head):
        raise RefusedFileError(f"it is {kind}, not a CSV table")
    encoding = "utf-16" if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else _byte_encoding(head)
    text = codecs.getincrementaldecoder(encoding)(_error_handler(encoding)).decode(head)
    lines = _LINE_END.split(text, HEADER_SEARCH_LINES)[:HEADER_SEARCH_LINES]
    if len(lines[0]) > _LONGEST_HEADER:
        raise RefusedFileError(f"its first line has over {_LONGEST_HEADER:,} characters, so it is not a CSV table")
    if re.search(r"[\x00-\x08]", lines[0]):
        raise RefusedFileError("it holds binary data, not a CSV table")
    # A name may be broken over lines within its quotes.
    lines = [" ".join(lines[at : at + 1 + _lines_to_close(lines[at : at + 4])]) for at in range(len(lines))]
    candidates = [
        (
            [cell.strip() for cell in next(csv.reader([line[:_LONGEST_HEADER]], delimiter=separator))],
            separator,
            number,
        )
        for number, line in enumerate(lines, start=1)
        if line.strip()
        for separator in ",;\t|"
        if separator == "," or separator in line
    ]
    if not candidates:
        raise RefusedFileError(f"its first {HEADER_SEARCH_LINES} lines are empty")
    header, separator, number = max(
        candidates,
        key=lambda found: (names_known(found[0], known_names), -found[2], len(found[0])),
    )
    is_utf8 = text.encode() in head[: len(text.encode()) + 3]
    regular = is_utf8 and number == 1 and "\0" not in text and not re.search(r"\r[^\n]", text)
    return Dialect(encoding, separator, tuple(header), number, regular)


def _lines_to_close(lines: list[str]) -> int:
    return next((at for at, quotes in enumerate(accumulate(one.count('"') for one in lines)) if quotes % 2 == 0), 0)


def require_short_lines(text: AnyStr, begun: int = 0) -> int:
    """`begun` is how much of the first line came before. Returns the same for the last line."""
    ends: Any = ("\n", "\r") if isinstance(text, str) else (b"\n", b"\r")
    start = -begun
    while True:
        stretch = max(start, 0), start + limits.LINE_BYTES + 1
        if (end := text.rfind(ends[0], *stretch)) < 0 and (end := text.rfind(ends[1], *stretch)) < 0:
            if len(text) - start > limits.LINE_BYTES:
                raise RefusedFileError(f"it has a line of over {limits.LINE_BYTES:,} bytes")
            return len(text) - start
        start = end + 1


def whole_lines(path: Path, dialect: Dialect) -> Iterator[str]:
    """The text in large pieces, each a whole number of lines that end in a line feed."""
    rest = ""
    with path.open(encoding=dialect.encoding, errors=_error_handler(dialect.encoding), newline="") as file:
        while chunk := file.read(_CHUNK_BYTES):
            text = rest + chunk.replace("\x00", "")
            # A carriage return at the very end may be the first half of a line end.
            cut = max(text.rfind("\n"), text.rstrip("\r").rfind("\r")) + 1
            rest = text[cut:]
            require_short_lines(text)
            yield _LINE_END.sub("\n", text[:cut])
    if rest:
        yield _LINE_END.sub("\n", rest + "\n")


def count_lines(path: Path) -> int:
    lines, last, begun = 0, b"\n", 0
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            lines += int(np.count_nonzero(np.frombuffer(chunk, dtype=np.uint8) == ord("\n")))
            last, begun = chunk, require_short_lines(chunk, begun)
    return lines + (not last.endswith(b"\n"))


def write_regular_copy(path: Path, dialect: Dialect, target: Path) -> None:
    """Write the file as UTF-8 with its header first and one record on every line."""
    blank = re.compile(rf"^[ \t{re.escape(dialect.separator)}]*\n", re.MULTILINE)
    to_skip, open_record = dialect.header_line - 1, ""
    with target.open("w", encoding="utf-8", newline="") as file:
        for text in whole_lines(path, dialect):
            *skipped, text = text.split("\n", to_skip)
            to_skip -= len(skipped)
            if '"' in (text := open_record + text):
                text, open_record = _with_quotes_closed(text, dialect)
            file.write(blank.sub("", text))
        file.write(blank.sub("", _ODD_QUOTES.sub(lambda line: line[0].replace('"', ""), open_record)))


def _with_quotes_closed(text: str, dialect: Dialect) -> tuple[str, str]:
    """Each record on one line, and the start of one that may go on. A stray quote must not swallow the next rows."""
    done, place, odd = [], 0, list(_ODD_QUOTES.finditer(text))
    for line, after in zip_longest(odd, odd[1:]):
        if line.start() < place:
            continue
        done.append(text[place : line.start()])
        if after is None and len(text) - line.start() < _LONGEST_RECORD:
            return "".join(done), text[line.start() :]
        if (
            after
            and after.end() - line.start() < _LONGEST_RECORD
            and _is_record(text[line.start() : after.end()], dialect)
        ):
            done.append(text[line.start() : after.end()].replace("\n", " "))
            place = after.end()
        else:
            done.append(line[0].replace('"', ""))
            place = line.end()
    return "".join(done) + text[place:], ""


def _is_record(text: str, dialect: Dialect) -> bool:
    width = len(dialect.header)
    if sum(line.count(dialect.separator) >= width - 1 for line in text.split("\n")) > 1:
        return False
    try:
        return list(map(len, csv.reader([text], delimiter=dialect.separator, strict=True))) == [width]
    except csv.Error:
        return False


def _byte_encoding(head: bytes) -> str:
    """In Western text, accented letters stand alone; in Cyrillic, they are whole words."""
    if head.isascii():
        return "utf-8-sig"
    strays = head.decode("utf-8", "surrogateescape")
    in_words = sum(map(len, re.findall("[\udcc0-\udcff]{3,}", strays)))
    return "cp1251" if 2 * in_words > len(re.findall("[\udc80-\udcff]", strays)) else "utf-8-sig"


def _error_handler(encoding: str) -> str:
    return "searisk_windows_1252" if encoding == "utf-8-sig" else "replace"
