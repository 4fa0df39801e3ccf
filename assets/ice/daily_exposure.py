"""One day's distance and time by ship, area and ice."""

import pyarrow as pa

from searisk.assets.ice.grids import FIELDS
from searisk.assets.ingest.areas import areas_of
from searisk.assets.machinery import Given, Output
from searisk.assets.tracks.travel import by_ship
from searisk.traffic.areas import Areas
from searisk.traffic.ice_lookup import BASES, sample_ice
from searisk.traffic.pieces import cut_into_pieces
from searisk.traffic.travel import DayTravel
from searisk.warehouse.ice_field import FieldsOfDay
from searisk.warehouse.settings.study import Settings

_KEY = ["ship", "area", "concentration_class", "in_ice", "basis"]


def measure_day(given: Given) -> Output:
    return Output({"daily_exposure": by_ship(given, _measure)})


def _measure(given: Given, travel: DayTravel) -> pa.Table:
    return day_exposure(travel, areas_of(given), given.value(FIELDS).of_day, given.settings)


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


def _summed(rows: pa.Table) -> pa.Table:
    # One thread adds in one order, so the same input gives the same bits.
    sums = rows.group_by(_KEY, use_threads=False).aggregate([("distance_nm", "sum"), ("time_h", "sum")])
    return sums.rename_columns({"distance_nm_sum": "distance_nm", "time_h_sum": "time_h"})
