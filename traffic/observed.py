"""When a water was observed. An outage must not pass for calm, nor a quiet night for an outage."""

import numpy as np

from searisk.models.geodesy import Floats
from searisk.traffic.steps import Indices, Mask, repeated, run_starts

SLOT_S = 300
SLOTS_PER_DAY = 86_400 // SLOT_S
# So many ships do not fall silent, and come back, at the same moment by themselves.
_SHIPS_CUT_OFF = 3
# A calm that is less likely than this, going by the ships that came at other times, is an outage.
_CHANCE_OF_A_CALM = 0.001


def slots_of(start_s: Floats, end_s: Floats) -> tuple[Indices, Indices]:
    """The slots of the day that some steps lie in, as the step and the slot."""
    first, last = (np.clip(one // SLOT_S, 0, SLOTS_PER_DAY - 1).astype(np.int64) for one in (start_s, end_s - 1e-3))
    step, number = repeated(np.where((end_s > 0) & (start_s < 86_400), np.maximum(last - first, 0) + 1, 0))
    return step, first[step] + number


def calendar_rows(days: Indices) -> Indices:
    """A row for each of some days in order, with one empty row wherever days are missing."""
    return np.asarray(np.cumsum(np.minimum(np.diff(days, prepend=-2), 2)) - 2)


def observed_slots(ships: Indices) -> Mask:
    """From the ships heard in each slot of consecutive days, days by slots. A day with none is not observed."""
    count, has_day = ships.ravel(), np.repeat(ships.any(axis=1), SLOTS_PER_DAY)
    if not count.any():
        return ships > 0
    first = np.flatnonzero(run_starts(count > 0, has_day))
    after = np.append(first[1:], len(count))
    ships_before, ships_after = np.append(0, count)[first], np.append(count, 0)[after]
    is_inner = (ships_before > 0) & (ships_after > 0)

    inner_slots = ((after - first) * (is_inner | (count[first] > 0))).sum()
    arrivals = np.maximum(np.diff(count, prepend=0), 0).sum()
    is_unlikely = (1 + (after - first) / inner_slots) ** -float(arrivals) < _CHANCE_OF_A_CALM
    is_cut = np.where(is_inner, np.minimum(ships_before, ships_after), ships_before + ships_after) >= _SHIPS_CUT_OFF
    is_outage = (count[first] == 0) & (is_cut | (~is_inner & is_unlikely))
    return np.asarray((has_day & ~np.repeat(is_outage, after - first)).reshape(ships.shape))
