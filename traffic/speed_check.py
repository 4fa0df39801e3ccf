"""Distance between positions set against reported speed, which shows faults that cleaning cannot mend."""

from collections.abc import Iterator, Mapping

import numpy as np

from searisk.traffic.steps import Mask, Steps

# Over a longer step, the speeds at its ends say little.
_LONGEST_STEP_H = 1 / 6
# Faster than the position of a moored ship seems to wander.
_SURELY_MOVING_KN = 5.0
_TOLERATED_SHARE, _TOLERATED_NM = 0.1, 5.0


def compared_distances_nm(steps: Steps, within: Mask, travelled: Mask) -> dict[str, float]:
    """Over the short steps within tracks that have a speed at both ends."""
    reported_nm = (steps.start.sog_kn + steps.end.sog_kn) / 2 * steps.duration_h
    comparable = within & (steps.duration_h <= _LONGEST_STEP_H) & ~np.isnan(reported_nm)
    counted = comparable & travelled
    overlooked = comparable & ~travelled & (steps.distance_nm >= _SURELY_MOVING_KN * steps.duration_h)
    return {
        "measured": float(steps.distance_nm[counted].sum()),
        "reported": float(reported_nm[counted].sum()),
        "overlooked": float(steps.distance_nm[overlooked].sum()),
    }


def speed_doubts(total_nm: Mapping[str, float]) -> Iterator[str]:
    """Warnings, from the sums of `compared_distances_nm`."""
    measured_nm, reported_nm, overlooked_nm = (total_nm.get(name, 0) for name in ("measured", "reported", "overlooked"))
    limit_nm = max(_TOLERATED_SHARE * reported_nm, _TOLERATED_NM)
    if measured_nm - reported_nm > limit_nm:
        yield (
            f"Where reported speeds give {reported_nm:,.0f} NM, the positions give {measured_nm:,.0f} NM, so distances "
            "may be too high. Look for receivers whose clocks differ, coarse positions, or speeds in another unit."
        )
    if overlooked_nm > limit_nm:
        yield (
            f"Ships moved {overlooked_nm:,.0f} NM while they reported lying still, and that is in no distance or "
            "passage. If a file writes 0 for an unknown speed, leave those values blank."
        )
