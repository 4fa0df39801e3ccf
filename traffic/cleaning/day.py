"""A share of one day's AIS reports to clean tracks. Every report is kept or counted under a reason."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from searisk.models.geodesy import great_circle_nm
from searisk.traffic.cleaning.context import Context, in_order
from searisk.traffic.cleaning.estimate import FATES, REPAIRS, Estimate
from searisk.traffic.cleaning.judging import NO_POSITION, NOT_A_SHIP, candidates, changes, fates, of_net_buoys
from searisk.traffic.cleaning.shares import Share
from searisk.traffic.linking import ship_id
from searisk.traffic.steps import Fixes, Indices, Mask, Steps, batches_of_runs, run_starts, tied_rows
from searisk.warehouse.engine import Connection, fetch
from searisk.warehouse.packing import with_all_columns
from searisk.warehouse.settings.tracks import AisSettings
from searisk.warehouse.tables.registry import table

_TIE_ORDER = ["is_long_range", "lat", "lon", "sog_kn", "cog_deg", "heading_deg", "nav_status", "piece"]
_OF_ONE_REPORT = {"time", "lat", "lon", "sog_kn", "cog_deg", "heading_deg", "nav_status", "stated_ship", "message_type"}
_STATICS = pa.schema([column for column in table("ais_reports").schema if column.name not in _OF_ONE_REPORT])


@dataclass(frozen=True)
class Cleaned:
    tables: dict[str, pa.Table]
    """Those of the stage `positions`, with the tracks numbered from 0 in order of sender."""
    counts: Indices
    """Of reports, by the day's file and fate."""
    copies_by_delay_min: Counter[int]

    def after(self, tracks: int) -> "Cleaned":
        number = np.arange(self.tables["day_tracks"].num_rows, dtype=np.int32) + tracks
        return replace(self, tables={name: _renumbered(rows, number) for name, rows in self.tables.items()})


