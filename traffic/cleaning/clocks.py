"""Putting reports that receivers with different clocks have shuffled back into sailing order.

1. Find the steps that go astern between two that go ahead.
2. Fit a smooth path through the minutes around them.
3. Sort those positions by how far along the path they lie, and keep the times as they were.
"""

from dataclasses import replace

import numpy as np

from searisk.traffic.cleaning.chain import KNOT_MS, Chain, dot, norm
from searisk.traffic.cleaning.spline import moves_to_spline_m
from searisk.traffic.steps import Indices
from searisk.warehouse.settings.tracks import AisSettings

# No ship goes this far astern and ahead again within a minute. A shorter step back is noise.
_STEP_BACK_M, _WITHIN_S = 40.0, 60.0
_REVERSED_COSINE = -0.8
_AROUND_S, _BANDWIDTH_S = 300, 30.0
_UNDER_WAY_MS = 1.0 * KNOT_MS


def in_sailing_order(chain: Chain, settings: AisSettings) -> tuple[Chain, Indices]:
    """The chain with positions and speeds dealt out again among the times, and the rows that have changed."""
    at = _around_steps_back(chain)
    if not len(at):
        return chain, at
    some = chain[at]
    reach_m = settings.max_speed_kn * KNOT_MS * (some.duration_s + _WITHIN_S) + _STEP_BACK_M
    is_first = some.is_first | (np.diff(at, prepend=-1) > 1) | (some.length_m > reach_m)
    some = replace(some, track=np.cumsum(is_first | (some.duration_s > _AROUND_S)))

    interval_s = some.each((some.time_us[some.firsts + some.sizes - 1] - some.time_us[some.firsts]) * 1e-6 / some.sizes)
    bandwidth_s = np.maximum(_BANDWIDTH_S, 2 * interval_s)
    move_m = moves_to_spline_m(some.step_m, some.duration_s, some.is_first, bandwidth_s)
    path, every = some.moved(np.arange(len(at)), move_m), np.arange(len(at))
    velocity_ms = np.nan_to_num(path.velocity_ms(path.earlier(every, 10), path.later(every, 10)))
    speed_ms = norm(velocity_ms)
    lead_s = -dot(move_m, velocity_ms) / np.maximum(speed_ms, _UNDER_WAY_MS) ** 2 * (speed_ms >= _UNDER_WAY_MS)
    sailed_us = some.clock_us + (np.clip(lead_s, -_AROUND_S, _AROUND_S) * 1e6).astype(np.int64)

    order = np.arange(len(chain))
    order[at] = at[np.argsort(sailed_us, kind="stable")]
    return replace(chain[order], row=chain.row, time_us=chain.time_us), chain.row[at[order[at] != at]]


def _around_steps_back(chain: Chain) -> Indices:
    """The fixes within minutes of a step that runs against the one before, unless the ship has simply turned."""
    step_m, length_m = chain.step_m, chain.length_m
    turns = np.flatnonzero(dot(step_m[:, 1:], step_m[:, :-1]) < _REVERSED_COSINE * length_m[1:] * length_m[:-1])
    back = turns[1:][np.diff(turns) == 1]
    back = back[(length_m[back] > _STEP_BACK_M + 1.5 * chain.grid_m[back]) & (chain.duration_s[back] < _WITHIN_S)]
    if not len(back):
        return np.zeros(0, np.int64)
    edges = np.bincount(chain.earlier(back, _AROUND_S), minlength=len(chain) + 1)
    edges -= np.bincount(chain.later(back, _AROUND_S) + 1, minlength=len(chain) + 1)
    return np.flatnonzero(np.cumsum(edges))
