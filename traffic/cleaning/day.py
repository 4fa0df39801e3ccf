"""One day's AIS reports to clean tracks. Every report is kept or counted under a reason."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from searisk.sql import statement
from searisk.traffic.cleaning.estimate import FATES, REPAIRS, Estimate
from searisk.traffic.linking import ship_id
from searisk.traffic.steps import BATCH_FIXES, Fixes, Indices, Mask, Steps, run_starts, tied_rows, whole_runs
from searisk.warehouse.engine import Connection, define_view, fetch, rows_of
from searisk.warehouse.settings.tracks import AisSettings
from searisk.warehouse.tables.registry import table

# Most senders are judged with this much of the days either side. The unsettled ones are judged again with hours.
_NEAR_MIDNIGHT = timedelta(minutes=15)
_TIE_ORDER = ["is_long_range", "lat", "lon", "sog_kn", "cog_deg", "heading_deg", "nav_status", "piece"]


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
        own = rows_of(connection, reports.own, table("ais_reports").schema, "file_index::INTEGER AS piece")
        connection.execute(f"CREATE OR REPLACE VIEW reports AS {own}")
        for name, paths in (("reports_before", reports.before), ("reports_after", reports.after)):
            define_view(connection, name, paths, table("ais_reports").schema)
        connection.execute(statement("tracks/judged_reports"))
        self._summary = summary = fetch(connection, "tracks/report_summary")
        self._other_ids = dict(zip(summary["sender"].to_pylist(), summary["other_id"].to_pylist(), strict=True))
        self._counts = np.zeros((len(reports.own), len(FATES)), np.int64)
        refused = summary.filter(summary["fate"].to_numpy() > 0)
        where = refused["piece"].to_numpy(), refused["fate"].to_numpy()
        np.add.at(self._counts, where, refused["reports"].to_numpy())
        self._midnight = datetime.combine(day, time())
        self._has_neighbours = bool(reports.before or reports.after)
        self._tracks = [table("day_tracks").schema.empty_table()]
        self._votes = [_votes("track", np.zeros(0, np.int32), np.zeros(0, np.uint64))]
        self._copy_votes = [_votes("sender", np.zeros(0, np.int64), np.zeros(0, np.uint64))]
        self._repairs = [table("daily_repairs").schema.empty_table()]
        self._spoofing = [table("daily_spoofing").schema.empty_table()]
        self.copies_by_delay_min: Counter[int] = Counter()

    def fixes(self) -> Iterator[pa.Table]:
        since = self._midnight - timedelta(minutes=self._settings.echo_window_min)
        repeating = fetch(self._connection, "tracks/repeating_senders", since=since)["sender"].to_numpy()
        unsettled = [repeating[:0]]
        for reports in self._candidates(repeating, only_wide=False):
            estimate, sender = Estimate(reports, self._settings), reports["sender"].to_numpy()
            is_put_off = estimate.is_unsettled & self._has_neighbours
            unsettled.append(sender[run_starts(sender)][is_put_off])
            yield self._keep(reports, estimate, ~is_put_off)
        if len(senders := np.concatenate(unsettled)):
            for reports in self._candidates(senders, only_wide=True):
                estimate = Estimate(reports, self._settings)
                yield self._keep(reports, estimate, np.ones_like(estimate.is_unsettled))

    def _candidates(self, wide: Indices, *, only_wide: bool) -> Iterator[pa.Table]:
        start, end = self._midnight, self._midnight + timedelta(days=1)
        reach, window = timedelta(hours=self._settings.max_gap_h), timedelta(minutes=self._settings.echo_window_min)
        self._connection.register("wide", pa.table({"sender": wide}))
        parameters = {
            "only_wide": only_wide,
            "earliest": start - max(reach, window),
            "edge_start": start - reach,
            "near_start": start - _NEAR_MIDNIGHT,
            "near_end": end + _NEAR_MIDNIGHT,
            "latest": end + reach,
            # Enough to make a track even if each came three times.
            "edge_fixes": 3 * self._settings.min_track_fixes + 1,
        }
        query = self._connection.sql(statement("tracks/candidate_fixes"), params=parameters)
        return map(_with_ties_ordered, whole_runs(query.to_arrow_reader(BATCH_FIXES), "sender"))

    def tracks(self) -> pa.Table:
        return pa.concat_tables(self._tracks)

    def statics(self) -> pa.Table:
        self._connection.register("track_votes", pa.concat_tables(self._votes))
        self._connection.register("copy_votes", pa.concat_tables(self._copy_votes))
        self._connection.register("tracks", self.tracks())
        self._connection.register("summary", self._summary)
        return fetch(self._connection, "tracks/track_statics", day=self._day)

    def fates(self) -> list[dict[str, int]]:
        """For each of the day's own files, the number of rows with each fate."""
        return [{name: int(rows) for name, rows in zip(FATES, row, strict=True) if rows} for row in self._counts]

    def repairs(self) -> pa.Table:
        return pa.concat_tables(self._repairs)

    def spoofing(self) -> pa.Table:
        return pa.concat_tables(self._spoofing)

    def _keep(self, reports: pa.Table, estimate: Estimate, is_settled: Mask) -> pa.Table:
        """The settled senders' fixes of the day, for the table `fixes`. All else about them is noted."""
        sender, piece, static_key = (reports[name].to_numpy() for name in ("sender", "piece", "static_key"))
        counts = piece >= 0 if is_settled.all() else (piece >= 0) & is_settled[estimate.sender]
        dropped = np.flatnonzero(counts & (estimate.fate > 0))
        np.add.at(self._counts, (piece[dropped], estimate.fate[dropped]), 1)
        self._note_repairs(sender, estimate, counts, is_settled)

        chain, earlier = estimate.chain, sum(tracks.num_rows for tracks in self._tracks)
        is_kept = counts[chain.row]
        kept = slice(None) if is_kept.all() else is_kept
        row, source, is_first = chain.row[kept], chain.source[kept], run_starts(chain.track[kept])
        self._counts[:, 0] += np.bincount(piece[row], minlength=len(self._counts))
        first = np.flatnonzero(is_first)
        track = np.repeat(np.arange(len(first), dtype=np.int32) + earlier, np.diff(first, append=len(row)))
        sog_kn = reports["sog_kn"].to_numpy()[source]
        sog_kn[estimate.is_stuck[kept]] = np.nan
        fixes = Fixes(chain.time_us[kept], chain.lat[kept], chain.lon[kept], sog_kn, estimate.is_travel[kept])
        self._tracks.append(table("day_tracks").conform(self._measure(fixes, is_first, sender[row[first]], earlier)))

        self._votes.append(_votes("track", track, static_key[row]))
        copies = dropped[np.isin(estimate.fate[dropped], [FATES.index("duplicate"), FATES.index("coarse")])]
        track_of = np.full(len(sender), -1, np.int32)
        track_of[row] = track
        track_of = track_of[estimate.twins(copies)]
        self._votes.append(_votes("track", track_of[track_of >= 0], static_key[copies[track_of >= 0]]))
        self._copy_votes.append(_votes("sender", sender[copies[track_of < 0]], static_key[copies[track_of < 0]]))
        stated = _taken(reports.select(["cog_deg", "heading_deg", "nav_status"]), source)
        columns = dict(zip(stated.column_names, stated.columns, strict=True))
        return pa.table({"track": track, **fixes.columns(), **columns})

    def _note_repairs(self, sender: Indices, estimate: Estimate, counts: Mask, is_settled: Mask) -> None:
        number, repair = np.nonzero(estimate.repaired * is_settled[:, None])
        repairs = {
            "repair": np.array(REPAIRS)[repair],
            "reports": estimate.repaired[number, repair],
            "change_nm": estimate.change_nm[number, repair].round(4),
        }
        self._repairs.append(self._of_senders("daily_repairs", sender[run_starts(sender)][number], repairs))
        # A stretch over midnight belongs to the day on which it begins.
        first, last, true, false = (one[counts[estimate.spoofed[0].row]] for one in estimate.spoofed)
        stretches = {
            "start_time": first.time_us.astype("datetime64[us]"),
            "end_time": last.time_us.astype("datetime64[us]"),
            "lat": true.lat,
            "lon": true.lon,
            "false_lat": false.lat,
            "false_lon": false.lon,
        }
        self._spoofing.append(self._of_senders("daily_spoofing", sender[first.row], stretches))
        rows, delay_s = estimate.copies
        minutes, copies = np.unique(np.rint(delay_s[counts[rows]] / 60).astype(np.int64), return_counts=True)
        self.copies_by_delay_min.update(dict(zip(minutes.tolist(), copies.tolist(), strict=True)))

    def _of_senders(self, name: str, sender: Indices, columns: dict[str, np.ndarray]) -> pa.Table:
        ships = {
            "day": pa.repeat(self._day, len(sender)),
            "ship_id": [ship_id(one, self._other_ids[one], 1) for one in sender.tolist()],
            "mmsi": pa.array(sender, mask=sender < 0),
        }
        return table(name).conform(pa.table(ships | columns))

    def _measure(self, fixes: Fixes, is_first: Mask, sender: Indices, earlier: int) -> pa.Table:
        """The table `day_tracks`."""
        first = np.flatnonzero(is_first)
        count, steps = np.diff(first, append=len(fixes)), Steps.along(fixes)
        travelled, gaps = (
            ~is_first[1:] & mask for mask in (steps.travelled(self._settings), steps.gaps(self._settings))
        )
        # Where most ships lie still, measuring only the others is quicker.
        counted = np.flatnonzero(travelled | gaps)
        if len(counted) < len(fixes) / 2:
            steps, travelled, gaps, bounds = (
                steps[counted],
                travelled[counted],
                gaps[counted],
                np.searchsorted(counted, first),
            )
        else:
            bounds = first

        def per_track(values: np.ndarray) -> np.ndarray:
            return np.add.reduceat(np.append(values, 0), bounds) * (np.diff(bounds, append=len(values) + 1) > 0)

        return pa.table(
            {
                "track": np.arange(len(first)) + earlier,
                "sender": sender,
                "other_id": pa.array([self._other_ids[one] for one in sender], pa.string()),
                "fixes": count,
                **fixes[first].columns("start_"),
                **fixes[first + count - 1].columns("end_"),
                "distance_nm": per_track(steps.distance_nm * travelled).round(9),
                "time_h": per_track(steps.duration_h * travelled).round(9),
                "gaps": per_track(gaps),
                "gap_distance_nm": per_track(steps.distance_nm * gaps).round(9),
            }
        )


