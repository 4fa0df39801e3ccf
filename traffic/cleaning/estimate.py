"""Where some ships went. Each step takes out a coarser error than the next could bear, and notes what it changed.

1. Drop duplicates, coarse fixes beside exact ones (`precision.py`) and late copies (`repeats.py`).
2. Undo the shuffling by receivers' clocks (`clocks.py`).
3. Part the ships that share an MMSI (`untangle.py`), and drop jumps and spoofing (`detours.py`).
4. Smooth the noise (`noise.py`), and decide which steps are travel (`motion.py`).
"""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from searisk.models.geodesy import METRES_PER_NM, Floats
from searisk.traffic.cleaning.chain import KNOT_MS, Chain, leaving
from searisk.traffic.cleaning.clocks import in_sailing_order
from searisk.traffic.cleaning.detours import false_stretches, out_of_reach
from searisk.traffic.cleaning.motion import has_stuck_speed, lies_still, travelled
from searisk.traffic.cleaning.noise import smoothed
from searisk.traffic.cleaning.precision import gives_way, grid_m
from searisk.traffic.cleaning.repeats import late_copies
from searisk.traffic.cleaning.untangle import COPY, untangle
from searisk.traffic.steps import Indices, Mask, run_starts
from searisk.warehouse.settings.tracks import AisSettings

# The first four are the codes of `judging.py`.
FATES = ("kept", "not_a_ship", "no_position", "static_data", "duplicate", "jump", "coarse", "spoofed")
REPAIRS = ("coarse", "late_copy", "clock", "jump", "spoofed", "noise", "stuck_speed", "leap")
# Fewer false fixes in a row, or for a shorter time, are jumps.
_MIN_SPOOFED_FIXES, _MIN_SPOOFED_S = 3, 300


