"""When a water as a whole was heard. An outage must not pass for calm, nor a quiet night for an outage."""

import numpy as np

from searisk.models.geodesy import Floats
from searisk.traffic.steps import Indices, Mask, repeated, run_starts

SLOT_S = 300
SLOTS_PER_DAY = 86_400 // SLOT_S
# So many ships do not fall silent, and come back, at the same moment by themselves.
_SHIPS_CUT_OFF = 3
# A calm that is less likely than this, going by the ships that came at other times, is an outage.
_CHANCE_OF_A_CALM = 0.001
# A feed that is left with this share of its ships is as good as dead.
_STRAGGLER_SHARE = 0.1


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
    stragglers = int(_STRAGGLER_SHARE * np.quantile(count[count > 0], 0.95))
    is_outage = _outages(count, has_day, 0) | _outages(count, has_day, stragglers)
    return np.asarray((has_day & ~is_outage).reshape(ships.shape))


def in_period(ships: Indices) -> Mask:
    """The slots from the first ship to the last of each run of days. That a file begins at noon is no outage."""
    run, heard = np.cumsum(~ships.any(axis=1)), np.flatnonzero(ships)
    is_inside = np.zeros(ships.size, bool)
    for slots in np.split(heard, np.flatnonzero(np.diff(run[heard // SLOTS_PER_DAY])) + 1):
        is_inside[slots[0] : slots[-1] + 1] = True
    return np.asarray(is_inside.reshape(ships.shape))


def _outages(count: Indices, has_day: Mask, stragglers: int) -> Mask:
    """The spells with no more ships than the stragglers that begin and end abruptly."""
    first = np.flatnonzero(run_starts(count > stragglers, has_day))
    after = np.append(first[1:], len(count))
    ships_before, ships_after = np.append(0, count)[first], np.append(count, 0)[after]
    is_inner, is_low = (ships_before > 0) & (ships_after > 0), count[first] <= stragglers

    # A ship or two may come and go by themselves; half of all do not.
    lost, back = (
        np.where(beside >= 2 * own, beside - own, 0)
        for beside, own in ((ships_before, count[first]), (ships_after, count[after - 1]))
    )
    is_cut = np.where(is_inner, np.minimum(lost, back), lost + back) >= _SHIPS_CUT_OFF + 2 * stragglers
    inner_slots = ((after - first) * (is_inner | ~is_low)).sum()
    arrivals = np.maximum(np.diff(count, prepend=0), 0).sum()
    is_unlikely = (1 + (after - first) / inner_slots) ** -float(arrivals) < _CHANCE_OF_A_CALM
    return np.repeat(is_low & (is_cut | (~is_inner & is_unlikely & (not stragglers))), after - first)
