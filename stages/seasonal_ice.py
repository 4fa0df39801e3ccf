"""Each season's mean ice, along the routes and on the besetting map."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING

import pyarrow as pa

from searisk.stages.base import DerivedStage, Output
from searisk.stages.besetting_fit import BesettingProbability
from searisk.stages.ice_grids import IceGrids
from searisk.stages.inputs import StudyAreas
from searisk.stages.model_inputs import Routes
from searisk.warehouse.ice_field import Grid

if TYPE_CHECKING:
    from searisk.traffic.besetting_map import MapCells
    from searisk.traffic.routes import IceRecord, Route


class SeasonalIce(DerivedStage):
    """The ice of each season and year, along the routes and on the cells of the map."""

    name = "seasonal_ice"
    group = "besetting"
    tables = ("route_ice", "map_ice")
    after = (IceGrids, Routes, StudyAreas, BesettingProbability)

    def keys(self) -> Sequence[str]:
        return [] if self.skip_reason() else sorted(self.ice.days_by_season)

    def skip_reason(self) -> str | None:
        if not self.ice.entries:
            return "There is no sea ice in inputs/ice."
        wanted = any(self.store.manifest.entries(stage.name) for stage in (Routes, BesettingProbability))
        return None if wanted else "There is no besetting fit, and no inputs/routes.geojson."

    def inputs(self, key: str) -> object:
        days = self.ice.days_by_season[key]
        return days[0].isoformat(), self.ice.digests(days), self._places

    def compute(self, key: str) -> Output:
        import numpy as np

        from searisk.traffic.routes import ice_over_days

        days, fields_of, settings = self.ice.days_by_season[key], self.ice.field_reader(), self.settings.ice
        lat, lon = (np.concatenate([[], *(getattr(route, axis) for route in self.routes)]) for axis in ("lat", "lon"))
        on_routes = ice_over_days(fields_of, days if self.routes else (), lat, lon, settings)
        # A coast cell is mostly land, so the map leaves it blank.
        at_sea = settings.model_copy(update={"coast_fill_km": 0})
        on_map = ice_over_days(fields_of, days, self.cells.lat, self.cells.lon, at_sea)
        return Output({"route_ice": on_routes.to_arrow(), "map_ice": on_map.to_arrow()})

    def record(self, name: str, seasons: Sequence[str], points: int) -> "IceRecord":
        """One of the two tables, pooled over seasons."""
        from searisk.traffic.routes import IceRecord

        return IceRecord.from_arrow(points, pa.concat_tables(self.read(SeasonalIce, name, key) for key in seasons))

    @property
    def years_by_season(self) -> dict[str, list[str]]:
        """Such as `spring` with `2016-spring` and `2017-spring`."""
        found = defaultdict(list)
        for key in self.keys():
            found[key[5:]].append(key)
        return {name: found[name] for name in self.settings.seasons if name in found}

    @cached_property
    def ice(self) -> IceGrids:
        return IceGrids(self.study, self.store)

    @cached_property
    def routes(self) -> list["Route"]:
        return Routes(self.study, self.store).routes()

    @cached_property
    def cells(self) -> "MapCells":
        from searisk.traffic.besetting_map import MapCells

        return MapCells.covering(self._grid, StudyAreas(self.study, self.store).lookup(), self.routes, self._with_other)

    @cached_property
    def _places(self) -> object:
        shapes = [stage(self.study, self.store).digests() for stage in (Routes, StudyAreas)]
        return shapes, asdict(self._grid), self._with_other, self.settings.ice.model_dump()

    @cached_property
    def _grid(self) -> Grid:
        """The one that most days have."""
        days = Counter(grid for _, grids in sorted(self.ice.by_day.items()) for grid, *_ in grids)
        return days.most_common(1)[0][0]

    @property
    def _with_other(self) -> bool:
        return "other" in (self.settings.besetting.log_areas or ())
