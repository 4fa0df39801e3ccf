"""One day's AIS reports to clean tracks. Every report is kept or counted under a reason."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa

from searisk.sql import statement
from searisk.traffic.steps import Fixes, Indices, Steps, run_starts
from searisk.traffic.untangle import JUMP, untangle
from searisk.warehouse.engine import Connection, define_view, fetch, parquet_scan
from searisk.warehouse.registry import table
from searisk.warehouse.settings.inputs import AisSettings

# The first four are the codes of `sql/judged_reports.sql`.
FATES = ("kept", "not_a_ship", "no_position", "static_data", "duplicate", "jump")
_KEPT, _DUPLICATE, _JUMP = (FATES.index(fate) for fate in ("kept", "duplicate", "jump"))


@dataclass(frozen=True)
class DayReports:
    """Files of `ais_reports`: the day's own, and those of the days either side."""

    own: Sequence[Path]
    before: Sequence[Path]
    after: Sequence[Path]


@dataclass(frozen=True)
class CleanDay:
    fixes: pa.Table
    tracks: pa.Table
    statics: pa.Table
    fates: list[dict[str, int]]
    """For each of the day's own files, the number of rows with each fate."""


def clean_day(connection: Connection, day: date, reports: DayReports, settings: AisSettings) -> CleanDay:
    candidates, summary = _load(connection, day, reports, settings)
    sender, piece = candidates["sender"].to_numpy(), candidates["piece"].to_numpy()
    fixes = Fixes.from_arrow(candidates)
    ship = _ships(sender, fixes, settings)

    tracked = np.flatnonzero((piece >= 0) & (ship != JUMP))
    if ship.any():
        tracked = tracked[np.lexsort((ship[tracked], np.cumsum(run_starts(sender))[tracked]))]
    track = np.cumsum(run_starts(sender[tracked], ship[tracked])) - 1
    is_first_at_its_time = run_starts(track, fixes.time_us[tracked])
    kept, kept_track = tracked[is_first_at_its_time], track[is_first_at_its_time]

    fate = np.where(run_starts(sender, fixes.time_us, fixes.lat, fixes.lon), _JUMP, _DUPLICATE)
    fate[tracked] = _DUPLICATE
    fate[kept] = _KEPT
    counts = np.bincount((piece + 1) * len(FATES) + fate, minlength=(len(reports.own) + 1) * len(FATES))
    counts = counts.reshape(-1, len(FATES))[1:]
    refused = summary.filter(summary["fate"].to_numpy() > 0)
    np.add.at(counts, (refused["piece"].to_numpy(), refused["fate"].to_numpy()), refused["reports"].to_numpy())

    tracks = _measure(fixes[kept], kept_track, sender[kept], summary, settings)
    votes = pa.table({"track": track, "static_key": candidates["static_key"].to_numpy()[tracked]})
    votes = votes.group_by(["track", "static_key"]).aggregate([([], "count_all")])
    connection.register("track_votes", votes.rename_columns({"count_all": "reports"}))
    connection.register("tracks", tracks)
    connection.register("summary", summary)
    return CleanDay(
        fixes=candidates.select(table("fixes").schema.names[1:]).take(kept).add_column(0, "track", [kept_track]),
        tracks=tracks,
        statics=fetch(connection, "track_statics", day=day),
        fates=[{name: int(rows) for name, rows in zip(FATES, row, strict=True) if rows} for row in counts],
    )


def _load(connection: Connection, day: date, reports: DayReports, settings: AisSettings) -> tuple[pa.Table, pa.Table]:
    connection.execute(
        f"CREATE OR REPLACE VIEW reports AS SELECT *, file_index::INTEGER AS piece FROM {parquet_scan(reports.own)}"
    )
    for name, paths in (("reports_before", reports.before), ("reports_after", reports.after)):
        define_view(connection, name, paths, table("ais_reports").schema)
    connection.execute(statement("judged_reports"))
    midnight, reach = datetime.combine(day, time()), timedelta(hours=settings.max_gap_h)
    candidates = fetch(
        connection,
        "candidate_fixes",
        edge_start=midnight - reach,
        edge_end=midnight + timedelta(days=1) + reach,
        # Enough to make a track even if each came three times.
        edge_fixes=3 * settings.min_track_fixes + 1,
    )
    return candidates, fetch(connection, "report_summary")


def _ships(sender: Indices, fixes: Fixes, settings: AisSettings) -> Indices:
    """Which of its sender's ships each fix belongs to, or JUMP. Most senders need no untangling."""
    ship = np.zeros(len(sender), dtype=np.int64)
    impossible = (sender[1:] == sender[:-1]) & ~Steps.along(fixes).possible(settings)
    for tangled in np.unique(sender[1:][impossible]):
        rows = slice(*np.searchsorted(sender, [tangled, tangled + 1]))
        own = fixes[rows]
        is_new = run_starts(own.time_us, own.lat, own.lon)
        ship[rows] = untangle(own[is_new], settings)[np.cumsum(is_new) - 1]
    return ship


def _measure(fixes: Fixes, track: Indices, sender: Indices, summary: pa.Table, settings: AisSettings) -> pa.Table:
    """The table `day_tracks`."""
    first = np.flatnonzero(run_starts(track))
    count = np.bincount(track, minlength=len(first))
    steps = Steps.along(fixes)
    within = track[1:] == track[:-1]
    travelled, gaps = within & steps.travelled(settings), within & steps.gaps(settings)
    other_ids = dict(zip(summary["sender"].to_pylist(), summary["other_id"].to_pylist(), strict=True))
    return pa.table(
        {
            "track": track[first],
            "sender": sender[first],
            "other_id": pa.array([other_ids[one] for one in sender[first]], pa.string()),
            "fixes": count,
            **fixes[first].columns("start_"),
            **fixes[first + count - 1].columns("end_"),
            "distance_nm": np.bincount(track[1:], steps.distance_nm * travelled, len(first)),
            "time_h": np.bincount(track[1:], steps.duration_h * travelled, len(first)),
            "gaps": np.bincount(track[1:][gaps], minlength=len(first)),
            "gap_distance_nm": np.bincount(track[1:], steps.distance_nm * gaps, len(first)),
        }
    )
