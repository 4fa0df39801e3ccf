"""Raw NMEA 0183 logs, decoded by pyais, with the times that receivers add to them."""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyais.exceptions import AISBaseException
from pyais.messages import AISSentence

from searisk.readers import limits
from searisk.warehouse.errors import RefusedFileError

_TAG_TIME, _TAG_GROUP = re.compile(rb"[\\,]c:(\d{9,13})"), re.compile(rb"[\\,](?:g:\d+-\d+-|\dG\d:)(\d+)")
_EPOCH = re.compile(rb"(?<![\d.])(1\d{9}|[23]\d{9}|1\d{12})(\.\d+)?(?![\d.])")
_CLOCK = re.compile(rb"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:?\d\d)?")
_POSITION = pa.schema(
    {"time": pa.float64(), "mmsi": pa.int64(), "message_type": pa.int16()}
    | dict.fromkeys(("lat", "lon", "sog", "cog", "heading"), pa.float64())
    | {"nav_status": pa.int16()}
)
_STATIC = pa.schema(
    {"imo": pa.int64(), "name": pa.string(), "callsign": pa.string(), "ship_type": pa.int16()}
    | dict.fromkeys(("length", "width", "to_bow", "to_port", "draught"), pa.float64())
)
_SCHEMA = pa.schema([*_POSITION, *_STATIC])
# The fewest bits that hold what we read from each type.
_BITS = {1: 137, 2: 137, 3: 137, 4: 134, 5: 302, 9: 116, 18: 133, 19: 301, 21: 219, 24: 160, 27: 94}
_PARTS_WITHIN_LINES, _PARTS_WITHIN_S = 50, 10
_BATCH = 10_000


def decode_to_parquet(path: Path, target: Path) -> Counter[str]:
    """Returns the messages that give no row, by reason."""
    drops: Counter[str] = Counter()
    rows, written = _rows(path, drops), 0
    with target.open("wb") as file, pq.ParquetWriter(file, _SCHEMA, compression="none") as writer:
        while batch := list(islice(rows, _BATCH)):
            for width, to_columns in ((2, _class_a_columns), (len(_POSITION), _columns), (len(_SCHEMA), _columns)):
                if own := [row for row in batch if len(row) == width]:
                    columns = to_columns(own)
                    columns += [pa.nulls(len(own), kind) for kind in _SCHEMA.types[len(columns) :]]
                    writer.write_table(pa.table(columns, schema=_SCHEMA))
            written += len(batch)
    if not written:
        raise RefusedFileError(
            "it is NMEA without any time stamp: no tag block, $PGHP line or epoch. The time cannot be made up"
            if drops["bad_time"]
            else "it is NMEA without a sound position or static message"
        )
    return drops


def _columns(rows: list[tuple[Any, ...]]) -> list[pa.Array]:
    return [pa.array(values, kind) for values, kind in zip(zip(*rows, strict=True), _SCHEMA.types, strict=False)]


def _class_a_columns(rows: list[tuple[Any, ...]]) -> list[pa.Array]:
    """Types 1 to 3 are most of a log, and cutting their fields in bulk saves an object for each (ITU-R M.1371)."""
    times, packed = zip(*rows, strict=True)
    bits = np.unpackbits(np.frombuffer(b"".join(packed), np.uint8)).reshape(len(rows), -1)

    def field(start: int, width: int) -> Any:
        return bits[:, start : start + width] @ (1 << np.arange(width)[::-1])

    def degrees(start: int, width: int) -> Any:
        return np.round((field(start, width) - (field(start, 1) << width)) / 600_000, 6)

    values = [times, field(8, 30), field(0, 6), degrees(89, 27), degrees(61, 28)]
    values += [field(50, 10) / 10, field(116, 12) / 10, field(128, 9), field(38, 4)]
    return [pa.array(column).cast(kind) for column, kind in zip(values, _POSITION.types, strict=True)]


def _rows(path: Path, drops: Counter[str]) -> Iterator[tuple[Any, ...]]:
    for time, sentence in _messages(path, drops):
        kind = sentence.ais_id
        if kind not in _BITS:
            drops["other_message"] += 1
        elif time is None:
            drops["bad_time"] += 1
        elif len(sentence.bv) < _BITS[kind]:
            drops["unreadable_row"] += 1
        elif kind <= 3:
            yield time, (sentence.bv.get(0, 137) << 7).to_bytes(18)
        else:
            try:
                yield _other_row(time, kind, sentence.decode())
            except (AISBaseException, ValueError):
                drops["unreadable_row"] += 1


