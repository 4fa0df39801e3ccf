"""Which parts of a water fell silent while the rest was heard, or while its ships were not.

An empty sea and a dead receiver look alike from within. They differ at the edge: ships keep out of a calm area, but
sail into an unheard one, and their tracks are cut there. For a day, and for each six and two hours of it:

1. Find the cells without a ship under way in which several were due, and join them into patches.
2. A patch beside heard traffic is silent if far more tracks are cut on their way into it than elsewhere.
3. A patch beside none is silent if many ships were due, unless the water's moored ships show that the feed is well.
4. Every other cell goes with what is nearest, a silent patch or a cell that is not. A rim of one cell is silent too.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from searisk.models.geodesy import Floats
from searisk.traffic.coverage.hearing import CELLS
from searisk.traffic.steps import Mask

_WINDOWS_H = (24, 6, 2)
# By chance, 3 ships stay away once in 20 times, and 7 once in 1,000.
_SEVERAL, _MANY, _A_HARBOUR = 3, 7, 10
_CUT_SHARE, _FRINGE_SHARE, _NEAR_CELLS, _RIM_CELLS = 0.3, 0.2, 2.3, 1.5


@dataclass(frozen=True)
class DayInCells:
    """Each array has the shape (hours, cells)."""

    visits: Floats
    cuts: Floats
    still_ships: Floats
    is_sailed: Mask
    heard_share: Floats
    """Of each hour, for the water as a whole. Shape: (hours,)."""


@dataclass(frozen=True)
class UsualTraffic:
    """One water's cells, and a day in each when it is heard."""

    places: Floats
    """Rows and columns. Shape: (cells, 2)."""
    visits: Floats
    still_ships: Floats
    fleet_at_rest: float
    """The ships that lie still in the whole water."""

    def silent_hours(self, day: DayInCells) -> Mask:
        """Shape: (hours, cells)."""
        is_silent = np.zeros(day.is_sailed.shape, bool)
        for length in _WINDOWS_H:
            for hours in (slice(first, first + length) for first in range(0, 24, length)):
                if length == 24 or day.cuts[hours].sum() >= _SEVERAL:
                    is_silent[hours] |= self._silent(day, hours)
        return is_silent

    def _silent(self, day: DayInCells, hours: slice) -> Mask | bool:
        is_sailed, due = (
            day.is_sailed[hours].sum(axis=0) > 0,
            self.visits[self._busy] * day.heard_share[hours].sum() / 24,
        )
        # Over a whole day, the size of a patch tells it from the edge of the feed's reach.
        is_whole_day = hours == slice(0, 24)
        may_tell = self.visits >= _SEVERAL if is_whole_day else self.is_within_reach
        cuts, visits = day.cuts[hours].sum(axis=0) * may_tell, day.visits[hours].sum(axis=0)
        empty = np.flatnonzero(~is_sailed[self._busy] & (due + cuts[self._busy] >= _SEVERAL))
        if not len(empty):
            return False
        near, due, cells = self._near[empty], due[empty], self._busy[empty]
        count, patch = connected_components(near[:, cells], directed=False)
        around = (csr_array((np.ones(len(patch)), (patch, np.arange(len(patch))))) @ near > 0).astype(float)

        def highest(values: Floats) -> Floats:
            np.maximum.at(found := np.zeros(count), patch, values)
            return found

        # A poor feed cuts tracks everywhere, also amid those that it hears.
        cuts, usual_cuts = around @ (cuts * ~is_sailed), around @ visits * cuts[is_sailed].sum() / max(visits.sum(), 1)
        due_at_edge = highest(due * (near @ is_sailed > 0))
        is_dead = cuts - usual_cuts >= np.maximum(
            np.maximum(_CUT_SHARE * due_at_edge, 3 * np.sqrt(usual_cuts)), _SEVERAL
        )
        if is_whole_day:
            is_dead &= np.bincount(patch) >= _SEVERAL
            still = day.still_ships.sum(axis=0)
            has_lost_harbour = (around @ self.still_ships >= _A_HARBOUR) & (around @ still == 0)
            is_well = still.sum() >= max(_SEVERAL, self.fleet_at_rest / 2)
            is_dead |= (due_at_edge == 0) & (highest(due) >= _MANY) & (has_lost_harbour | (not is_well))
        if not is_dead.any():
            return False
        to_dead = self._away(cells[is_dead[patch]])
        is_silent = to_dead < self._away(np.append(np.flatnonzero(is_sailed), cells[~is_dead[patch]]))
        return np.asarray(self._away(np.flatnonzero(is_silent)) < _RIM_CELLS)

    def _away(self, cells: np.ndarray) -> Floats:
        """From each cell to the nearest of some."""
        return np.asarray(_tree(self.places[cells]).query(self.places)[0])

    @cached_property
    def _busy(self) -> np.ndarray:
        return np.flatnonzero(self.visits >= _SEVERAL)

    @cached_property
    def is_within_reach(self) -> Mask:
        """At the edge of the feed's reach every track ends. A cell there has far fewer ships than those beside it."""
        is_within = np.zeros(len(self.visits), bool)
        if not len(self._busy):
            return is_within
        busiest_near = np.maximum.reduceat(self.visits[self._near.indices], self._near.indptr[:-1])
        is_within[self._busy] = self.visits[self._busy] >= _FRINGE_SHARE * busiest_near
        return is_within

    @cached_property
    def _near(self) -> csr_array:
        """1 where two cells are near each other. Shape: (busy cells, cells)."""
        pairs = _tree(self.places[self._busy]).sparse_distance_matrix(
            _tree(self.places), _NEAR_CELLS, output_type="ndarray"
        )
        return csr_array((np.ones(len(pairs)), (pairs["i"], pairs["j"])), (len(self._busy), len(self.places)))


def _tree(places: Floats) -> KDTree:
    return KDTree(places, boxsize=[0, CELLS.count])
