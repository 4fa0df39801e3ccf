"""Raw NMEA 0183 logs, with the times that receivers add to them."""

import codecs
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from searisk.readers.ais.payloads import LAYOUTS, SCHEMA, SIX_BITS, bits_needed, decoded
from searisk.readers.ais.sentences import Places, Seconds, Sentences
from searisk.readers.delimited_text import require_short_lines
from searisk.readers.raw_table import RawTable
from searisk.readers.times import time_expression
from searisk.warehouse.engine import Connection, connect
from searisk.warehouse.errors import RefusedFileError
from searisk.warehouse.settings.section import DateOrder

_PARTS_WITHIN_SENTENCES, _PARTS_WITHIN_S = 50, 10
_CHUNK_BYTES, _MARGIN_BYTES = 1 << 21, 1 << 15
_MOST_PARTS = 3


def decode_to_parquet(
    path: Path, target: Path, date_order: DateOrder | None = None, warnings: set[str] | None = None
) -> Counter[str]:
    """Returns the messages that give no row, by reason."""
    drops, written = Counter[str](), 0
    with (
        connect() as connection,
        target.open("wb") as file,
        pq.ParquetWriter(file, SCHEMA, compression="none", use_dictionary=False, write_statistics=False) as writer,
    ):
        for text, own in _pieces(path):
            sentences = Sentences(text, partial(_seconds_of, connection, date_order))
            is_sound = sentences.tags.is_sound
            trusts_tags = bool(10 * is_sound.sum() < len(is_sound))
            if trusts_tags and warnings is not None:
                warnings.add("nearly all its tag blocks fail their checksums, so their times were taken unchecked")
            for rows in _rows(sentences, own, drops, trusts_tags):
                writer.write_table(rows)
                written += rows.num_rows
    if not written:
        raise RefusedFileError(
            "it is NMEA without any time stamp that can be read: no tag block, $PGHP line, or date and time beside "
            "the sentences. The time cannot be made up"
            if drops["bad_time"]
            else "it is NMEA without a sound position or static message"
        )
    return +drops


def _pieces(path: Path) -> Iterator[tuple[bytes, range]]:
    """Whole lines, and the places that are this piece's own. The rest serves messages that reach over its ends."""
    with path.open("rb") as file:
        is_utf16 = file.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        text, first = b"", 0
        while chunk := file.read(_CHUNK_BYTES):
            text += chunk.replace(b"\0", b"") if is_utf16 else chunk
            require_short_lines(text)
            end = _line_start(text, len(text))
            if (last := _line_start(text, end - _MARGIN_BYTES)) > first:
                yield text[:end], range(first, last)
                kept = _line_start(text, last - _MARGIN_BYTES)
                text, first = text[kept:], last - kept
        yield text, range(first, len(text))


def _line_start(text: bytes, place: int) -> int:
    return max(text.rfind(end, 0, max(place, 0)) for end in (b"\n", b"\r")) + 1


def _seconds_of(connection: Connection, date_order: DateOrder | None, clocks: pa.Array) -> Seconds:
    connection.register("raw", pa.table({"c0": clocks}))
    raw = RawTable(["time"], {"time": 0}, (), connection, ["VARCHAR"])
    time = time_expression(raw, date_order, "date_order under [[ais.layouts]]", needs_clock=True)
    return np.asarray(connection.sql(f"SELECT epoch({time}) FROM raw").to_arrow_table()[0].to_numpy())


def _rows(sentences: Sentences, own: range, drops: Counter[str], trusts_tags: bool) -> Iterator[pa.Table]:
    seconds, group, is_damaged = sentences.stamps(trusts_tags)
    is_sound, is_own = sentences.is_sound & ~is_damaged, (sentences.start > own.start) & (sentences.start <= own.stop)
    parts, is_whole = _joined(sentences, np.flatnonzero(is_sound), seconds, group)
    drops["unreadable_row"] += int((is_own & ~is_sound).sum() + (is_own[parts[0]] & ~is_whole).sum())
    parts = parts[:, is_own[parts[0]] & is_whole]

    lengths: Places = sentences.length[parts] * (np.diff(parts, axis=0, prepend=-1) != 0)
    bits = 6 * lengths.sum(axis=0) - sentences.fill_bits[parts[-1]]
    seconds = np.where(np.isnan(seconds[parts[0]]), seconds[parts[-1]], seconds[parts[0]])
    start = sentences.payload[parts]
    kind = SIX_BITS[sentences.bytes[start[0]]]
    kind[(kind == 24) & (SIX_BITS[sentences.bytes[start[0] + 6]] & 0b1100 != 0)] = 124
    drops["other_message"] += int((~np.isin(kind, sum(LAYOUTS, ()))).sum())
    for kinds, layout in LAYOUTS.items():
        at = np.flatnonzero(np.isin(kind, kinds))
        is_timed, is_long = ~np.isnan(seconds[at]), bits[at] >= bits_needed(layout)
        drops.update(bad_time=int((~is_timed).sum()), unreadable_row=int((is_timed & ~is_long).sum()))
        if len(at := at[is_timed & is_long]):
            character = np.arange(-(-bits_needed(layout) // 6))[:, None]
            place, before = start[0, at] + character, lengths[:, at].cumsum(axis=0)
            for number in range(1, _MOST_PARTS):
                if (is_later := character >= before[number - 1]).any():
                    place = np.where(is_later, start[number, at] + character - before[number - 1], place)
            yield decoded(SIX_BITS[sentences.bytes[place]], layout, seconds[at])


def _joined(sentences: Sentences, sound: Places, seconds: Seconds, group: Places) -> tuple[Places, np.ndarray]:
    """Parts by messages, in which the last part repeats; and which messages have all theirs."""
    single, split = sound[sentences.parts[sound] == 1], sound[sentences.parts[sound] > 1]
    split = split[np.lexsort((split, sentences.channel[split], group[split]))]
    latest = seconds[np.maximum.accumulate(np.arange(len(seconds)) * ~np.isnan(seconds))]
    earlier, later = split[:-1], split[1:]
    follows = (
        (sentences.channel[earlier] == sentences.channel[later])
        & (group[earlier] == group[later])
        & (sentences.part[later] == sentences.part[earlier] + 1)
        & (later - earlier <= _PARTS_WITHIN_SENTENCES)
        & ~(np.abs(latest[later] - latest[earlier]) > _PARTS_WITHIN_S)
    )
    first = np.flatnonzero(np.append(True, ~follows)[: len(split)])
    count = np.diff(first, append=len(split))
    parts = split[first + np.minimum(np.arange(_MOST_PARTS)[:, None], count - 1)]
    is_whole = np.append(np.ones(len(single), bool), count == sentences.parts[split[first]])
    return np.hstack([np.tile(single, (_MOST_PARTS, 1)), parts]), is_whole
