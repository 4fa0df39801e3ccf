"""One day's AIS reports to clean tracks. Every report is kept or counted under a reason."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from searisk.sql import statement
from searisk.traffic.echoes import find_echoes
from searisk.traffic.speed_check import compared_distances_nm
from searisk.traffic.steps import BATCH_FIXES, Fixes, Indices, Steps, run_starts, tied_rows, whole_runs
from searisk.traffic.untangle import JUMP, untangle
from searisk.warehouse.engine import Connection, define_view, fetch, parquet_scan
from searisk.warehouse.settings.tracks import AisSettings
from searisk.warehouse.tables.registry import table

# The first four are the codes of `sql/tracks/judged_reports.sql`.
FATES = ("kept", "not_a_ship", "no_position", "static_data", "duplicate", "jump")
_KEPT, _DUPLICATE, _JUMP = (FATES.index(fate) for fate in ("kept", "duplicate", "jump"))
_ONLY_FOR_ECHOES = -2
_TIE_ORDER = ["lat", "lon", "sog_kn", "cog_deg", "heading_deg", "nav_status", "piece"]


@dataclass(frozen=True)
class DayReports:
    """Files of `ais_reports`: the day's own, and those of the days either side."""

    own: Sequence[Path]
    before: Sequence[Path]
    after: Sequence[Path]


class DayCleaning:
    """Some senders at a time, so that memory does not grow with the day. Go through `fixes` before the rest."""

    def __init__(self, connection: Connection, day: date, reports: DayReports, settings: AisSettings) -> None:
        self._connection, self._day, self._settings = connection, day, settings
        connection.execute(
            f"CREATE OR REPLACE VIEW reports AS SELECT *, file_index::INTEGER AS piece FROM {parquet_scan(reports.own)}"
        )
        for name, paths in (("reports_before", reports.before), ("reports_after", reports.after)):
            define_view(connection, name, paths, table("ais_reports").schema)
        connection.execute(statement("tracks/judged_reports"))
        self._summary = summary = fetch(connection, "tracks/report_summary")
        self._other_ids = dict(zip(summary["sender"].to_pylist(), summary["other_id"].to_pylist(), strict=True))
        self._counts = np.zeros((len(reports.own), len(FATES)), np.int64)
        refused = summary.filter(summary["fate"].to_numpy() > 0)
        where = refused["piece"].to_numpy(), refused["fate"].to_numpy()
        np.add.at(self._counts, where, refused["reports"].to_numpy())
        self._tracks: list[pa.Table] = []
        self._votes: list[pa.Table] = []
        self._echo_votes: list[pa.Table] = []
        self.compared_nm: dict[str, float] = defaultdict(float)

    def fixes(self) -> Iterator[pa.Table]:
        midnight, reach = datetime.combine(self._day, time()), timedelta(hours=self._settings.max_gap_h)
        parameters = {
            "edge_start": midnight - reach,
            "edge_end": midnight + timedelta(days=1) + reach,
            "echo_start": midnight - timedelta(minutes=self._settings.echo_window_min),
            # Enough to make a track even if each came three times.
            "edge_fixes": 3 * self._settings.min_track_fixes + 1,
        }
        reader = self._connection.sql(statement("tracks/candidate_fixes"), params=parameters).to_arrow_reader(
            BATCH_FIXES
        )
        for candidates in whole_runs(reader, "sender"):
            yield self._clean(candidates)
        if not self._tracks:
            yield self._clean(reader.schema.empty_table())

    def tracks(self) -> pa.Table:
        return pa.concat_tables(self._tracks)

    def statics(self) -> pa.Table:
        self._connection.register("track_votes", pa.concat_tables(self._votes))
        self._connection.register("echo_votes", pa.concat_tables(self._echo_votes))
        self._connection.register("tracks", self.tracks())
        self._connection.register("summary", self._summary)
        return fetch(self._connection, "tracks/track_statics", day=self._day)

    def fates(self) -> list[dict[str, int]]:
        """For each of the day's own files, the number of rows with each fate."""
        return [{name: int(rows) for name, rows in zip(FATES, row, strict=True) if rows} for row in self._counts]

    def _without_echoes(self, candidates: pa.Table) -> pa.Table:
        piece, is_echo = candidates["piece"].to_numpy(), find_echoes(candidates, self._settings)
        own = is_echo & (piece >= 0)
        self._counts[:, _DUPLICATE] += np.bincount(piece[own], minlength=len(self._counts))
        self._echo_votes.append(_counted(candidates.select(["sender", "static_key"]).filter(own)))
        wanted = ~is_echo & (piece != _ONLY_FOR_ECHOES)
        return candidates if wanted.all() else candidates.filter(wanted)

    def _clean(self, candidates: pa.Table) -> pa.Table:
        candidates = _with_ties_ordered(self._without_echoes(candidates))
        sender, piece = candidates["sender"].to_numpy(), candidates["piece"].to_numpy()
        fixes = Fixes.from_arrow(candidates)
        ship = _ships(sender, fixes, self._settings)

        tracked = np.flatnonzero((piece >= 0) & (ship != JUMP))
        if (ship > 0).any():
            tracked = tracked[np.lexsort((ship[tracked], np.cumsum(run_starts(sender))[tracked]))]
        track = np.cumsum(run_starts(sender[tracked], ship[tracked])) - 1
        is_first_at_its_time = run_starts(track, fixes.time_us[tracked])
        kept, kept_track = tracked[is_first_at_its_time], track[is_first_at_its_time]

        fate = np.where(run_starts(sender, fixes.time_us, fixes.lat, fixes.lon), _JUMP, _DUPLICATE)
        fate[tracked] = _DUPLICATE
        fate[kept] = _KEPT
        counts = np.bincount((piece + 1) * len(FATES) + fate, minlength=self._counts.size + len(FATES))
        self._counts += counts.reshape(-1, len(FATES))[1:]

        earlier = sum(tracks.num_rows for tracks in self._tracks)
        tracks = self._measure(fixes[kept], kept_track, sender[kept])
        self._tracks.append(tracks.set_column(0, "track", [tracks["track"].to_numpy() + earlier]))
        votes = pa.table({"track": track + earlier, "static_key": candidates["static_key"].to_numpy()[tracked]})
        self._votes.append(_counted(votes))
        columns = table("fixes").schema.names[1:]
        return candidates.select(columns).take(kept).add_column(0, "track", [kept_track + earlier])

    def _measure(self, fixes: Fixes, track: Indices, sender: Indices) -> pa.Table:
        """The table `day_tracks`."""
        first = np.flatnonzero(run_starts(track))
        count = np.bincount(track, minlength=len(first))
        steps = Steps.along(fixes)
        within = track[1:] == track[:-1]
        travelled, gaps = within & steps.travelled(self._settings), within & steps.gaps(self._settings)
        for name, distance_nm in compared_distances_nm(steps, within, travelled).items():
            self.compared_nm[name] += distance_nm
        return pa.table(
            {
                "track": track[first],
                "sender": sender[first],
                "other_id": pa.array([self._other_ids[one] for one in sender[first]], pa.string()),
                "fixes": count,
                **fixes[first].columns("start_"),
                **fixes[first + count - 1].columns("end_"),
                "distance_nm": np.bincount(track[1:], steps.distance_nm * travelled, len(first)).astype(float),
                "time_h": np.bincount(track[1:], steps.duration_h * travelled, len(first)).astype(float),
                "gaps": np.bincount(track[1:][gaps], minlength=len(first)),
                "gap_distance_nm": np.bincount(track[1:], steps.distance_nm * gaps, len(first)).astype(float),
            }
        )


