"""From gate crossings to passages, by the two-of-three-gates and course rules (Mazurek et al. 2022, Section 2.3)."""

import numpy as np
import polars as pl

from searisk.models.geodesy import METRES_PER_NM
from searisk.models.legs.network import DIRECTIONS, Network
from searisk.traffic.steps import MICROSECONDS_PER_HOUR, run_starts

# A passage thus lasts a day at most, and needs only the days either side of its own.
_LONGEST_BETWEEN_GATES_US = 12 * MICROSECONDS_PER_HOUR
# A ship at a wider angle is crossing the leg, and no rule has turned it away.
ALONG_THE_LEG_DEG = 30.0


def find_passages(crossings: pl.DataFrame, network: Network, tolerance_deg: float) -> pl.DataFrame:
    """The table `leg_passages`, from crossings of the gates 1, 2 and 3. It includes the ships turned away."""
    rows = without_wavering(crossings.sort("ship_id", "leg", "time", "gate"))
    leg, gate, forward = (rows[name].to_numpy() for name in ("leg", "gate", "forward"))
    time_us, sign = rows["time"].to_physical().to_numpy(), np.where(forward, 1, -1)
    progress = np.diff(gate, prepend=0) * sign
    starts = breaks(rows) | run_starts(forward) | (progress < 0)
    distinct = np.flatnonzero(starts | (progress > 0))
    visit = np.cumsum(starts)[distinct] - 1
    gates = np.bincount(visit)
    first, last = distinct[np.cumsum(gates) - gates], distinct[np.cumsum(gates) - 1]

    offset_m = rows["offset_m"].to_numpy() * sign
    ahead_m = np.abs(gate[last] - gate[first]) * np.array([one.length_m / 4 for one in network.legs])[leg[first]]
    aside_m = np.abs(offset_m[last] - offset_m[first])
    error_deg = np.where(
        gates > 1, np.degrees(np.arctan2(aside_m, ahead_m)), rows["course_error_deg"].to_numpy()[first]
    )
    duration_h = np.maximum(time_us[last] - time_us[first], 1) / MICROSECONDS_PER_HOUR
    status = np.select([gates < 2, error_deg > tolerance_deg], [0, 1], 2)
    visits = pl.DataFrame(
        {
            "day": rows["time"].gather(first).dt.date(),
            "ship_id": rows["ship_id"].gather(first),
            "leg": pl.Series([one.name for one in network.legs]).gather(leg[first]),
            "direction": pl.Series(DIRECTIONS).gather((~forward[first]).astype(int)),
            "status": pl.Series(["one_gate", "off_course", "counted"]).gather(status),
            "start_time": rows["time"].gather(first),
            "end_time": rows["time"].gather(last),
            "gates": gates,
            "offset_m": np.bincount(visit, offset_m[distinct]) / gates,
            "course_error_deg": error_deg,
            "speed_kn": pl.Series(
                np.where(gates > 1, np.hypot(ahead_m, aside_m) / METRES_PER_NM / duration_h, np.nan), nan_to_null=True
            ),
        }
    ).with_columns(leg_share=1.0, stations=None, offsets_m=None, turned_deg=None)
    return visits.filter(pl.col("course_error_deg") <= max(ALONG_THE_LEG_DEG, tolerance_deg))


def without_wavering(rows: pl.DataFrame) -> pl.DataFrame:
    """Position noise can take a ship over one gate many times. Only the first and the last time tell anything."""
    starts = breaks(rows) | run_starts(rows["gate"].to_numpy())
    return rows.filter(starts | np.roll(starts, -1))


def breaks(rows: pl.DataFrame) -> np.ndarray:
    """Where a crossing cannot continue the one before it."""
    time_us = rows["time"].to_physical().to_numpy()
    another = run_starts(rows["ship_id"].rle_id().to_numpy(), rows["leg"].to_numpy())
    return np.asarray(another | (np.diff(time_us, prepend=0) > _LONGEST_BETWEEN_GATES_US))
