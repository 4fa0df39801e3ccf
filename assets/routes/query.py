"""One route for one ship, from a study's store."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path

import numpy as np

from searisk.assets.besetting.fit import posterior_of, posteriors_by_class
from searisk.assets.besetting.stages import CLASS_DRAWS, DRAWS, BesettingByIceClass, BesettingProbability
from searisk.assets.ice.grids import IceGrids
from searisk.assets.ingest.areas import areas_of
from searisk.assets.ingest.stages import AREAS
from searisk.assets.machinery import Given, Tables, read_study, some_of
from searisk.assets.routes.route import Route, ice_on_voyage, ice_over_days, routes_of, study_routes
from searisk.assets.routes.route_in_ice import RouteInIce
from searisk.assets.routes.stages import Routes
from searisk.models.besetting.ice_classes import CATEGORIES, identify_ice_class
from searisk.models.besetting.posterior import Posterior
from searisk.readers.geo.routes import read_routes
from searisk.warehouse.errors import RefusedFileError, SeariskError, UsageError
from searisk.warehouse.store import Store
from searisk.warehouse.study import Study


@dataclass(frozen=True)
class RouteQuery:
    study: Study
    store: Store
    use_preset: bool
    ice_class: str | None = None
    """Its own rates count where the study has fitted them."""

    @cached_property
    def _given(self) -> Given:
        return read_study(self.study, self.store, Tables(Routes), AREAS, DRAWS, CLASS_DRAWS, "ice")

    def category(self, ice_class: str) -> str:
        category = identify_ice_class(ice_class, self.study.settings.vessels.categories).category
        if category not in CATEGORIES:
            raise UsageError(f"`{ice_class}` is not an ice class that searisk knows. Give --category A, B or C.")
        return category

    def routes(self, name_or_file: str) -> list[Route]:
        known = study_routes(self._given)
        if named := [route for route in known if route.name == name_or_file]:
            return named
        if not Path(name_or_file).is_file():
            names = some_of([route.name for route in known], 10) or "none"
            raise UsageError(f"`{name_or_file}` is no file and no route of the study, whose routes are: {names}.")
        try:
            return routes_of(read_routes(Path(name_or_file)).pieces["route_points"], self.study.settings.ice.piece_nm)
        except RefusedFileError as error:
            raise SeariskError(f"{name_or_file} was refused: {error}.") from error

    def in_season(self, route: Route, season: str) -> RouteInIce:
        """`spring` pools all years, and `2016-spring` is one."""
        ice = self._ice()
        by_season = ice.days_by_season
        if not (days := [day for key in sorted(by_season) if season in (key, key[5:]) for day in by_season[key]]):
            seasons: Sequence[str] = [*dict.fromkeys(key[5:] for key in sorted(by_season)), *sorted(by_season)]
            raise UsageError(f"The study has no ice for `{season}`. It has ice for {some_of(seasons, 16)}.")
        record = ice_over_days(ice.fields_of, days, route.lat, route.lon, self.study.settings.ice)
        return RouteInIce(route, record, areas_of(self._given), self._posterior())

    def on_voyage(self, route: Route, departure: datetime, speed_kn: float) -> RouteInIce:
        record = ice_on_voyage(self._ice().fields_of, route, departure, speed_kn, self.study.settings.ice)
        if not np.any(record.days):
            raise SeariskError(
                f"The study has no ice along `{route.name}` for a departure on {departure:%Y-%m-%d}. "
                "For a voyage in the future, use --season."
            )
        return RouteInIce(route, record, areas_of(self._given), self._posterior())

    def _ice(self) -> IceGrids:
        ice = IceGrids(self.study, self.store)
        if not ice.entries:
            raise SeariskError("The study has no sea ice. Put grids into inputs/ice, and use `searisk run`.")
        return ice

    def _posterior(self) -> Posterior:
        if self.use_preset:
            return Posterior.preset()
        fits = (stage(self.study, self.store) for stage in (BesettingProbability, BesettingByIceClass))
        if failed := [result.message for fit in fits for result in fit.check_results().values() if not result.passed]:
            raise SeariskError(f"The study's fit failed its checks; mend it, or use --preset. {failed[0]}")
        return self.own_rates or posterior_of(self._given)

    @cached_property
    def own_rates(self) -> Posterior | None:
        """Those of the ship's ice class."""
        name, category = identify_ice_class(self.ice_class, self.study.settings.vessels.categories)
        return None if self.use_preset else posteriors_by_class(self._given).get((category, name or ""))
