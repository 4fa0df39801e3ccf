"""Each season's mean ice, along the routes and on the besetting map."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date

import numpy as np
import polars as pl

from searisk.assets.ice.grids import FIELDS
from searisk.assets.ingest.areas import areas_of
from searisk.assets.machinery import Given, Output
from searisk.assets.routes.map_cells import MapCells
from searisk.assets.routes.route import IceRecord, ice_over_days, study_routes
from searisk.assets.routes.stages import EVENTS_IN_NO_AREA, USUAL_GRID, SeasonalIce
from searisk.assets.routes.voyages import runs_of
from searisk.traffic.ice_lookup import IceSample
from searisk.warehouse.ice_field import Grid


def record_season(given: Given) -> Output:
    (days, fields_of), grid, settings = given.value(FIELDS), given.value(USUAL_GRID), given.settings.ice
    routes, cells = study_routes(given), map_cells(given, grid)
    lat, lon = (np.concatenate([[], *(getattr(route, axis) for route in routes)]) for axis in ("lat", "lon"))
    areas, runs = [areas_of(given).name_at(route.lat, route.lon) for route in routes], []

    def keep_runs(day: date, ice: IceSample) -> None:
        classes = np.split(ice.concentration_class, np.cumsum([len(route.lat) for route in routes])[:-1])
        for route, area, own in zip(routes, areas, classes, strict=True):
            runs.append(runs_of(route, area, own).with_columns(route=pl.lit(route.name), day=day))

    on_routes = ice_over_days(fields_of, days if routes else (), lat, lon, settings, keep_runs)
    # A coast cell is mostly land, so the map leaves it blank.
    at_sea = settings.model_copy(update={"coast_fill_km": 0})
    on_map = ice_over_days(fields_of, days, cells.lat, cells.lon, at_sea)
    return Output(
        {
            "route_ice": on_routes.to_arrow(),
            "map_ice": on_map.to_arrow(),
            "route_days": pl.concat(runs or [pl.DataFrame()]),
        },
        facts={"days": len(days), "grid": asdict(grid)},
    )


def pooled_record(given: Given, name: str, seasons: Sequence[str], points: int) -> "IceRecord":
    """One of the two tables, pooled over seasons."""
    return IceRecord.from_arrow(points, given.rows(name, seasons))


def years_by_season(given: Given) -> dict[str, list[str]]:
    """Such as `spring` with `2016-spring` and `2017-spring`."""
    years = {name: [key for key in given.facts(SeasonalIce) if key[5:] == name] for name in given.settings.seasons}
    return {name: keys for name, keys in years.items() if keys}


def map_cells(given: Given, grid: Grid) -> MapCells:
    with_other = "other" in (given.settings.besetting.log_areas or ())
    places = [(route.lat, route.lon) for route in study_routes(given)]
    places += [(np.array([lat]), np.array([lon])) for lat, lon in given.value(EVENTS_IN_NO_AREA)]
    return MapCells.covering(grid, areas_of(given), places, with_other)
