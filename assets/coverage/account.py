"""The account of coverage, for the stages that read COVERAGE. Every rate divides by it.

What happened in a place while it was silent is left out, and so is that time.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import polars as pl
from scipy.spatial import KDTree

from searisk.assets.machinery import Given
from searisk.models.geodesy import Floats, unit_vectors
from searisk.traffic.coverage.hearing import CELLS
from searisk.traffic.coverage.slots import SLOTS_PER_DAY
from searisk.traffic.steps import Indices, Mask
from searisk.warehouse.store.manifest import CheckResult

BLOCK_CELLS, SLOTS_PER_HOUR = 4, SLOTS_PER_DAY // 24
LEAST_USABLE_SHARE, WELL_USABLE_SHARE = 0.5, 0.9
USES = ("straight", "replayed", "close")
"""The kinds of step that a method can use: see `hearing.DISTANCES`."""


@dataclass(frozen=True)
class Coverage:
    cells: pl.DataFrame
    """`coverage_cells`. A cell's number is its row."""
    heard_days: pl.DataFrame
    silent_cells: pl.DataFrame
    usable_blocks: pl.DataFrame

    @classmethod
    def of(cls, given: Given) -> "Coverage":
        return cls(*map(given.frame, ("coverage_cells", "heard_days", "silent_cells", "usable_blocks")))

    @cached_property
    def days(self) -> list[date]:
        return self.heard_days["day"].unique().sort().to_list()

    @cached_property
    def silent_days(self) -> set[date]:
        return set(self.silent_cells["day"].unique())

    @cached_property
    def centres(self) -> tuple[Floats, Floats]:
        return CELLS.centres(self.cells["row"], self.cells["column"])

    @cached_property
    def usual_nm(self) -> Floats:
        """What is sailed in each cell on a day when it is heard."""
        return self.cells["usual_nm"].to_numpy()

    def cells_at(self, lat: Floats, lon: Floats) -> Indices:
        """The nearest cells with traffic."""
        return np.asarray(self._tree.query(unit_vectors(*CELLS.centres(*CELLS.at(lat, lon))).T)[1])

    def water_slots(self, day: date) -> Mask:
        """When each water as a whole was heard. Shape: (waters, slots)."""
        slots = np.zeros((self._water.max(initial=0) + 1, SLOTS_PER_DAY), bool)
        for water, packed in self._on(self._heard, day).select("water", "slots").rows():
            slots[water] = np.unpackbits(np.frombuffer(packed, np.uint8))
        return slots

    def silent_hours(self, day: date, cells: Indices) -> Mask:
        """Shape: (cells, hours)."""
        rows, bits = self._on(self._silent, day), np.zeros(len(self.cells), np.int64)
        bits[rows["cell"].to_numpy()] = rows["hours"].to_numpy()
        return np.asarray(bits[cells, None] >> np.arange(24) & 1 > 0)

    def heard_slots(self, day: date, cells: Indices) -> Mask:
        """Shape: (cells, slots)."""
        is_silent = np.repeat(self.silent_hours(day, cells), SLOTS_PER_HOUR, axis=1)
        return np.asarray(self.water_slots(day)[self._water[cells]] & ~is_silent)

    def heard_share(self, day: date, cells: Indices) -> Floats:
        by_hour = self.water_slots(day).reshape(-1, 24, SLOTS_PER_HOUR).mean(axis=2)
        shares = by_hour.mean(axis=1)[self._water[cells]]
        # Few cells have silent hours of their own, and a wide sea has very many cells.
        own = np.flatnonzero(np.isin(cells, self._on(self._silent, day)["cell"].to_numpy()))
        shares[own] = (by_hour[self._water[cells[own]]] * ~self.silent_hours(day, cells[own])).mean(axis=1)
        return np.asarray(shares)

    def period_share(self, day: date, cells: Indices) -> Floats:
        """How much of the day belongs to the study of each cell's water. A day without any AIS there does not."""
        waters, shares = self._on(self._heard, day), np.zeros(self._water.max(initial=0) + 1)
        shares[waters["water"].to_numpy()] = waters["period_share"].to_numpy()
        return shares[self._water[cells]]

    def usable_share(self, day: date, cells: Indices, use: str) -> Floats:
        """Of the miles sailed around each cell on the day, those in steps that a method can use."""
        waters, blocks = self._on(self._heard, day), self._on(self._usable, day)
        by_water, by_block = np.ones(self._water.max(initial=0) + 1), np.full(self._block.max(initial=0) + 1, np.nan)
        by_water[waters["water"].to_numpy()] = waters[f"{use}_share"].to_numpy()
        by_block[blocks["block"].to_numpy()] = blocks[f"{use}_share"].to_numpy()
        own = by_block[self._block[cells]]
        return np.asarray(np.where(np.isnan(own), by_water[self._water[cells]], own))

    def shares(self, use: str) -> tuple[float, float]:
        """For a figure about pairs of ships anywhere: the usable share of what was heard, and that of all sailing.

        Pairs grow with the square of the traffic, so the cells are weighted by that.
        """
        cells, weight = np.arange(len(self.cells)), self.usual_nm**2
        usable = heard = whole = 0.0
        for day in self.days:
            share = weight * self.heard_share(day, cells)
            usable += float(share @ self.usable_share(day, cells, use))
            heard, whole = heard + float(share.sum()), whole + float(weight @ self.period_share(day, cells))
        return (round(usable / heard, 4), round(usable / whole, 4)) if heard else (1.0, float(not whole))

    def with_next_day(self, cells: Indices) -> Iterator[tuple[Mask, Indices]]:
        """For each day: the patterns of slots heard on it and the next, of shape (patterns, slots), and each cell's."""
        for day in self.days:
            both = day, day + timedelta(days=1)
            keys = np.column_stack(
                [self._water[cells], *(np.packbits(self.silent_hours(one, cells), 1) for one in both)]
            )
            _, first, pattern = np.unique(keys, axis=0, return_index=True, return_inverse=True)
            yield np.hstack([self.heard_slots(one, cells[first]) for one in both]), pattern.ravel()

    @cached_property
    def _water(self) -> Indices:
        return self.cells["water"].to_numpy()

    @cached_property
    def _block(self) -> Indices:
        return self.cells["block"].to_numpy()

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(unit_vectors(*self.centres).T)

    @cached_property
    def _heard(self) -> "_ByDay":
        return _by_day(self.heard_days)

    @cached_property
    def _silent(self) -> "_ByDay":
        return _by_day(self.silent_cells)

    @cached_property
    def _usable(self) -> "_ByDay":
        return _by_day(self.usable_blocks)

    @staticmethod
    def _on(rows: "_ByDay", day: date) -> pl.DataFrame:
        return rows.get((day,), rows[()])


_ByDay = dict[tuple[object, ...], pl.DataFrame]


def _by_day(rows: pl.DataFrame) -> _ByDay:
    return {(): rows.clear(), **rows.partition_by("day", as_dict=True)}


def enough_usable(share: float, what: str, least: float = LEAST_USABLE_SHARE) -> CheckResult:
    """The check that withholds a figure which would rest on too little of the sailing."""
    message = f"The AIS is too sparse for {what}: " if share < least else ""
    message += f"{share:.0%} of the sailing lies between fixes that a straight line can fairly join."
    return CheckResult(passed=share >= least, message=message)
