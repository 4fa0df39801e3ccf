"""Linking one day's tracks to the ships seen before it, which names each ship and closes the step over midnight."""

from dataclasses import dataclass
from datetime import date
from itertools import count

import numpy as np
import pyarrow as pa

from searisk.traffic.steps import Fixes, Indices, Steps, repeated
from searisk.warehouse.settings.tracks import AisSettings
from searisk.warehouse.tables.registry import table

# How long the ships that share an MMSI are remembered apart while they are silent.
MEMORY_DAYS = 30
_NEW = -1


@dataclass(frozen=True)
class LinkedDay:
    segments: pa.Table
    midnight_steps: pa.Table
    last_seen: pa.Table


def link_day(day: date, tracks: pa.Table, last_seen: pa.Table, settings: AisSettings) -> LinkedDay:
    """`tracks` are the day's `day_tracks`; `last_seen` is from the previous day with AIS."""
    sender, known_sender = tracks["sender"].to_numpy(), last_seen["sender"].to_numpy()
    starts, known = Fixes.from_arrow(tracks, "start_"), Fixes.from_arrow(last_seen)
    earlier = _nearest_within_reach(sender, starts, known_sender, known, settings)
    number = _ship_numbers(tracks, earlier, last_seen)
    ship_ids = pa.array(map(ship_id, sender, tracks["other_id"].to_pylist(), number), pa.string())

    linked = np.flatnonzero(earlier != _NEW)
    steps = Steps(known[earlier[linked]], starts[linked])
    travelled, gaps = steps.travelled(settings), steps.gaps(settings)
    additions = {
        "distance_nm": steps.distance_nm * travelled,
        "time_h": steps.duration_h * travelled,
        "gaps": gaps,
        "gap_distance_nm": steps.distance_nm * gaps,
    }
    segments = {name: tracks[name] for name in ("track", "fixes", "start_time", "end_time", "extent_nm", "speed_kn_nm")}
    segments |= {
        name: tracks[name].to_numpy() + np.bincount(linked, added, len(sender)) for name, added in additions.items()
    }
    segments |= {
        "day": pa.repeat(day, len(sender)),
        "ship_id": ship_ids,
        "mmsi": pa.array(sender, mask=sender < 0),
    }

    closed = steps[~gaps]
    midnight_steps = (
        {"ship_id": ship_ids.take(linked[~gaps])} | closed.start.columns("start_") | closed.end.columns("end_")
    )

    today = pa.table({"sender": sender, "ship_number": number} | Fixes.from_arrow(tracks, "end_").columns())
    shared = np.union1d(sender[number > 1], known_sender[last_seen["ship_number"].to_numpy() > 1])
    remembered = np.isin(known_sender, shared) & (last_seen["time"].to_numpy() >= np.datetime64(day) - MEMORY_DAYS)
    remembered[earlier[linked]] = False
    seen = pa.concat_tables([table("last_seen").conform(today), last_seen.filter(remembered)])
    return LinkedDay(
        pa.table(segments),
        pa.table(midnight_steps),
        seen.sort_by([("sender", "ascending"), ("ship_number", "ascending")]),
    )


def _nearest_within_reach(
    sender: Indices, starts: Fixes, known_sender: Indices, known: Fixes, settings: AisSettings
) -> Indices:
    """For each track the known ship that it continues, or _NEW. `known_sender` is sorted."""
    low, high = np.searchsorted(known_sender, [sender, sender + 1])
    track, number = repeated(high - low)
    ship = low[track] + number
    steps = Steps(known[ship], starts[track])
    possible = np.flatnonzero(steps.possible(settings))
    pairs = possible[np.argsort(steps.distance_nm[possible], kind="stable")]
    earlier = np.full(len(sender), _NEW)
    taken: set[int] = set()
    for one_track, one_ship in zip(track[pairs].tolist(), ship[pairs].tolist(), strict=True):
        if earlier[one_track] == _NEW and one_ship not in taken:
            earlier[one_track] = one_ship
            taken.add(one_ship)
    return earlier


def _ship_numbers(tracks: pa.Table, earlier: Indices, last_seen: pa.Table) -> Indices:
    """A continued ship keeps its number, and a new one takes its sender's lowest free number."""
    known_numbers, senders = last_seen["ship_number"].to_numpy(), tracks["sender"].to_pylist()
    used = set(zip(last_seen["sender"].to_pylist(), known_numbers.tolist(), strict=True))
    number = np.append(known_numbers, 0)[earlier]
    for track in np.flatnonzero(earlier == _NEW):
        free = next(candidate for candidate in count(1) if (senders[track], candidate) not in used)
        used.add((senders[track], free))
        number[track] = free
    return number


def ship_id(sender: int, other_id: str | None, number: int) -> str:
    if other_id is None:
        return str(sender) if number == 1 else f"{sender}-{number}"
    return f"id:{other_id}" if number == 1 else f"id{number}:{other_id}"
