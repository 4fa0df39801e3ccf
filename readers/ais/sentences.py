"""The AIS sentences in a piece of a receiver's log, found in bulk, each with the time that the receiver gave it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from searisk.readers.times import CLOCK_IN_TEXT

Places = NDArray[np.int64]
Seconds = NDArray[np.float64]
PADDING = 128
_HEX = np.array([int(chr(code), 16) if chr(code) in "0123456789ABCDEFabcdef" else -999 for code in range(256)])
_EPOCH_DIGITS = 13
_PGHP = r"\$PGHP,1,(\d{4}),(\d+),(\d+),(\d+),(\d+),(\d+),(\d+),"


@dataclass(frozen=True)
class Tags:
    """Tag blocks, such as `\\s:station,c:1717236000*5E\\`."""

    start: Places
    end: Places
    is_sound: NDArray[np.bool_]
    seconds: Seconds
    group: Places


class Sentences:
    """Places count bytes. `text` is whole lines."""

    def __init__(self, text: bytes, seconds_of: Callable[[pa.Array], Seconds]) -> None:
        self.bytes = np.frombuffer(b"\n" + text + b"\n" * PADDING, np.uint8)
        self._seconds_of, self._text = seconds_of, text
        self._xor = np.bitwise_xor.accumulate(self.bytes)
        # One pass finds all marks: no character of a payload lies below `0`.
        self._marks = np.flatnonzero(self.bytes < ord("-"))
        self._mark_bytes = self.bytes[self._marks]
        self._breaks = self._marks[(self._mark_bytes == 10) | (self._mark_bytes == 13)]
        opens = np.flatnonzero((self._mark_bytes == ord("!")) | (self._mark_bytes == ord("$")))
        first = opens[
            (self.bytes[self._marks[opens] + 3] == ord("V")) & (self.bytes[self._marks[opens] + 4] == ord("D"))
        ]
        self.start = self._marks[first]
        *commas, star = self._marks[first + np.arange(1, 8)[:, None]]
        self.line = np.searchsorted(self._breaks, self.start) - 1
        self._end = np.minimum(star + 3, self._breaks[self.line + 1])
        self.parts, self.part = (self.bytes[one + 1].astype(np.int64) - ord("0") for one in commas[:2])
        self.payload: Places = commas[4] + 1
        self.length: Places = commas[5] - self.payload
        self.fill_bits = np.clip(self.bytes[commas[5] + 1].astype(np.int64) - ord("0"), 0, 5)
        self.channel: Any = sum(
            self.bytes[place].astype(np.int64) << 8 * number
            for number, place in enumerate(
                (self.start + 1, self.start + 2, commas[2] + 1, commas[3] + 1, commas[0] + 1)
            )
        )
        """What the parts of one message share: talker, sequence number, channel and the number of parts."""
        self.is_sound = (
            (self.bytes[commas] == ord(",")).all(axis=0)
            & self._adds_up(self.start, star)
            & (self.part >= 1)
            & (self.part <= self.parts)
            & (self.length >= (self.part == 1))  # A later part may be empty.
        )

    @cached_property
    def tags(self) -> Tags:
        slashes = np.flatnonzero(self.bytes == ord("\\"))
        line = np.searchsorted(self._breaks, slashes)
        opens = np.flatnonzero(
            ((np.arange(len(line)) - np.searchsorted(line, line)) % 2 == 0)[:-1] & (np.diff(line) == 0)
        )
        start, end = slashes[opens], slashes[opens + 1]
        is_sound = (self.bytes[end - 3] != ord("*")) | self._adds_up(start, end - 3)
        # The Norwegian archive puts a group in front of a finished tag.
        odd = np.flatnonzero(~is_sound & (self.bytes[start + 1] == ord("g")))
        is_sound[odd] = self._adds_up(self._marks[np.searchsorted(self._marks, start[odd])], end[odd] - 3)
        seconds, group = np.full(len(start), np.nan), np.zeros(len(start), np.int64)
        fields = np.concatenate([start, self._marks[self._mark_bytes == ord(",")]]) + 1
        for name in (b"c:", b"g:", b"G"):
            place = fields[self.bytes[fields + (name == b"G")] == name[0]]
            place = np.sort(place[self.bytes[place + (3 if name == b"G" else 1)] == ord(":")])
            tag = np.searchsorted(start, place) - 1
            place, tag = (one[(tag >= 0) & (place < np.append(end, 0)[tag])] for one in (place, tag))
            number = self._number(place + {b"c:": 2, b"g:": 6, b"G": 4}[name])
            if name == b"c:":
                seconds[tag] = np.where(number < 1e8, np.nan, number / np.where(number > 1e11, 1000, 1))
            else:
                group[tag] = number + 1
        return Tags(start, end, is_sound, seconds, group)

    def stamps(self, trusts_tags: bool) -> tuple[Seconds, Places, NDArray[np.bool_]]:
        """Each sentence's time and group, and whether its tag is damaged. A stamp serves the next sentence only."""
        tags, count = self.tags, len(self.start)
        seconds, group, is_damaged = (
            np.full(count + 1, np.nan),
            np.zeros(count + 1, np.int64),
            np.zeros(count + 1, bool),
        )
        line_start = np.maximum(self._breaks[self.line] + 1, np.append(0, self._end[:-1]))
        if b"$PGHP" in self._text:
            place = self._marks[self._mark_bytes == ord("$")]
            place = place[self.bytes[place + 2] == ord("G")]
            lines = self._slices(place, np.minimum(place + 48, np.append(place[1:], len(self.bytes))))
            found = lines.str.extract_groups(_PGHP).struct.unnest().cast(pl.Int64, strict=False).to_numpy().T
            is_time = ((found >= 0) & (found <= np.array([[2200], [12], [31], [23], [59], [60], [999]]))).all(axis=0)
            year, month, day, *clock = found[:, is_time].astype(np.int64)
            days = ((year - 1970) * 12 + month - 1).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
            seconds[np.searchsorted(self.start, place[is_time])] = np.dot(
                [86_400, 3600, 60, 1, 0.001], [days + day - 1, *clock]
            )
        served = np.searchsorted(self.start, tags.start)
        is_own = tags.start >= np.append(line_start, 0)[served]
        is_usable = tags.is_sound | trusts_tags
        is_damaged[served[is_own & ~is_usable]] = True
        is_timed = is_usable & ~np.isnan(tags.seconds)
        seconds[served[is_timed]] = tags.seconds[is_timed]
        group[served[is_own & (tags.group > 0)]] = tags.group[is_own & (tags.group > 0)]

        is_tagged, own_start = np.zeros(count + 1, bool), np.append(line_start, 0)
        is_tagged[served[is_own & is_timed]] = True
        is_leading = is_own & (tags.start == own_start[served])
        own_start[served[is_leading]] = tags.end[is_leading] + 1
        is_last = np.diff(self.line, append=-1) != 0
        for start, end in (
            (np.where(is_tagged[:-1], self.start, own_start[:-1]), self.start),
            (self._end, np.where(is_last, self._breaks[self.line + 1], self._end)),
        ):
            if len(long := np.flatnonzero((end - start > 8) & self.is_sound)):
                clocks = self._slices(start[long], end[long]).str.extract(CLOCK_IN_TEXT)
                if len(long := long[clocks.is_not_null().to_numpy()]):
                    seconds[long] = self._seconds_of(clocks.drop_nulls().to_arrow())
        return seconds[:-1], group[:-1], is_damaged[:-1]

    def _adds_up(self, start: Places, star: Places) -> Any:
        stated = 16 * _HEX[self.bytes[star + 1]] + _HEX[self.bytes[star + 2]]
        return (self.bytes[star] == ord("*")) & (self._xor[star - 1] ^ self._xor[start] == stated)

    def _number(self, start: Places) -> Places:
        number, goes_on = np.zeros(len(start), np.int64), np.ones(len(start), bool)
        for offset in range(_EPOCH_DIGITS):
            digit = self.bytes[start + offset] - np.uint8(ord("0"))
            goes_on &= digit < 10
            number = np.where(goes_on, 10 * number + digit, number)
        return number

    def _slices(self, start: Places, end: Places) -> pl.Series:
        """Of stretches that are in order and do not overlap."""
        offsets = np.append(np.column_stack([start, end]), end[-1:] if len(end) else 0)
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(np.minimum(self.bytes, 127))]
        return pl.Series(pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)).gather_every(2)
