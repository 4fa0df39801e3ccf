"""Candidate besetting events: long runs of slow steps in which a ship lies still, rams on the spot or only drifts."""

import numpy as np
import polars as pl
import pyarrow as pa

from searisk.assets.besetting.slow_steps import no_faster_than
from searisk.models.geodesy import great_circle_nm
from searisk.traffic.steps import MICROSECONDS_PER_HOUR, Fixes, Indices, Mask, Steps
from searisk.warehouse.settings.besetting import CandidateSettings

_GUST_H = 1
"""Drift may be faster for this long."""
_SAME_EVENT_H = 24
"""A ship that is held again within this time, and has made no way, is in the same event."""


def find_candidates(slow_steps: pa.Table, rules: CandidateSettings) -> pl.DataFrame:
    """`slow_steps` is in order of ship and time."""
    steps = Steps(*(Fixes.from_arrow(slow_steps, end) for end in ("start_", "end_")))
    ship_id = pl.Series(slow_steps["ship_id"])
    ship = ship_id.rle_id().to_numpy()
    every = np.arange(len(ship))
    first, last = _join(every, every, (ship[1:] == ship[:-1]) & (_pauses(steps, every, every).duration_h == 0))
    spell = np.repeat(np.arange(len(first)), last - first + 1)

    held = no_faster_than(steps, rules.max_drift_kn)
    long_enough = _spans(steps, first, last).duration_h >= rules.min_duration_h
    for start, end in zip(first[long_enough], last[long_enough] + 1, strict=True):
        held[start:end] |= _on_the_spot(steps[start:end], held[start:end], rules)

    first = last = np.flatnonzero(held)
    first, last = _join(first, last, (np.diff(spell[first]) == 0) & (_pauses(steps, first, last).duration_h <= _GUST_H))
    long_enough = _spans(steps, first, last).duration_h >= rules.min_duration_h
    first, last = first[long_enough], last[long_enough]
    pauses = _pauses(steps, first, last)
    no_way_made = (pauses.duration_h <= _SAME_EVENT_H) & (
        pauses.distance_nm <= np.minimum(rules.max_drift_kn * pauses.duration_h, 5 * rules.max_stop_diameter_nm)
    )
    first, last = _join(first, last, (ship[first[1:]] == ship[last[:-1]]) & no_way_made)

    spans = _spans(steps, first, last)
    return pl.DataFrame(
        {
            "ship_id": ship_id[first],
            "time": spans.start.time_us.astype("datetime64[us]"),
            "end_time": spans.end.time_us.astype("datetime64[us]"),
            "lat": spans.start.lat,
            "lon": spans.start.lon,
            "duration_h": spans.duration_h,
            "drift_nm": spans.distance_nm,
            "kind": pl.Series(["drifting", "stopped"])[(spans.distance_nm <= rules.max_stop_diameter_nm).astype(int)],
            "concentration_percent": slow_steps["concentration_percent"].to_numpy()[first],
        }
    )


def _spans(steps: Steps, first: Indices, last: Indices) -> Steps:
    return Steps(steps.start[first], steps.end[last])


def _pauses(steps: Steps, first: Indices, last: Indices) -> Steps:
    """From the end of each run to the start of the next."""
    return Steps(steps.end[last[:-1]], steps.start[first[1:]])


def _join(first: Indices, last: Indices, with_next: Mask) -> tuple[Indices, Indices]:
    if not len(first):
        return first, last
    return first[np.append(True, ~with_next)], last[np.append(~with_next, True)]


def _on_the_spot(steps: Steps, drifting: Mask, rules: CandidateSettings) -> Mask:
    """Which of a spell's faster steps lie within a stop. MovingPandas is slow, so it sees only where one may be."""
    fixes = Fixes.joined(steps.start, steps.end[-1:])
    window_us = round(rules.min_duration_h * MICROSECONDS_PER_HOUR)
    later = np.searchsorted(fixes.time_us, fixes.time_us + window_us)
    start = np.flatnonzero(later < len(fixes))
    end = later[start]
    faster_so_far = np.append(0, np.cumsum(~drifting))
    ends_nm = great_circle_nm(fixes.lat[start], fixes.lon[start], fixes.lat[end], fixes.lon[end])
    possible = (ends_nm <= rules.max_stop_diameter_nm) & (faster_so_far[end] > faster_so_far[start])
    start, end = start[possible], end[possible]
    within = np.zeros(len(drifting), bool)
    for first, last in zip(*_join(start, end, start[1:] <= end[:-1]), strict=True):
        from searisk.assets.besetting.stops import find_stops  # MovingPandas takes seconds to load.

        for start_us, end_us in find_stops(fixes[first : last + 1], rules):
            within |= (steps.start.time_us >= start_us) & (steps.end.time_us <= end_us)
    return within