class Estimate:
    """From reports in order of sender and time. Those of piece -1 only show how the tracks go on."""

    def __init__(self, reports: pa.Table, settings: AisSettings) -> None:
        self._settings, self._is_own = settings, reports["piece"].to_numpy() >= 0
        self.sender = np.cumsum(run_starts(reports["sender"].to_numpy()), dtype=np.int32) - 1
        """The sender of each report, numbered from 0."""
        senders = int(self.sender[-1]) + 1
        self.fate = np.zeros(reports.num_rows, np.int8)
        self.repaired = np.zeros((senders, len(REPAIRS)), np.int64)
        self.change_nm = np.zeros((senders, len(REPAIRS)))
        self.is_unsettled = np.zeros(senders, bool)
        """The senders whose tracks might be judged otherwise with more of the days either side."""

        chain = self._as_reported(reports)
        is_new = run_starts(chain.track, chain.time_us, chain.lat, chain.lon)
        self._is_new = is_new
        self.fate[~is_new] = FATES.index("duplicate")
        self.chain = chain[is_new]
        self._measured: tuple[Chain | None, Floats] = None, np.zeros(0)

        self._drop(gives_way(self.chain), "coarse", "coarse")
        self._drop_copies(reports["cog_deg"].to_numpy())
        self._mend(*in_sailing_order(self.chain, settings), "clock")
        self._drop_false_fixes()
        self._smooth()

    def twins(self, rows: Indices) -> Indices:
        """For each report, the first with its time and position."""
        firsts = np.flatnonzero(self._is_new)
        return firsts[np.searchsorted(firsts, rows, "right") - 1]

    def _as_reported(self, reports: pa.Table) -> Chain:
        lat, count = reports["lat"].to_numpy(), reports.num_rows
        row = np.arange(count)
        chain = Chain(
            row=row,
            track=self.sender,
            time_us=reports["time"].cast(pa.int64()).to_numpy(),
            lat=lat,
            lon=reports["lon"].to_numpy(),
            cos_lat=np.cos(np.radians(lat, dtype=np.float32)),
            speed_ms=reports["sog_kn"].to_numpy().astype(np.float32) * KNOT_MS,
            grid_m=np.zeros(count, np.float32),
            source=row,
        )
        chain.grid_m[:] = grid_m(chain, reports["is_long_range"].to_numpy())
        return chain

    def _drop_copies(self, course_deg: Floats) -> None:
        copies, delay_s = late_copies(self.chain, course_deg, self._settings)
        self.copies = self.chain.row[copies], delay_s
        """Their rows, and how many seconds late they came."""
        is_copy = np.zeros(len(self.chain), bool)
        is_copy[copies] = True
        self._drop(is_copy, "duplicate", "late_copy")

    def _drop_false_fixes(self) -> None:
        ship = np.zeros(len(self.fate), np.int32)
        for track in np.unique(self.chain.track[out_of_reach(self.chain, self._settings)]):
            own = self.chain[slice(*np.searchsorted(self.chain.track, [track, track + 1]))]
            ship[own.row] = untangle(own, self._settings)
        self._drop(ship[self.chain.row] == COPY, "duplicate", "late_copy")
        reported, is_false = self.chain, ship < 0

        chain = reported[~is_false[reported.row]]
        if (ship > 0).any():
            self.is_unsettled[self.sender[ship > 0]] = True
            chain = chain[np.lexsort((ship[chain.row], chain.track))]
            chain = replace(chain, track=np.cumsum(run_starts(chain.track, ship[chain.row])) - 1)
        is_tied = ~run_starts(chain.track, chain.time_us)
        self.fate[chain.row[is_tied]] = FATES.index("duplicate")
        chain = chain[~is_tied]
        is_detour = false_stretches(chain, self._settings)
        is_false[chain.row[is_detour]] = True

        false = np.flatnonzero(is_false[reported.row])
        is_spoofed = self._find_spoofing(reported, false)
        self.fate[reported.row[false]] = np.where(is_spoofed, FATES.index("spoofed"), FATES.index("jump"))
        if is_spoofed.any():
            self._mend(
                reported[np.delete(np.arange(len(reported)), false[is_spoofed])],
                reported.row[false[is_spoofed]],
                "spoofed",
            )
        self._mend(chain[~is_detour], reported.row[false[~is_spoofed]], "jump")

    def _find_spoofing(self, chain: Chain, at: Indices) -> Mask:
        """Which of the false fixes stand in for the true ones for a while."""
        starts = run_starts(chain.track[at], at - np.arange(len(at)))
        first, last = at[starts], at[leaving(starts)]
        is_long = (last - first + 1 >= _MIN_SPOOFED_FIXES) & (
            chain.time_us[last] - chain.time_us[first] >= _MIN_SPOOFED_S * 1e6
        )
        first, last = first[is_long], last[is_long]
        self.is_unsettled[chain.track[first]] = True
        # The ship is placed by the true fix before the stretch, or else after it.
        true = np.where(chain.is_first[first], np.minimum(last + 1, chain.last_of(last)), first - 1)
        self.spoofed = tuple(chain[one] for one in (first, last, true, (first + last) // 2))
        """Of each spoofed stretch: its first fix, its last, a true one beside it, and its middle."""
        return np.asarray(is_long[np.cumsum(starts) - 1])

    def _smooth(self) -> None:
        is_leap = out_of_reach(self.chain, self._settings)
        is_break = is_leap | (self.chain.duration_s > self._settings.max_gap_h * 3600)
        at_rest = lies_still(self.chain, self._settings)
        self._mend(*smoothed(self.chain, is_break, at_rest), "noise")
        chain = self.chain
        is_travel = travelled(chain, at_rest, self._settings) & ~is_leap
        self.is_travel = is_travel | chain.is_first
        """For each fix of `chain`. What leads to a track's first is not known here."""
        self.is_stuck = has_stuck_speed(chain, is_travel, self._settings)
        self.is_unsettled[self.sender[chain.row[is_leap]]] = True
        for repair, is_repaired, sign in (("leap", is_leap, -1), ("stuck_speed", self.is_stuck, 1)):
            at = np.flatnonzero(is_repaired)
            rows, length_m = chain.row[at], chain.length_m[at]
            self._note(repair, rows, sign * self._by_sender(rows, length_m) / METRES_PER_NM)

    def _drop(self, is_dropped: Mask, fate: str, repair: str) -> None:
        rows = self.chain.row[is_dropped]
        self.fate[rows] = FATES.index(fate)
        self._mend(self.chain[~is_dropped], rows, repair)

    def _mend(self, mended: Chain, rows: Indices, repair: str) -> None:
        if len(rows):
            before_nm = self._path_nm(self.chain)
            self._note(repair, rows, self._path_nm(mended) - before_nm)
        self.chain = mended

    def _note(self, repair: str, rows: Indices, change_nm: Floats) -> None:
        self.repaired[:, REPAIRS.index(repair)] += self._by_sender(rows, np.ones(len(rows))).astype(np.int64)
        self.change_nm[:, REPAIRS.index(repair)] += change_nm

    def _by_sender(self, rows: Indices, values: Floats) -> Floats:
        return np.bincount(self.sender[rows], values * self._is_own[rows], len(self.repaired)).astype(float)

    def _path_nm(self, chain: Chain) -> Floats:
        """Each sender's line from fix to fix on the day, without its gaps."""
        if self._measured[0] is not chain:
            counts = self._is_own[chain.row] & (chain.duration_s <= self._settings.max_gap_h * 3600)
            track_m = np.add.reduceat(chain.length_m * counts, chain.firsts, dtype=float)
            total_m = np.bincount(self.sender[chain.row[chain.firsts]], track_m, len(self.repaired))
            self._measured = chain, total_m / METRES_PER_NM
        return self._measured[1]
