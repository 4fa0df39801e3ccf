"""Collision-prone locations (Mazurek et al. 2022, Eq. 9 to 20)."""

import numpy as np

from searisk.models.geodesy import Floats


def bands(frequency: Floats) -> list[str]:
    """Values under a tenth of the highest are `minor`. The range of the rest is cut into three equal bands."""
    highest = frequency.max(initial=0)
    kept = (frequency >= highest / 10) & (frequency > 0)
    lowest = frequency[kept].min(initial=highest)
    third = (highest - lowest) / 3
    conditions = [~kept, frequency >= highest - third, frequency >= lowest + third]
    return list(np.select(conditions, ["minor", "high", "medium"], "low").tolist())
