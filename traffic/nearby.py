"""The traffic in and near the network on one day: how much AIS there is, and how the ships report and move."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from searisk.models.geodesy import MEAN_RADIUS_M, METRES_PER_NM, Floats, bearing_deg, earth_centred_m
from searisk.models.legs.network import Network
from searisk.traffic.steps import MICROSECONDS_PER_HOUR, Mask, Steps, run_starts
from searisk.traffic.travel import DayTravel, StepBatch
from searisk.warehouse.settings.tracks import AisSettings

# Lower edges of the bins. The last bin is open.
HISTOGRAM_EDGES = {
    "reporting_interval": np.array([0, 3, 6, 12, 30, 60, 120, 180, 360, 600, 1800, 3600, 21_600], float),
    "speed": np.arange(51.0),
    "course": np.arange(0.0, 360, 10),
    "distance": np.zeros(1),
}
_CELLS_PER_DEGREE = 16
_COLUMNS = 360 * _CELLS_PER_DEGREE + 1


@dataclass(frozen=True)
class Vicinity:
    """The cells of a sixteenth of a degree whose centres lie within reach of a leg."""

    network: Network
    reach_nm: float

    def holds(self, lat: Floats, lon: Floats) -> Mask:
        cell = ((lat + 90) * _CELLS_PER_DEGREE).astype(np.int64) * _COLUMNS
        cell += ((lon + 180) * _CELLS_PER_DEGREE).astype(np.int64)
        new = np.unique(cell[self._verdicts[cell] == 0])
        row, column = np.divmod(new, _COLUMNS)
        centres_m = earth_centred_m((row + 0.5) / _CELLS_PER_DEGREE - 90, (column + 0.5) / _CELLS_PER_DEGREE - 180)
        near = np.zeros(len(new), bool)
        for leg in self.network.legs if len(new) else ():
            ahead_m, aside_m, above_m = leg.locate(centres_m)
            beyond_m = np.maximum([np.abs(ahead_m) - leg.length_m / 2, np.abs(aside_m) - leg.width_m / 2], 0)
            near |= (np.hypot(*beyond_m) <= self.reach_nm * METRES_PER_NM) & (above_m > -MEAN_RADIUS_M)
        self._verdicts[new] = np.where(near, 1, -1)
        return np.asarray(self._verdicts[cell] > 0)

    @cached_property
    def _verdicts(self) -> np.ndarray:
        """0 for a cell that has not been looked at."""
        return np.zeros((180 * _CELLS_PER_DEGREE + 1) * _COLUMNS, np.int8)


def nearby_traffic(travel: DayTravel, vicinity: Vicinity, settings: AisSettings) -> tuple[pa.Table, dict[str, int]]:
    """The table `daily_histograms`, where a step counts on the day of its start; and the fixes, ships and hours."""
    sums = {quantity: np.zeros(travel.segments.num_rows * len(edges)) for quantity, edges in HISTOGRAM_EDGES.items()}

    def add(batch: StepBatch, counted: Mask, cog_deg: Floats) -> None:
        if not counted.any():
            return
        for quantity, (bins, amount) in _binned(batch.steps, counted, cog_deg, settings).items():
            place = batch.ship * len(HISTOGRAM_EDGES[quantity]) + bins
            sums[quantity] += np.bincount(place, amount, len(sums[quantity]))

    fixes, ships, hours = 0, 0, np.zeros(24, bool)
    for block in travel.blocks("cog_deg"):
        near = vicinity.holds(block["lat"].to_numpy(), block["lon"].to_numpy())
        hours[(block["time"].cast(pa.int64()).to_numpy()[near] - travel.midnight_us) // MICROSECONDS_PER_HOUR] = True
        fixes += int(near.sum())
        ships += int(run_starts(block["track"].to_numpy()[near]).sum())
        batch = StepBatch.of(block)
        add(batch, batch.is_step & near[:-1], block["cog_deg"].to_numpy()[:-1])
    batch = travel.midnight_batch()
    start = batch.steps.start
    near = vicinity.holds(start.lat, start.lon)
    add(batch, (start.time_us >= travel.midnight_us) & near, np.full(len(start), np.nan))
    return _histogram_rows(sums, travel), {"fixes": fixes, "ships": ships, "hours": int(hours.sum())}


def _histogram_rows(sums: dict[str, Floats], travel: DayTravel) -> pa.Table:
    blocks = []
    for quantity, edges in HISTOGRAM_EDGES.items():
        filled = np.flatnonzero(sums[quantity])
        ship, bins = np.divmod(filled, len(edges))
        columns = {"quantity": pa.repeat(quantity, len(filled)), "lower": edges[bins], "amount": sums[quantity][filled]}
        blocks.append(pa.table({"ship_id": travel.ship_ids(ship), **columns}))
    return pa.concat_tables(blocks)


def _binned(
    steps: Steps, counted: Mask, cog_deg: Floats, settings: AisSettings
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Speed and course are as reported, or else as made good, and are weighted by the time spent moving."""
    moving = counted & steps.travelled(settings)
    speed_kn, course_deg = np.where(moving, steps.start.sog_kn, 0), np.where(moving, cog_deg, 0)
    unstated = np.flatnonzero(np.isnan(speed_kn))
    speed_kn[unstated] = steps.distance_nm[unstated] / steps.duration_h[unstated]
    unstated = np.flatnonzero(np.isnan(course_deg))
    start, end = steps.start[unstated], steps.end[unstated]
    course_deg[unstated] = bearing_deg(start.lat, start.lon, end.lat, end.lon)
    interval_s = np.where(counted, steps.end.time_us - steps.start.time_us, 0) / 1e6
    return {
        "reporting_interval": (
            np.searchsorted(HISTOGRAM_EDGES["reporting_interval"], interval_s, "right") - 1,
            counted * 1.0,
        ),
        "speed": (np.minimum(speed_kn, HISTOGRAM_EDGES["speed"][-1]).astype(np.int64), steps.duration_h * moving),
        "course": ((course_deg / 10).astype(np.int64) % 36, steps.duration_h * moving),
        "distance": (np.zeros(len(moving), np.int64), steps.distance_nm * moving),
    }
