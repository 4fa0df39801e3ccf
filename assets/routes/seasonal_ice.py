"""Each season's mean ice, along the routes and on the besetting map."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from searisk.assets.derived import Output
from searisk.assets.ingest.areas import areas_of
from searisk.assets.routes.map_cells import MapCells
from searisk.assets.routes.route import IceRecord, ice_over_days, study_routes
from searisk.assets.routes.stages import SeasonalIce


def record_season(stage: SeasonalIce, key: str) -> Output:
    days, fields_of, settings = stage.ice.days_by_season[key], stage.ice.field_reader(), stage.settings.ice
    routes, cells = study_routes(stage), map_cells(stage)
    lat, lon = (np.concatenate([[], *(getattr(route, axis) for route in routes)]) for axis in ("lat", "lon"))
    on_routes = ice_over_days(fields_of, days if routes else (), lat, lon, settings)
    # A coast cell is mostly land, so the map leaves it blank.
    at_sea = settings.model_copy(update={"coast_fill_km": 0})
    on_map = ice_over_days(fields_of, days, cells.lat, cells.lon, at_sea)
    return Output({"route_ice": on_routes.to_arrow(), "map_ice": on_map.to_arrow()})


def pooled_record(stage: SeasonalIce, name: str, seasons: Sequence[str], points: int) -> "IceRecord":
    """One of the two tables, pooled over seasons."""
    return IceRecord.from_arrow(points, pa.concat_tables(stage.read(SeasonalIce, name, key) for key in seasons))


def map_cells(stage: SeasonalIce) -> MapCells:
    return MapCells.covering(stage.grid, areas_of(stage), study_routes(stage), stage.with_other)
