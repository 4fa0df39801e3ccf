"""The few tracks of a day that may be in an escort: those of moving icebreakers, and those that come near one."""

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
from scipy.spatial import KDTree

from searisk.assets.escort.stages import ICEBREAKERS
from searisk.assets.machinery import Given, Output
from searisk.assets.tracks.travel import travel_of
from searisk.models.geodesy import METRES_PER_NM, earth_centred_m
from searisk.traffic.steps import MICROSECONDS_PER_HOUR, Fixes, Mask, Steps
from searisk.traffic.travel import DayTravel
from searisk.warehouse.settings.escort import EscortSettings

_KEPT_EVERY_S, _SEARCHED_EVERY_S = 30, 1200
_LONGEST_CONVOY_SHIPS = 6
_FASTEST_KN = 20


def find_vicinity(given: Given) -> Output:
    travel = travel_of(given)
    icebreakers = icebreaker_mmsis(given.value(ICEBREAKERS), given.rows("track_statics"), travel.segments)
    return Output({"escort_vicinity": day_vicinity(travel, icebreakers, given.settings.escort)})


def icebreaker_mmsis(register: pa.Table, statics: pa.Table, segments: pa.Table) -> pa.Array:
    """By the register's last word on an MMSI, or else on an IMO number that the register or the day's AIS gives it."""
    rows = pl.DataFrame(register).select("mmsi", "imo", "icebreaker")
    sent = pl.DataFrame(statics).join(pl.DataFrame(segments), on="track").select("mmsi", "imo")
    by_imo = rows.drop_nulls(["imo", "icebreaker"]).unique("imo", keep="last").select("imo", "icebreaker")
    through_imo = pl.concat([sent, rows.select("mmsi", "imo")]).join(by_imo, on="imo", maintain_order="left")
    verdicts = pl.concat([through_imo, rows]).drop_nulls(["mmsi", "icebreaker"]).unique("mmsi", keep="last")
    return verdicts.filter("icebreaker")["mmsi"].to_arrow()


def day_vicinity(travel: DayTravel, icebreakers: pa.Array, settings: EscortSettings) -> pa.Table:
    """The table `escort_vicinity`. Ships are looked up in a tree of the icebreakers' positions, never pair by pair."""
    is_icebreaker = pc.is_in(travel.segments["mmsi"], icebreakers).to_numpy()
    if not is_icebreaker.any():
        return pa.table({})
    searched = travel.thinned(_SEARCHED_EVERY_S).fixes()
    fixes, ship = Fixes.from_arrow(searched), searched["track"].to_numpy()
    leads = is_icebreaker[ship] & _may_be_moving(fixes, ship, settings.min_speed_kn / 2)
    wanted = np.zeros(len(is_icebreaker), bool)
    if leads.any():
        slack_h = settings.max_report_gap_min / 60 + _SEARCHED_EVERY_S / 3600
        reach_nm = _LONGEST_CONVOY_SHIPS * settings.max_distance_nm + _FASTEST_KN * slack_h / 2
        hours = (fixes.time_us - travel.midnight_us) / MICROSECONDS_PER_HOUR
        points = np.vstack([earth_centred_m(fixes.lat, fixes.lon) / METRES_PER_NM / reach_nm, hours / slack_h]).T
        wanted[ship[KDTree(points[leads]).query(points, p=np.inf, distance_upper_bound=1)[0] <= 1]] = True
    kept = travel.filtered(lambda block: wanted[block["track"].to_numpy()]).thinned(_KEPT_EVERY_S).fixes()
    own = kept["track"].to_numpy()
    return kept.append_column("ship_id", travel.ship_ids(own)).append_column("icebreaker", pa.array(is_icebreaker[own]))


def _may_be_moving(fixes: Fixes, ship: np.ndarray, speed_kn: float) -> Mask:
    steps = Steps.along(fixes)
    moving = (ship[1:] == ship[:-1]) & (steps.distance_nm >= speed_kn * steps.duration_h)
    return np.asarray(np.append(moving, False) | np.append(False, moving) | (fixes.sog_kn >= speed_kn))
