"""The steps of ships that make little way in close ice, away from land."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from searisk.assets.ice.grids import FIELDS
from searisk.assets.machinery import Given, Output
from searisk.assets.tracks.travel import travel_of
from searisk.traffic.ice_lookup import sample_ice
from searisk.traffic.steps import Fixes, Indices, Mask, Steps
from searisk.traffic.travel import DayTravel
from searisk.warehouse.ice_field import FieldsOfDay
from searisk.warehouse.land import is_near_land
from searisk.warehouse.settings.study import Settings

# Over a few seconds, position noise looks like speed, and ramming like progress.
_THINNED_TO_S = 1200
_POSITION_NOISE_NM = 0.05
_ANCHORED_MOORED_AGROUND = (1, 5, 6)


def find_slow_steps(given: Given) -> Output:
    return Output({"slow_steps": day_slow_steps(travel_of(given), given.value(FIELDS).of_day, given.settings)})


def no_faster_than(steps: Steps, speed_kn: float) -> Mask:
    return steps.distance_nm <= np.maximum(speed_kn * steps.duration_h, _POSITION_NOISE_NM)


def day_slow_steps(travel: DayTravel, fields_of: FieldsOfDay, settings: Settings) -> pa.Table:
    """The table `slow_steps`: those that end on the day."""
    rules = settings.besetting_candidates
    ship, steps = _steps_under_way(travel)
    slow = no_faster_than(steps, rules.max_manoeuvre_kn) & ~steps.gaps(settings.ais)
    ship, steps = ship[slow], steps[slow]
    percent = sample_ice(fields_of, travel.day, steps.end.lat, steps.end.lon, settings.ice).percent
    kept = np.flatnonzero(percent >= rules.min_ice_percent)
    if len(kept):
        kept = kept[~is_near_land(steps.end.lat[kept], steps.end.lon[kept], rules.min_land_distance_nm)]
    ends = steps.start[kept].columns("start_") | steps.end[kept].columns("end_")
    return pa.table({"ship_id": travel.ship_ids(ship[kept]), **ends, "concentration_percent": percent[kept]})


def _steps_under_way(travel: DayTravel) -> tuple[Indices, Steps]:
    """Between thinned fixes and in from the day before, unless the ship says that it is held in place."""
    thinned = travel.thinned(_THINNED_TO_S).fixes("nav_status")
    track = thinned["track"].to_numpy().astype(np.int64)
    is_free = ~np.isin(thinned["nav_status"].to_numpy(), _ANCHORED_MOORED_AGROUND)
    inner = np.flatnonzero((track[1:] == track[:-1]) & is_free[1:] & is_free[:-1])

    arriving = travel.midnight_steps.filter(pc.less(pc.field("start_time").cast(pa.int64()), travel.midnight_us))
    ship = pc.index_in(arriving["ship_id"], travel.segments["ship_id"]).to_numpy().astype(np.int64)
    first = np.searchsorted(track, ship)
    fixes, before = Fixes.from_arrow(thinned), Fixes.from_arrow(arriving, "start_")[is_free[first]]
    end = np.append(inner + 1, first[is_free[first]])
    return track[end], Steps(Fixes.joined(fixes[inner], before), fixes[end])