def _other_row(time: float, kind: int, said: Any) -> tuple[Any, ...]:
    row = (
        time,
        said.mmsi,
        kind,
        *(getattr(said, name, None) for name in ("lat", "lon", "speed", "course", "heading", "status")),
    )
    if kind not in (5, 19, 24):
        return row
    bow, stern, port, starboard = (
        getattr(said, f"to_{side}", 0) or 0 for side in ("bow", "stern", "port", "starboard")
    )
    names = (getattr(said, name, None) for name in ("imo", "shipname", "callsign", "ship_type"))
    return (*row, *names, bow + stern, port + starboard, bow, port, getattr(said, "draught", None))


def _messages(path: Path, drops: Counter[str]) -> Iterator[tuple[float | None, AISSentence]]:
    """A time stamp serves one message: that on its line, or else the next."""
    time: float | None = None
    latest = 0.0
    begun: dict[tuple[Any, ...], tuple[int, float | None, list[AISSentence]]] = {}
    with path.open("rb") as file:
        for number, line in enumerate(iter(partial(file.readline, limits.LINE_BYTES), b"")):
            start = line.find(b"!")
            start = line.find(b"$") if start < 0 else start
            if start < 0 or line[start + 3 : start + 5] != b"VD":
                time = _time_alone(line) or time
                continue
            end = line.find(b"*", start) + 3
            if start:
                time = _time_in(line[:start]) or time
            if len(line) > end + 9 and (found := _EPOCH.search(line, end)):
                time = _seconds(float(found[0]))
            own_time, time = time, None
            try:
                sentence = AISSentence(line[start:end])
                is_sound = sentence.is_valid
            except (AISBaseException, ValueError, IndexError):
                is_sound = False
            if not is_sound:
                drops["unreadable_row"] += 1
                continue
            latest = own_time or latest
            if sentence.frag_cnt == 1:
                yield own_time, sentence
                continue
            group = _TAG_GROUP.search(line, 0, start)
            key = group and group[1], line[start + 1 : start + 3], sentence.channel, sentence.seq_id, sentence.frag_cnt
            first_line, first_time, parts = begun.pop(key, (number, own_time, []))
            is_stale = (
                number - first_line > _PARTS_WITHIN_LINES or abs(latest - (first_time or latest)) > _PARTS_WITHIN_S
            )
            if parts and (is_stale or sentence.frag_num != len(parts) + 1):
                drops["unreadable_row"] += 1
                first_line, first_time, parts = number, own_time, []
            if sentence.frag_num != len(parts) + 1:
                drops["unreadable_row"] += 1
            elif sentence.frag_num == sentence.frag_cnt:
                yield first_time or own_time, AISSentence.assemble_from_iterable([*parts, sentence])
            else:
                begun[key] = first_line, first_time or own_time, [*parts, sentence]
    drops["unreadable_row"] += len(begun)


def _time_alone(line: bytes) -> float | None:
    if len(line) >= limits.LINE_BYTES:
        raise RefusedFileError(f"it has a line of over {limits.LINE_BYTES:,} bytes")
    if (at := line.find(b"$PGHP,1,")) < 0:
        return _time_in(line) if line.startswith(b"\\") else None
    try:
        year, month, day, hour, minute, second, millisecond = map(int, line[at:].split(b",")[2:9])
        return datetime(year, month, day, hour, minute, second, 1000 * millisecond, UTC).timestamp()
    except (ValueError, OverflowError):
        return None


def _time_in(prefix: bytes) -> float | None:
    if found := _TAG_TIME.search(prefix):
        return _seconds(int(found[1]))
    if found := _CLOCK.search(prefix):
        try:
            time = datetime.fromisoformat(found[0].decode())
        except ValueError:
            return None
        return time.replace(tzinfo=time.tzinfo or UTC).timestamp()
    return _seconds(float(found[0])) if b"\\" not in prefix and (found := _EPOCH.search(prefix)) else None


def _seconds(epoch: float) -> float:
    return epoch / 1000 if epoch > 1e11 else epoch