def _counted(rows: pa.Table) -> pa.Table:
    counts = rows.group_by(rows.column_names, use_threads=False).aggregate([([], "count_all")])
    return counts.rename_columns({"count_all": "reports"})


def _with_ties_ordered(candidates: pa.Table) -> pa.Table:
    """Among a sender's reports of one time the fullest comes first, however the files are named or ordered."""
    is_new = run_starts(candidates["sender"].to_numpy(), candidates["time"].to_numpy())
    tied = tied_rows(is_new)
    if not len(tied):
        return candidates
    keys = candidates.select(_TIE_ORDER).take(tied).append_column("tie", [np.cumsum(is_new)[tied]])
    order = np.arange(len(is_new))
    order[tied] = tied[pc.sort_indices(keys, [(name, "ascending") for name in ("tie", *_TIE_ORDER)]).to_numpy()]
    return candidates.take(order)


def _ships(sender: Indices, fixes: Fixes, settings: AisSettings) -> Indices:
    """Which of its sender's ships each fix belongs to, or JUMP. Most senders need no untangling."""
    ship = np.zeros(len(sender), dtype=np.int64)
    cuts = Steps.along(fixes).impossible(settings)
    for tangled in np.unique(sender[cuts][sender[cuts] == sender[cuts + 1]]):
        rows = slice(*np.searchsorted(sender, [tangled, tangled + 1]))
        own = fixes[rows]
        is_new = run_starts(own.time_us, own.lat, own.lon)
        ship[rows] = untangle(own[is_new], settings)[np.cumsum(is_new) - 1]
    return ship
