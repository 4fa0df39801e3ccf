"""POLARIS: its tables, the index along each day's tracks, and the results for ships and routes."""

from pathlib import Path

from searisk.assets.besetting.stages import DRAWS, EVENTS, LOG_COVERAGE, BesettingObservations
from searisk.assets.escort.stages import EscortRisk
from searisk.assets.ice.grids import ICE, NEEDS_ICE, IceGrids
from searisk.assets.ingest.input_stage import WholeTableInput
from searisk.assets.ingest.stages import AREAS
from searisk.assets.machinery import DerivedStage, Excerpt, Setting, Tables, some_of, warning
from searisk.assets.routes.stages import NO_ROUTES, Routes, SeasonalIce
from searisk.assets.tracks.stages import TRAVEL, VESSELS, DailyStage
from searisk.warehouse.files import sha256_of_file
from searisk.warehouse.store.manifest import Note

_BUILT_IN = Path(__file__).parents[2] / "models" / "polaris" / "polaris.toml"


class PolarisTables(WholeTableInput):
    """The study's own entries for the tables of POLARIS, in inputs/polaris.toml."""

    name = "polaris_tables"
    kind = "polaris"
    location = "polaris.toml"
    keeps_removed = False
    reader = "searisk.assets.polaris.tables:read_tables"


_REGIMES = (
    Excerpt(PolarisTables, PolarisTables.is_usable, needed="The study's own POLARIS tables were refused."),
    Excerpt(PolarisTables, lambda _: sha256_of_file(_BUILT_IN)),
    Setting("polaris.decayed", on_day=lambda settings, day: settings.polaris.is_decayed(day)),
    Tables(PolarisTables), NEEDS_ICE, ICE, AREAS, "polaris.ice_type",
)  # fmt: skip


def _lack_of_types(stage: DerivedStage) -> str | None:
    ice = stage.of(IceGrids)
    has_types = any(field.has_types for fields in ice.by_day.values() for field in fields)
    is_lacking = ice.entries and not has_types and not stage.settings.polaris.ice_type
    return "No ice input gives thickness or stages." if is_lacking else None


class DailyPolaris(DailyStage):
    """Each ship's stretches through one ice regime, with the index there for every ice class."""

    name = "daily_polaris"
    reads = (_REGIMES, TRAVEL)
    cuts_by_ship = True
    computation = "searisk.assets.polaris.daily:index_day"

    def skip_reason(self) -> str | None:
        return _lack_of_types(self) or super().skip_reason()


class PolarisExposure(DerivedStage):
    """Distance by ice class and POLARIS outcome, the voyages beyond its advice, and besettings by outcome."""

    name = "polaris_exposure"
    tables = ("polaris_exposure", "polaris_voyages", "polaris_besetting")
    reads = (
        Tables(DailyPolaris, needed=True),
        Tables(EscortRisk, "escort_episodes"),
        Tables(BesettingObservations, "besetting_events"),
        VESSELS,
        EVENTS,
        LOG_COVERAGE,
        _REGIMES,
        "seasons",
        "checks.max_unknown_ice_share",
    )  # fmt: skip
    computation = "searisk.assets.polaris.exposure:sum_days"

    def notes(self) -> list[Note]:
        charts = self.of(IceGrids).charts_without_stages()
        text = f"An earlier version read {some_of(charts)} without the stages that POLARIS needs. Put the charts back."
        return super().notes() + [warning("charts_without_stages", text)] * bool(charts)


class PolarisRoutes(DerivedStage):
    """The POLARIS outcome on each route by ice class and week or month, beside the probability of besetting."""

    name = "polaris_routes"
    reads = (
        _REGIMES,
        Tables(Routes, needed=NO_ROUTES),
        Tables(SeasonalIce, "route_days"),
        DRAWS,
        "polaris.route_period",
    )
    version = 2
    computation = "searisk.assets.polaris.routes:assess_routes"

    def skip_reason(self) -> str | None:
        return _lack_of_types(self) or super().skip_reason()
