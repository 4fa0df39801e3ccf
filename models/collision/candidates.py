"""Collision candidates between two flows of ships (Mazurek et al. 2022, Eq. 2 to 7).

Each function gives a matrix, first flow by second, for one ship a year in each. Times both flows, it is
candidates per year.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from searisk.models.geodesy import METRES_PER_NM, Floats
from searisk.models.legs.lateral import Mixture, overlap_probability

DAYS_PER_YEAR = 365.25
_SECONDS_PER_YEAR = DAYS_PER_YEAR * 86_400
_BREADTH_NODES = 64


@dataclass(frozen=True)
class Ships:
    """The classes of ships in a flow."""

    speed_kn: Floats
    length_m: Floats
    breadth_m: Floats

    def __getitem__(self, which: Any) -> "Ships":
        return Ships(self.speed_kn[which], self.length_m[which], self.breadth_m[which])

    @property
    def speed_m_s(self) -> Floats:
        return self.speed_kn * (METRES_PER_NM / 3600)


def head_on(length_m: float, first: Ships, second: Ships, first_across: Mixture, second_across: Mixture) -> Floats:
    """Eq. 2 and 3."""
    return meetings(length_m, first, second, head_on=True) * _overlap(
        first, second, first_across, second_across, head_on=True
    )


def overtaking(length_m: float, first: Ships, second: Ships, first_across: Mixture, second_across: Mixture) -> Floats:
    """Eq. 2 and 4, where the first ship is the faster. A flow against itself thus counts each pair once."""
    return meetings(length_m, first, second, head_on=False) * _overlap(
        first, second, first_across, second_across, head_on=False
    )


def meetings(length_m: float, first: Ships, second: Ships, *, head_on: bool) -> Floats:
    """Eq. 2 without the chance of an overlap."""
    v_i, v_j = first.speed_m_s[:, None], second.speed_m_s
    return length_m * (v_i + v_j if head_on else np.maximum(v_i - v_j, 0)) / (v_i * v_j) / _SECONDS_PER_YEAR


def crossing(angle_deg: float, first: Ships, second: Ships) -> Floats:
    """Eq. 5 to 7."""
    v_i, v_j = first.speed_m_s[:, None], second.speed_m_s
    sine, cosine = np.sin(np.radians(angle_deg)), np.cos(np.radians(angle_deg))
    # The collision diameter times the relative speed: by Eq. 6, each root in Eq. 7 is |v - v' cos| / v_ij.
    swept_m2_s = (
        (first.length_m[:, None] * v_j + second.length_m * v_i) * sine
        + second.breadth_m * np.abs(v_j - v_i * cosine)
        + first.breadth_m[:, None] * np.abs(v_i - v_j * cosine)
    )
    return np.asarray(swept_m2_s / (v_i * v_j * sine) / _SECONDS_PER_YEAR)


def _overlap(first: Ships, second: Ships, first_across: Mixture, second_across: Mixture, *, head_on: bool) -> Floats:
    breadth_m = (first.breadth_m[:, None] + second.breadth_m) / 2
    if breadth_m.size <= _BREADTH_NODES:
        return overlap_probability(first_across, second_across, breadth_m, head_on=head_on)
    # The probability per metre of breadth is so smooth that a large table is read off a curve.
    nodes_m = np.linspace(breadth_m.min(), breadth_m.max(), _BREADTH_NODES)
    per_metre = overlap_probability(first_across, second_across, nodes_m, head_on=head_on) / nodes_m
    return np.asarray(np.interp(breadth_m, nodes_m, per_metre) * breadth_m)