def _taken(rows: pa.Table, which: Indices) -> pa.Table:
    """Rows that are in order are filtered, which is several times quicker than taking them."""
    if (which[1:] <= which[:-1]).any():
        return rows.take(which)
    is_taken = np.zeros(rows.num_rows, bool)
    is_taken[which] = True
    return rows.filter(is_taken)


def _votes(name: str, voter: np.ndarray, static_key: np.ndarray) -> pa.Table:
    """How many reports in a row said the same about their ship."""
    first = np.flatnonzero(run_starts(voter, static_key))
    return pa.table({name: voter[first], "static_key": static_key[first], "reports": np.diff(first, append=len(voter))})


def _with_ties_ordered(candidates: pa.Table) -> pa.Table:
    """Among a sender's reports of one time the fullest comes first, however the files are named or ordered."""
    is_new = run_starts(candidates["sender"].to_numpy(), candidates["time"].to_numpy())
    tied = tied_rows(is_new)
    if not len(tied):
        return candidates
    keys = candidates.select(_TIE_ORDER).take(tied).append_column("tie", [np.cumsum(is_new)[tied]])
    ordered = tied[pc.sort_indices(keys, [(name, "ascending") for name in ("tie", *_TIE_ORDER)]).to_numpy()]
    if (ordered == tied).all():
        return candidates
    order = np.arange(len(is_new))
    order[tied] = ordered
    return candidates.take(order)
