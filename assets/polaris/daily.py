"""One day's tracks as stretches through one ice regime. No ice class is known yet, so each has the index of all."""

import numpy as np
import pyarrow as pa

from searisk.assets.ice.grids import FIELDS
from searisk.assets.ingest.areas import areas_of
from searisk.assets.machinery import Given, Output
from searisk.assets.polaris.regimes import IceRegimes
from searisk.assets.polaris.tables import tables_of
from searisk.assets.tracks.travel import by_ship
from searisk.models.geodesy import Floats
from searisk.traffic.areas import Areas
from searisk.traffic.pieces import cut_into_pieces
from searisk.traffic.steps import MICROSECONDS_PER_HOUR, Indices, Steps, run_starts
from searisk.traffic.travel import DayTravel

_NOISE_NM, _NOISE_KN = 0.02, 0.1


def index_day(given: Given) -> Output:
    return Output({"daily_polaris": by_ship(given, _index)})


def _index(given: Given, travel: DayTravel) -> pa.Table:
    regimes, areas = (
        IceRegimes(given.value(FIELDS).of_day, travel.day, tables_of(given), given.settings),
        areas_of(given),
    )
    counted = ((batch, batch.is_step & batch.steps.travelled(given.settings.ais)) for batch in travel.batches())
    return pa.concat_tables(
        _stretches(travel, batch.ship[kept], batch.steps[kept], regimes, areas) for batch, kept in counted
    )


def _stretches(travel: DayTravel, ship: Indices, steps: Steps, regimes: IceRegimes, areas: Areas) -> pa.Table:
    """A stretch also ends with the hour, after a stop, and where the speed passes one of the advised limits."""
    pieces = cut_into_pieces(steps, travel.day, regimes.settings.ice.piece_nm)
    (regime, ice), area = regimes.at(pieces.lat, pieces.lon), areas.locate(pieces.lat, pieces.lon)
    duration_us = (steps.end.time_us - steps.start.time_us)[pieces.step]
    start_us, end_us = (
        steps.start.time_us[pieces.step] + np.rint((pieces.middle + side * pieces.share) * duration_us).astype(np.int64)
        for side in (-0.5, 0.5)
    )
    speed_kn = _speed_kn(steps)[pieces.step]
    limits_passed = np.searchsorted(np.unique(list(regimes.tables.speed_limits_kn.values())), speed_kn)
    is_first = run_starts(ship[pieces.step], area, regime, limits_passed, start_us // MICROSECONDS_PER_HOUR)
    is_first[1:] |= start_us[1:] - end_us[:-1] > 1000
    first = np.flatnonzero(is_first)
    indexed = regimes.indexed(regime[first])
    return pa.table(
        {
            "ship_id": travel.ship_ids(ship[pieces.step[first]]),
            "area": pa.array(areas.names).take(area[first]),
            "start_time": start_us[first].astype("datetime64[us]"),
            "end_time": np.maximum.reduceat(end_us, first).astype("datetime64[us]"),
            "day": pa.repeat(travel.day, len(first)),
            "lat": pieces.lat[first].round(4),
            "lon": pieces.lon[first].round(4),
            "distance_nm": np.add.reduceat(steps.distance_nm[pieces.step] * pieces.share, first),
            "max_speed_kn": np.maximum.reduceat(speed_kn, first),
            "rio": _as_lists(indexed.worst),
            "mildest_rio": _as_lists(indexed.mildest),
            "has_trace": indexed.has_trace,
            "is_open": indexed.is_open,
            "ice_is_known": ice.known[first],
        }
    )


def _speed_kn(steps: Steps) -> Floats:
    """As reported, since position noise would put a ship that keeps to a limit above it half of the time."""
    reported_kn, made_good_kn = (steps.start.sog_kn + steps.end.sog_kn) / 2, steps.distance_nm / steps.duration_h
    # Two reports far apart say little of the way between them.
    is_faster = made_good_kn > reported_kn + _NOISE_NM / steps.duration_h + _NOISE_KN
    return np.where(np.isnan(reported_kn) | is_faster, made_good_kn, reported_kn).round(1)


def _as_lists(values: Floats) -> pa.Array:
    items = pa.array(values.ravel(), pa.float32(), mask=np.isnan(values.ravel()))
    return pa.ListArray.from_arrays(np.arange(len(values) + 1, dtype=np.int32) * values.shape[1], items)
