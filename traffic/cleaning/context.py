"""The reports of the days either side, by which a fix near midnight is judged like any other."""

from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
import pyarrow as pa

from searisk.traffic.cleaning.judging import JUDGED_BY, candidates, fates
from searisk.traffic.cleaning.shares import Share
from searisk.traffic.steps import Indices, run_starts
from searisk.warehouse.engine import Connection, fetch
from searisk.warehouse.settings.tracks import AisSettings

_NEAR_MIDNIGHT = np.timedelta64(15, "m")


class Context:
    def __init__(self, share: Share, settings: AisSettings) -> None:
        self._start = datetime.combine(share.day, time())
        self._reach, self._window = timedelta(hours=settings.max_gap_h), timedelta(minutes=settings.echo_window_min)
        self._before, self._after = share.read(share.before, JUDGED_BY), share.read(share.after, JUDGED_BY)
        # Enough to make a track even if each came three times.
        self._edge_fixes = 3 * settings.min_track_fixes + 1
        start, reach = np.datetime64(self._start), np.timedelta64(self._reach)
        self._sides = [
            _Side(self._before, start - self._before["time"].to_numpy(), max(reach, np.timedelta64(self._window))),
            _Side(self._after, self._after["time"].to_numpy() - (start + np.timedelta64(1, "D")), reach - 1),
        ]

    def repeating_senders(self, connection: Connection, reports: pa.Table) -> Indices:
        if not self._before.num_rows:
            return np.zeros(0, np.int64)
        connection.register("reports", reports.select(["sender", "lat", "lon"]))
        connection.register("reports_before", self._before)
        senders: Indices = fetch(connection, "tracks/repeating_senders", since=self._start - self._window)[
            "sender"
        ].to_numpy()
        return senders

    def near_midnight(self, wide: Indices) -> list[dict[str, Any]]:
        """Each sender's reports of some minutes, and at least its nearest few. The senders in `wide` get hours."""
        reach = np.timedelta64(self._reach)
        return [side.rows(side.is_near(self._edge_fixes, reach) | np.isin(side.sender, wide)) for side in self._sides]

    def hours_of(self, senders: Indices) -> list[dict[str, Any]]:
        return [side.rows(np.isin(side.sender, senders)) for side in self._sides]


class _Side:
    """The possible fixes of one of the two days that are within reach."""

    def __init__(self, reports: pa.Table, away: np.ndarray, reach: np.timedelta64) -> None:
        self._reports, self._row = reports, np.flatnonzero((away <= reach) & (fates(reports) == 0))
        self.sender, self._away = reports["sender"].to_numpy()[self._row], away[self._row]

    def rows(self, which: np.ndarray) -> dict[str, Any]:
        return candidates(self._reports, self._row[which])

    def is_near(self, fixes: int, reach: np.timedelta64) -> np.ndarray:
        order = np.flatnonzero(self._away <= reach)
        order = order[in_order(self.sender[order], self._away[order].astype(np.int64))]
        first = np.flatnonzero(run_starts(self.sender[order]))
        count, away = np.diff(first, append=len(order)), self._away[order]
        limit = np.maximum(away[first + np.minimum(count, fixes) - 1], _NEAR_MIDNIGHT)
        is_near = np.zeros(len(self.sender), bool)
        is_near[order] = away <= np.repeat(limit, count)
        return is_near


def in_order(sender: Indices, time_us: Indices) -> Indices:
    """By sender and time, over no more than six days. It is quick where the senders come in runs."""
    if not len(sender):
        return np.zeros(0, np.int64)
    first = np.flatnonzero(run_starts(sender))
    rank = np.repeat(np.unique(sender[first], return_inverse=True)[1], np.diff(first, append=len(sender)))
    return np.argsort((rank << 39) + (time_us - time_us.min()), kind="stable")
