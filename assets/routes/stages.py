"""The routes, each season's mean ice, and the risk of besetting in it."""

from collections import Counter
from collections.abc import Sequence

from searisk.assets.besetting.stages import CLASS_DRAWS, DRAWS, BesettingObservations, BesettingProbability, EventLog
from searisk.assets.ice.grids import ICE, NEEDS_ICE, IceGrids
from searisk.assets.ingest.input_stage import GisInput
from searisk.assets.ingest.stages import AREAS
from searisk.assets.machinery import DerivedStage, Excerpt, Facts, Tables
from searisk.warehouse.ice_field import Grid


class Routes(GisInput):
    """The lines of inputs/routes.geojson."""

    name = kind = "routes"
    tables = ("route_points",)
    location = "routes.geojson"
    reader = "searisk.readers.geo.routes:read_routes"
    version = 2
    row_name = "lines"


def _usual_grid(grids: IceGrids) -> Grid:
    return Counter(field.grid for _, fields in sorted(grids.by_day.items()) for field in fields).most_common(1)[0][0]


def _events_in_no_area(data: BesettingObservations) -> list[tuple[float, float]]:
    """To half a degree, so that most new events leave the map as it is."""
    events = data.output("besetting_events").to_pylist()
    own = (one for one in events if (one["status"], one["area"]) == ("used", "other"))
    return sorted({(round(2 * one["lat"]) / 2, round(2 * one["lon"]) / 2) for one in own})


EVENTS_IN_NO_AREA = Excerpt(BesettingObservations, _events_in_no_area)
HAS_LOG = Excerpt(EventLog, lambda log: bool(log.entries))
NO_ROUTES = "There is no inputs/routes.geojson."
USUAL_GRID = Excerpt(IceGrids, _usual_grid)
_HAS_FIT = Excerpt(BesettingProbability, lambda fit: bool(fit.entries))
_PLACES = (Tables(Routes), AREAS, EVENTS_IN_NO_AREA, "ice.piece_nm", "besetting.log_areas", "seasons")


class SeasonalIce(DerivedStage):
    """The ice of each season and year, along the routes and on the cells of the map."""

    name = "seasonal_ice"
    tables = ("route_ice", "map_ice", "route_days")
    reads = (NEEDS_ICE, ICE, USUAL_GRID, _PLACES, _HAS_FIT)
    version = 2
    computation = "searisk.assets.routes.seasonal_ice:record_season"

    def wanted_keys(self) -> Sequence[str]:
        return sorted(self.of(IceGrids).days_by_season)

    def skip_reason(self) -> str | None:
        is_wanted = bool(self.given.parts("routes")) or self.given.value(_HAS_FIT)
        return super().skip_reason() or (
            None if is_wanted else "There is no besetting fit, and no inputs/routes.geojson."
        )


class RouteRisk(DerivedStage):
    """The probability of besetting on each route, by category and season (Vanhatalo et al. 2021, Fig. 6)."""

    name = "route_risk"
    tables = ("route_risk", "route_risk_by_year", "route_profile")
    reads = (
        Tables(Routes, needed=NO_ROUTES),
        Tables(SeasonalIce, "route_ice", needed=True),
        Facts(SeasonalIce),
        DRAWS,
        HAS_LOG,
        _PLACES,
    )  # fmt: skip
    version = 2
    computation = "searisk.assets.routes.risk:assess_routes"
    release_files = "searisk.assets.routes.risk:write_profiles"


class RouteCalendar(DerivedStage):
    """The probability of besetting on each route week by week, and the dates on which the route opens and closes."""

    name = "route_calendar"
    tables = ("route_calendar", "route_openings")
    reads = (
        Tables(Routes, needed=NO_ROUTES),
        Tables(SeasonalIce, "route_days", needed=True),
        DRAWS,
        CLASS_DRAWS,
        "ice.piece_nm",
        "besetting.max_probability",
    )  # fmt: skip
    computation = "searisk.assets.routes.calendar:make_calendar"


class BesettingMap(DerivedStage):
    """Besettings per 1,000 NM on the ice grid, by category and season."""

    name = "besetting_map"
    reads = (Tables(SeasonalIce, "map_ice", needed=True), Facts(SeasonalIce), DRAWS, HAS_LOG, _PLACES)
    computation = "searisk.assets.routes.risk:map_rates"
    release_files = "searisk.assets.routes.risk:write_map"
