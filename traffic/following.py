"""From the crossings of many gates to passages: every ship that follows a leg, for as far as it does."""

import numpy as np
import polars as pl
import pyarrow as pa

from searisk.models.geodesy import METRES_PER_NM, Floats
from searisk.models.legs.network import DIRECTIONS, Network
from searisk.traffic.passages import ALONG_THE_LEG_DEG, breaks, without_wavering
from searisk.traffic.steps import Indices, Mask, repeated, run_starts

# A straight leg may stand for a curve, so a ship's course at one gate can be further off than over the whole leg.
_STEEPEST_DEG = 50.0
# A ship that comes in on one side and leaves on the other, short of the ends, crosses the leg.
_ACROSS_WIDTH_SHARE, _ACROSS_LENGTH_SHARE, _ACROSS_DEG = 0.7, 0.8, 10.0
_APART_US = 10**12


def follow_legs(crossings: pl.DataFrame, network: Network, tolerance_deg: float | None) -> pl.DataFrame:
    """The table `leg_passages`, from the crossings of the legs' stations. It includes the ships turned away."""
    rows = crossings.filter(pl.col("course_error_deg") <= max(_STEEPEST_DEG, tolerance_deg or 0))
    rows = without_wavering(rows.sort("ship_id", "leg", "time", "gate"))
    forward = rows["forward"].to_numpy()
    progress = np.diff(rows["gate"].to_numpy(), prepend=0) * np.where(forward, 1, -1)
    starts = breaks(rows) | run_starts(forward) | (progress < 0)
    rows = rows.with_columns(visit=np.cumsum(starts) - 1).filter(starts | (progress > 0))
    visits = _visits(rows, network, tolerance_deg)
    visits = _visits(rows.filter(~_is_on_a_better_leg(rows, visits)), network, tolerance_deg)
    return visits.filter(pl.col("course_error_deg") <= max(ALONG_THE_LEG_DEG, tolerance_deg or 0))


def _visits(rows: pl.DataFrame, network: Network, tolerance_deg: float | None) -> pl.DataFrame:
    is_first = run_starts(rows["visit"].to_numpy())
    first, last, visit = np.flatnonzero(is_first), np.flatnonzero(np.roll(is_first, -1)), np.cumsum(is_first) - 1
    leg, gate, forward = (rows[name].to_numpy() for name in ("leg", "gate", "forward"))
    length_m, width_m, stations = np.array([(one.length_m, one.width_m, one.stations) for one in network.legs])[leg].T
    offset_m, gates = rows["offset_m"].to_numpy() * np.where(forward, 1, -1), last - first + 1

    ahead_m, aside_m = np.abs(np.diff(gate, prepend=0)) * length_m / stations, np.diff(offset_m, prepend=0)
    way_nm, step_kn = np.hypot(ahead_m, aside_m) / METRES_PER_NM * ~is_first, rows["speed_kn"].to_numpy()
    # A stop between two gates does not make the ship a slow one.
    slowest_kn = np.maximum(np.minimum(step_kn, np.roll(step_kn, 1)) / 2, 0.1)
    way_h = np.clip(np.diff(rows["time"].to_physical().to_numpy(), prepend=0) / 3.6e9, 0, way_nm / slowest_kn)
    total_nm, total_h, along_m = (np.bincount(visit, one, len(first)) for one in (way_nm, way_h, ahead_m * ~is_first))

    across_m, share = np.abs(offset_m[last] - offset_m[first]), gates / stations[first]
    error_deg = np.where(
        gates > 1, np.degrees(np.arctan2(across_m, along_m)), rows["course_error_deg"].to_numpy()[first]
    )
    if tolerance_deg is None:
        is_off = (
            (across_m > _ACROSS_WIDTH_SHARE * width_m[first])
            & (share < _ACROSS_LENGTH_SHARE)
            & (error_deg > _ACROSS_DEG)
        )
        is_off |= error_deg > ALONG_THE_LEG_DEG
    else:
        is_off = error_deg > tolerance_deg

    def listed(values: np.ndarray, kind: type) -> pl.Series:
        return pl.Series(pa.LargeListArray.from_arrays(np.append(first, len(rows)), values.astype(kind)))

    return pl.DataFrame(
        {
            "day": rows["time"].gather(first).dt.date(),
            "ship_id": rows["ship_id"].gather(first),
            "leg": pl.Series([one.name for one in network.legs]).gather(leg[first]),
            "direction": pl.Series(DIRECTIONS).gather((~forward[first]).astype(int)),
            "status": pl.Series(["one_gate", "off_course", "counted"]).gather(
                np.select([gates < 2, is_off], [0, 1], 2)
            ),
            "start_time": rows["time"].gather(first),
            "end_time": rows["time"].gather(last),
            "gates": gates,
            "offset_m": np.bincount(visit, offset_m, len(first)) / gates,
            "course_error_deg": error_deg,
            "speed_kn": pl.Series(np.where(gates > 1, total_nm / np.maximum(total_h, 1e-9), np.nan), nan_to_null=True),
            "leg_share": share,
            "stations": listed(gate - 1, np.int16),
            "offsets_m": listed(offset_m, np.float32),
            "turned_deg": listed(rows["turned_deg"].to_numpy(), np.float32),
        }
    )


def _is_on_a_better_leg(rows: pl.DataFrame, visits: pl.DataFrame) -> Mask:
    """Where legs overlap, as at a fork, a ship is on the one that it follows further and more closely."""
    fit: Floats = (visits["leg_share"] * visits["course_error_deg"].radians().cos() ** 8).to_numpy()
    fit = fit * (visits["status"] == "counted").to_numpy() / (1 + 1e-6 * np.abs(visits["offset_m"].to_numpy()))
    visit, time_us = rows["visit"].to_numpy(), rows["time"].to_physical().to_numpy()
    time_us = time_us - time_us.min(initial=2**62)
    first, gates = np.flatnonzero(run_starts(visit)), visits["gates"].to_numpy()
    apart_us = visits["ship_id"].rle_id().to_numpy().astype(np.int64) * _APART_US
    start_us, end_us = time_us[first], time_us[first + gates - 1]

    order = np.argsort(apart_us + start_us, kind="stable")
    overlapping = (
        np.searchsorted((apart_us + start_us)[order], (apart_us + end_us)[order], "right") - np.arange(len(order)) - 1
    )
    one, number = repeated(overlapping)
    pairs: Indices = order[np.stack([one, one + 1 + number])]
    worse, better = np.where(fit[pairs[0]] < fit[pairs[1]], pairs, pairs[::-1])
    worse, better = worse[fit[better] > 0], better[fit[better] > 0]

    pair, number = repeated(gates[worse])
    at = first[worse][pair] + number
    is_lost = np.zeros(len(rows), bool)
    is_lost[at[(time_us[at] >= start_us[better][pair]) & (time_us[at] <= end_us[better][pair])]] = True
    # What is left of a visit that was mostly on another leg is no passage.
    kept = np.bincount(visit, ~is_lost, len(gates))
    return np.asarray(is_lost | ((kept < 2) & (kept < gates))[visit])
