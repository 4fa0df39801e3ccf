"""The routes, each season's mean ice, and the risk of besetting in it."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property

from searisk.assets.besetting.stages import BesettingProbability
from searisk.assets.derived import DerivedStage
from searisk.assets.ice.grids import IceGrids
from searisk.assets.ice.stages import IceStage
from searisk.assets.ingest.input_stage import GIS_SUFFIXES, WholeTableInput
from searisk.assets.ingest.stages import StudyAreas
from searisk.warehouse.ice_field import Grid


class Routes(WholeTableInput):
    """The lines of inputs/routes.geojson."""

    name = kind = "routes"
    tables = ("route_points",)
    location = "routes.geojson"
    reader = "searisk.readers.geo.routes:read_routes"
    other_suffixes = GIS_SUFFIXES
    keeps_removed = False
    row_name = "lines"


class SeasonalIce(IceStage):
    """The ice of each season and year, along the routes and on the cells of the map."""

    name = "seasonal_ice"
    tables = ("route_ice", "map_ice")
    after = (IceGrids, Routes, StudyAreas, BesettingProbability)
    computation = "searisk.assets.routes.seasonal_ice:record_season"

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

    @property
    def years_by_season(self) -> dict[str, list[str]]:
        """Such as `spring` with `2016-spring` and `2017-spring`."""
        found = defaultdict(list)
        for key in self.keys():
            found[key[5:]].append(key)
        return {name: found[name] for name in self.settings.seasons if name in found}

    @cached_property
    def _places(self) -> object:
        shapes = [self.of(stage).digests() for stage in (Routes, StudyAreas)]
        return shapes, asdict(self.grid), self.with_other, self.settings.ice.model_dump()

    @cached_property
    def grid(self) -> Grid:
        """The one that most days have."""
        days = Counter(grid for _, grids in sorted(self.ice.by_day.items()) for grid, *_ in grids)
        return days.most_common(1)[0][0]

    @property
    def with_other(self) -> bool:
        return "other" in (self.settings.besetting.log_areas or ())


class UnderSeasonalIce(DerivedStage):
    after = (SeasonalIce, BesettingProbability, Routes, StudyAreas)

    def skip_reason(self) -> str | None:
        return self.seasonal.skip_reason()

    def inputs(self, key: str) -> object:
        return (
            {season: entry.fingerprint for season, entry in sorted(self.seasonal.entries.items())},
            self.digests(BesettingProbability, "besetting_draws"),
            self.settings.seasons,
        )

    @cached_property
    def seasonal(self) -> SeasonalIce:
        return self.of(SeasonalIce)


class RouteRisk(UnderSeasonalIce):
    """The probability of besetting on each route, by category and season (Vanhatalo et al. 2021, Fig. 6)."""

    name = "route_risk"
    tables = ("route_risk", "route_risk_by_year", "route_profile")
    computation = "searisk.assets.routes.risk:assess_routes"
    release_files = "searisk.assets.routes.risk:write_profiles"

    def skip_reason(self) -> str | None:
        return (
            super().skip_reason() if self.store.manifest.entries(Routes.name) else "There is no inputs/routes.geojson."
        )


class BesettingMap(UnderSeasonalIce):
    """Besettings per 1,000 NM on the ice grid, by category and season."""

    name = "besetting_map"
    tables = ("besetting_map",)
    computation = "searisk.assets.routes.risk:map_rates"
    release_files = "searisk.assets.routes.risk:write_map"
