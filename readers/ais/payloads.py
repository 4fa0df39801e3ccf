"""The fields of AIS messages, cut from their payloads in bulk (ITU-R M.1371, Annex 8)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

SCHEMA = pa.schema(
    {"time": pa.float64(), "mmsi": pa.int64(), "message_type": pa.int16()}
    | dict.fromkeys(("lat", "lon", "sog", "cog", "heading"), pa.float64())
    | {"nav_status": pa.int16(), "imo": pa.int64(), "name": pa.string(), "callsign": pa.string()}
    | dict.fromkeys(("ship_type", "to_bow", "to_stern", "to_port", "to_starboard"), pa.int16())
    | {"draught": pa.float64()}
)
SIX_BITS = np.array([(code - 48 - 8 * (code > 87)) & 63 for code in range(256)], np.uint8)
Layout = Mapping[str, tuple[int, int, int]]
"""For each field its first bit, its width, and what it is divided by."""


def _place(first: int) -> Layout:
    return {"lon": (first, 28, 600_000), "lat": (first + 28, 27, 600_000)}


def _motion(first: int) -> Layout:
    return {"sog": (first, 10, 10), **_place(first + 11), "cog": (first + 66, 12, 10), "heading": (first + 78, 9, 1)}


def _size(first: int) -> Layout:
    sides = {"to_bow": (0, 9), "to_stern": (9, 9), "to_port": (18, 6), "to_starboard": (24, 6)}
    return {name: (first + offset, width, 1) for name, (offset, width) in sides.items()}


# The second part of message 24 stands as 124.
LAYOUTS: dict[tuple[int, ...], Layout] = {
    (1, 2, 3): {"nav_status": (38, 4, 1), **_motion(50)},
    (4,): _place(79),
    (5,): {"imo": (40, 30, 1), "callsign": (70, 42, 1), "name": (112, 120, 1), "ship_type": (232, 8, 1)}
    | {**_size(240), "draught": (294, 8, 10)},
    (9,): _place(61),
    (18,): _motion(46),
    (19,): {**_motion(46), "name": (143, 120, 1), "ship_type": (263, 8, 1), **_size(271)},
    (21,): _place(164),
    (24,): {"name": (40, 120, 1)},
    (124,): {"ship_type": (40, 8, 1), "callsign": (90, 42, 1), **_size(132)},
    (27,): {"nav_status": (40, 4, 1), "lon": (44, 18, 600), "lat": (62, 17, 600), "sog": (79, 6, 1), "cog": (85, 9, 1)},
}
_TENDERS = 98


def bits_needed(layout: Layout) -> int:
    return max(first + width for first, width, _ in layout.values())


def decoded(sixes: NDArray[np.uint8], layout: Layout, seconds: NDArray[np.float64]) -> pa.Table:
    """`sixes` is characters by messages."""

    def field(first: int, width: int) -> Any:
        number, last = np.zeros(len(seconds), np.int64), (first + width - 1) // 6
        for character in sixes[first // 6 : last + 1]:
            number = number << 6 | character
        return number >> (6 * (last + 1) - first - width) & (1 << width) - 1

    columns: dict[str, Any] = {"time": seconds, "mmsi": field(8, 30), "message_type": sixes[0]}
    for name, (first, width, divisor) in layout.items():
        if name in ("name", "callsign"):
            letters = np.column_stack([field(bit, 6) for bit in range(first, first + width, 6)]).astype(np.uint8)
            letters = (letters + np.uint8(64) * (letters < 32)) * np.logical_and.accumulate(letters > 0, axis=1)
            columns[name] = pc.ascii_trim_whitespace(pa.array(letters.view(f"S{width // 6}")[:, 0]).cast(pa.string()))
        elif name in ("lat", "lon"):
            number = field(first, width)
            columns[name] = np.round((number - (number >> width - 1 << width)) / divisor, 6)
        else:
            # A tender sends its mother ship's MMSI in place of a size.
            is_no_size = name.startswith("to_") and columns["mmsi"] // 10**7 == _TENDERS
            columns[name] = np.where(is_no_size, 0, field(first, width) / divisor)
    return pa.table(
        [
            pa.array(columns[one.name]).cast(one.type) if one.name in columns else pa.nulls(len(seconds), one.type)
            for one in SCHEMA
        ],
        schema=SCHEMA,
    )