class ShareCleaning:
    def __init__(self, connection: Connection, share: Share, settings: AisSettings) -> None:
        self._connection, self._share, self._day, self._settings = connection, share, share.day, settings
        self._counts = np.zeros((share.pieces, len(FATES)), np.int64)
        self._tables = {
            name: [table(name).schema.empty_table()]
            for name in ("fixes", "day_tracks", "daily_repairs", "daily_spoofing")
        }
        self._votes = [_votes("track", np.zeros(0, np.int32), np.zeros(0, np.int64))]
        self._sender_votes: list[pa.Table] = []
        self._copies_by_delay_min: Counter[int] = Counter()

    def cleaned(self) -> Cleaned:
        """Most senders are judged with minutes of the days either side, and the unsettled ones again with hours."""
        reports, context = self._share.read(self._share.own), Context(self._share, self._settings)
        own, repeating = self._own_candidates(reports), context.repeating_senders(self._connection, reports)
        del reports
        unsettled = [repeating[:0]]
        for batch in _batches(own, context.near_midnight(repeating)):
            estimate, sender = Estimate(batch, self._settings), batch["sender"].to_numpy()
            is_put_off = estimate.is_unsettled & self._share.has_neighbours
            unsettled.append(sender[run_starts(sender)][is_put_off])
            self._keep(batch, estimate, ~is_put_off)
        if len(senders := np.concatenate(unsettled)):
            again = np.flatnonzero(np.isin(own["sender"], senders))
            for batch in _batches({name: values[again] for name, values in own.items()}, context.hours_of(senders)):
                estimate = Estimate(batch, self._settings)
                self._keep(batch, estimate, np.ones_like(estimate.is_unsettled))
        tables = {name: pa.concat_tables(blocks) for name, blocks in self._tables.items()}
        tables["track_statics"] = self._track_statics(tables["day_tracks"])
        return Cleaned(_in_order_of_sender(tables), self._counts, self._copies_by_delay_min)

    def _own_candidates(self, reports: pa.Table) -> dict[str, Any]:
        """The others are counted, and what all say of their ships is noted."""
        said = reports.select([name for name in _STATICS.names if name in reports.column_names])
        is_new = changes(said)
        statics, static_key = with_all_columns(said.filter(is_new), _STATICS), np.cumsum(is_new) - 1
        self._statics = statics.append_column("static_key", [np.arange(statics.num_rows)])
        named = statics.filter(statics["other_id"].is_valid())
        self._other_ids = dict(zip(named["sender"].to_pylist(), named["other_id"].to_pylist(), strict=True))
        fate, piece = fates(reports), reports["piece"].to_numpy()
        fate[of_net_buoys(reports["sender"].to_numpy(), statics, static_key)] = NOT_A_SHIP
        refused, row = np.flatnonzero(fate), np.flatnonzero(fate == 0)
        np.add.at(self._counts, (piece[refused], fate[refused]), 1)
        placeless = refused[fate[refused] >= NO_POSITION]
        self._sender_votes.append(_votes("sender", reports["sender"].to_numpy()[placeless], static_key[placeless]))
        row = row[in_order(reports["sender"].to_numpy()[row], reports["time"].cast(pa.int64()).to_numpy()[row])]
        return candidates(reports, row) | {"piece": piece[row], "static_key": static_key[row]}

    def _track_statics(self, tracks: pa.Table) -> pa.Table:
        self._connection.register("track_votes", pa.concat_tables(self._votes))
        self._connection.register("sender_votes", pa.concat_tables(self._sender_votes))
        self._connection.register("tracks", tracks)
        self._connection.register("statics", self._statics)
        return table("track_statics").conform(fetch(self._connection, "tracks/track_statics", day=self._day))

    def _keep(self, reports: pa.Table, estimate: Estimate, is_settled: Mask) -> None:
        """Note the settled senders' fixes of the day, and all else about them."""
        sender, piece, static_key = (reports[name].to_numpy() for name in ("sender", "piece", "static_key"))
        counts = piece >= 0 if is_settled.all() else (piece >= 0) & is_settled[estimate.sender]
        dropped = np.flatnonzero(counts & (estimate.fate > 0))
        np.add.at(self._counts, (piece[dropped], estimate.fate[dropped]), 1)
        self._note_repairs(sender, estimate, counts, is_settled)

        chain, earlier = estimate.chain, sum(tracks.num_rows for tracks in self._tables["day_tracks"])
        is_kept = counts[chain.row]
        kept = slice(None) if is_kept.all() else is_kept
        row, source, is_first = chain.row[kept], chain.source[kept], run_starts(chain.track[kept])
        self._counts[:, 0] += np.bincount(piece[row], minlength=len(self._counts))
        first = np.flatnonzero(is_first)
        track = np.repeat(np.arange(len(first), dtype=np.int32) + earlier, np.diff(first, append=len(row)))
        sog_kn = reports["sog_kn"].to_numpy()[source]
        sog_kn[estimate.is_stuck[kept]] = np.nan
        fixes = Fixes(chain.time_us[kept], chain.lat[kept], chain.lon[kept], sog_kn, estimate.is_travel[kept])
        self._tables["day_tracks"].append(
            table("day_tracks").conform(self._measure(fixes, is_first, sender[row[first]], earlier))
        )

        self._votes.append(_votes("track", track, static_key[row]))
        copies = dropped[np.isin(estimate.fate[dropped], [FATES.index("duplicate"), FATES.index("coarse")])]
        track_of = np.full(len(sender), -1, np.int32)
        track_of[row] = track
        track_of = track_of[estimate.twins(copies)]
        self._votes.append(_votes("track", track_of[track_of >= 0], static_key[copies[track_of >= 0]]))
        self._sender_votes.append(_votes("sender", sender[copies[track_of < 0]], static_key[copies[track_of < 0]]))
        stated = {name: reports[name].to_numpy()[source] for name in ("cog_deg", "heading_deg", "nav_status")}
        columns = {name: pa.array(values, mask=np.isnan(values)) for name, values in stated.items()}
        self._tables["fixes"].append(table("fixes").conform(pa.table({"track": track, **fixes.columns(), **columns})))

    def _note_repairs(self, sender: Indices, estimate: Estimate, counts: Mask, is_settled: Mask) -> None:
        number, repair = np.nonzero(estimate.repaired * is_settled[:, None])
        repairs = {
            "repair": np.array(REPAIRS)[repair],
            "reports": estimate.repaired[number, repair],
            "change_nm": estimate.change_nm[number, repair].round(4),
        }
        self._tables["daily_repairs"].append(
            self._of_senders("daily_repairs", sender[run_starts(sender)][number], repairs)
        )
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
        self._tables["daily_spoofing"].append(self._of_senders("daily_spoofing", sender[first.row], stretches))
        rows, delay_s = estimate.copies
        minutes, copies = np.unique(np.rint(delay_s[counts[rows]] / 60).astype(np.int64), return_counts=True)
        self._copies_by_delay_min.update(dict(zip(minutes.tolist(), copies.tolist(), strict=True)))

    def _of_senders(self, name: str, sender: Indices, columns: dict[str, np.ndarray]) -> pa.Table:
        ships = {
            "day": pa.repeat(self._day, len(sender)),
            "ship_id": [ship_id(one, self._other_ids.get(one), 1) for one in sender.tolist()],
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
        track, counted = np.repeat(np.arange(len(first)), count)[1:], np.flatnonzero(travelled | gaps)
        # Where most ships lie still, measuring only the others is quicker.
        if len(counted) < len(fixes) / 2:
            steps, travelled, gaps, track = steps[counted], travelled[counted], gaps[counted], track[counted]

        def per_track(values: np.ndarray) -> np.ndarray:
            return np.bincount(track, values, len(first))

        # Each mile weighs the same, so that time in port does not count.
        speed_kn = np.minimum(steps.distance_nm / np.maximum(steps.duration_h, 1e-9), self._settings.max_speed_kn)
        corners = [one.reduceat(axis, first) for one in (np.minimum, np.maximum) for axis in (fixes.lat, fixes.lon)]
        return pa.table(
            {
                "track": np.arange(len(first)) + earlier,
                "sender": sender,
                "other_id": pa.array([self._other_ids.get(one) for one in sender], pa.string()),
                "fixes": count,
                **fixes[first].columns("start_"),
                **fixes[first + count - 1].columns("end_"),
                "distance_nm": per_track(steps.distance_nm * travelled).round(9),
                "time_h": per_track(steps.duration_h * travelled).round(9),
                "extent_nm": great_circle_nm(*corners).round(1),
                "speed_kn_nm": per_track(speed_kn * steps.distance_nm * travelled).round(3),
                "gaps": per_track(gaps),
                "gap_distance_nm": per_track(steps.distance_nm * gaps).round(9),
            }
        )


def _batches(own: dict[str, Any], around: Sequence[dict[str, Any]]) -> Iterator[pa.Table]:
    """Some whole senders at a time, by sender and time. The reports of other days are of piece -1."""
    for some in batches_of_runs(own["sender"]):
        batch = {name: values[some] for name, values in own.items()}
        before, after = (_of_senders_in(side, batch["sender"]) for side in around)
        if len(before["sender"]) or len(after["sender"]):
            batch = {name: np.concatenate([before[name], values, after[name]]) for name, values in batch.items()}
            order = in_order(batch["sender"], batch["time"].view(np.int64))
            batch = {name: values[order] for name, values in batch.items()}
        yield _with_ties_ordered(pa.table(batch))


def _of_senders_in(side: dict[str, Any], sender: Indices) -> dict[str, Any]:
    row = np.flatnonzero(np.isin(side["sender"], sender[run_starts(sender)]))
    nowhere = np.full(len(row), -1, np.int32)
    return {name: values[row] for name, values in side.items()} | {"piece": nowhere, "static_key": nowhere}


def _in_order_of_sender(tables: dict[str, pa.Table]) -> dict[str, pa.Table]:
    """The numbers of the tracks must not depend on how the day was cut."""
    order = np.argsort(tables["day_tracks"]["sender"].to_numpy(), kind="stable")
    if (order[1:] > order[:-1]).all():
        return tables
    tables = {name: _renumbered(rows, np.argsort(order).astype(np.int32)) for name, rows in tables.items()}
    return {name: _in_order_of_track(rows) if "track" in rows.column_names else rows for name, rows in tables.items()}


def _in_order_of_track(rows: pa.Table) -> pa.Table:
    return rows.take(np.argsort(rows["track"].to_numpy(), kind="stable"))


def _renumbered(rows: pa.Table, number: np.ndarray) -> pa.Table:
    if "track" not in rows.column_names:
        return rows
    return rows.set_column(rows.column_names.index("track"), "track", [number[rows["track"].to_numpy()]])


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
