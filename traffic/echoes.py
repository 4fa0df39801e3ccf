"""Reports that come again under a later time: from a second receiver, a satellite or a frozen GPS."""

import numpy as np
import pyarrow as pa

from searisk.traffic.steps import Indices, Mask, run_starts, tied_rows
from searisk.warehouse.settings.tracks import AisSettings

# A slower ship may well report one place twice.
_UNDER_WAY_KN = 0.5


def find_echoes(candidates: pa.Table, settings: AisSettings) -> Mask:
    """The rows of a ship under way that repeat a recent position, speed and course. The rows are by sender and time."""
    keys = [candidates[name].to_numpy() for name in ("sender", "lat", "lon", "sog_kn", "cog_deg")]
    _, lat, lon, sog_kn, cog_deg = keys
    rows = np.flatnonzero((sog_kn >= _UNDER_WAY_KN) & ~np.isnan(cog_deg))
    rows = rows[_not_unique(lat[rows] + np.pi * lon[rows])]  # One number is far quicker to sort than five.
    rows = rows[np.lexsort([key[rows] for key in keys])]
    time_us = candidates["time"].cast(pa.int64()).to_numpy()[rows]
    is_new_report = run_starts(*(key[rows] for key in keys))
    is_new_time = is_new_report | run_starts(time_us)
    is_late = ~is_new_report & (np.diff(time_us, prepend=0) < settings.echo_window_min * 60e6)
    is_echo = np.zeros(candidates.num_rows, bool)
    # Rows of one time share the verdict of the first.
    is_echo[rows] = is_late[is_new_time][np.cumsum(is_new_time) - 1]
    return is_echo


def _not_unique(values: np.ndarray) -> Indices:
    order = np.argsort(values)
    return np.sort(order[tied_rows(run_starts(values[order]))])
