"""One day's distance and time by ship, area and ice."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa

from searisk.models.geodesy import Floats, along_great_circle
from searisk.traffic.areas import Areas
from searisk.traffic.ice_lookup import BASES, FieldsOfDay, sample_ice
from searisk.traffic.steps import MICROSECONDS_PER_DAY, Indices, Steps, start_of_day_us
from searisk.traffic.travel import DayTravel
from searisk.warehouse.settings.study import Settings

_KEY = ["ship", "area", "concentration_class", "in_ice", "basis"]


@dataclass(frozen=True)
class Pieces:
    step: Indices
    lat: Floats
    lon: Floats
    share: Floats
    """Of the step's distance and time."""


def day_exposure(travel: DayTravel, areas: Areas, fields_of: FieldsOfDay, settings: Settings) -> pa.Table:
    """The table `daily_exposure`."""
    sums = []
    for batch in travel.batches():
        counted = batch.is_step & batch.steps.travelled(settings.ais)
        ship, steps = batch.ship[counted], batch.steps[counted]
        pieces = cut_into_pieces(steps, travel.day, settings.ice.piece_nm)
        ice = sample_ice(fields_of, travel.day, pieces.lat, pieces.lon, settings.ice)
        columns = {
            "ship": ship[pieces.step],
            "area": areas.locate(pieces.lat, pieces.lon),
            "concentration_class": ice.concentration_class,
            "in_ice": ice.percent > settings.ice.in_ice_above_percent,
            "basis": ice.basis,
            "distance_nm": steps.distance_nm[pieces.step] * pieces.share,
            "time_h": steps.duration_h[pieces.step] * pieces.share,
        }
        sums.append(_summed(pa.table(columns)))
    total = _summed(pa.concat_tables(sums)).sort_by([(name, "ascending") for name in _KEY])
    classes = total["concentration_class"].to_numpy()
    return pa.table(
        {
            "day": pa.repeat(travel.day, total.num_rows),
            "ship_id": travel.ship_ids(total["ship"]),
            "area": pa.array(areas.names).take(total["area"]),
            "concentration_class": pa.array(classes, mask=classes < 0),
            "in_ice": pa.array(total["in_ice"].to_numpy(), mask=classes < 0),
            "ice_basis": pa.array(BASES).take(total["basis"]),
            "distance_nm": total["distance_nm"],
            "time_h": total["time_h"],
        }
    )


def cut_into_pieces(steps: Steps, day: date, piece_nm: float) -> Pieces:
    """The part of each step that falls on the day, in equal pieces that are placed at their middles."""
    midnight_us = start_of_day_us(day)
    duration_us = steps.end.time_us - steps.start.time_us
    begin = np.clip((midnight_us - steps.start.time_us) / duration_us, 0, 1)
    span = np.clip((midnight_us + MICROSECONDS_PER_DAY - steps.start.time_us) / duration_us, 0, 1) - begin
    count = np.maximum(np.ceil(steps.distance_nm * span / piece_nm), span > 0).astype(np.int64)
    step = np.repeat(np.arange(len(count)), count)
    share = span[step] / count[step]
    number = np.arange(len(step)) - (np.cumsum(count) - count)[step]
    lat1, lon1, lat2, lon2 = (values[step] for end in (steps.start, steps.end) for values in (end.lat, end.lon))
    lat, lon = along_great_circle(lat1, lon1, lat2, lon2, begin[step] + (number + 0.5) * share, steps.distance_nm[step])
    return Pieces(step, lat, lon, share)


def _summed(rows: pa.Table) -> pa.Table:
    # One thread adds in one order, so the same input gives the same bits.
    sums = rows.group_by(_KEY, use_threads=False).aggregate([("distance_nm", "sum"), ("time_h", "sum")])
    return sums.rename_columns({"distance_nm_sum": "distance_nm", "time_h_sum": "time_h"})
