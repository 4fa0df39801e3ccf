"""POLARIS: its tables, the index along each day's tracks, and the results for ships and routes."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property
from pathlib import Path

from searisk.assets.besetting.stages import BesettingObservations, BesettingProbability, EventLog, EventReview
from searisk.assets.escort.stages import EscortRisk
from searisk.assets.ice.grids import IceGrids
from searisk.assets.ice.stages import DailyIceStage, IceStage
from searisk.assets.ingest.input_stage import WholeTableInput
from searisk.assets.ingest.stages import StudyAreas
from searisk.assets.notes import some_of, warning
from searisk.assets.routes.stages import Routes
from searisk.assets.tracks.stages import Positions, TrackSegments, TravelStage, Vessels
from searisk.warehouse.files import fingerprint, sha256_of_file
from searisk.warehouse.store.manifest import Note

_BUILT_IN = Path(__file__).parents[2] / "models" / "polaris" / "polaris.toml"


class PolarisTables(WholeTableInput):
    """The study's own entries for the tables of POLARIS, in inputs/polaris.toml."""

    name = "polaris_tables"
    tables = ("polaris_tables",)
    kind = "polaris"
    location = "polaris.toml"
    keeps_removed = False
    reader = "searisk.assets.polaris.tables:read_tables"


class PolarisStage(IceStage):
    def lack_of_types(self) -> str | None:
        own = self.of(PolarisTables)
        if own.records and not own.parts:
            return "The study's own POLARIS tables were refused."
        if not self.ice.entries:
            return "There is no sea ice in inputs/ice."
        has_types = any(field.has_types for fields in self.ice.by_day.values() for field in fields)
        return None if has_types or self.settings.polaris.ice_type else "No ice input gives thickness or stages."

    def rules_of(self, day: str) -> object:
        return self._rules, self.settings.polaris.is_decayed(date.fromisoformat(day))

    @cached_property
    def _rules(self) -> str:
        digests = [self.of(stage).digests() for stage in (PolarisTables, StudyAreas)]
        return fingerprint(
            [sha256_of_file(_BUILT_IN), digests, self.settings.ice.model_dump(), self.settings.polaris.ice_type]
        )


class DailyPolaris(TravelStage, PolarisStage, DailyIceStage):
    """Each ship's stretches through one ice regime, with the index there for every ice class."""

    name = "daily_polaris"
    tables = ("daily_polaris",)
    after = (Positions, TrackSegments, IceGrids, StudyAreas, PolarisTables)
    cuts_by_ship = True
    computation = "searisk.assets.polaris.daily:index_day"

    def skip_reason(self) -> str | None:
        return self.lack_of_types() or super().skip_reason()

    def inputs(self, key: str) -> object:
        return self.travel_inputs(key), self.ice_digests(key), self.rules_of(key)


class PolarisExposure(PolarisStage):
    """Distance by ice class and POLARIS outcome, the voyages beyond its advice, and besettings by outcome."""

    name = "polaris_exposure"
    tables = ("polaris_exposure", "polaris_voyages", "polaris_besetting")
    after = (DailyPolaris, Vessels, EscortRisk, BesettingObservations, EventLog, EventReview, IceGrids, PolarisTables)
    computation = "searisk.assets.polaris.exposure:sum_days"

    def skip_reason(self) -> str | None:
        return self.of(DailyPolaris).skip_reason()

    def inputs(self, key: str) -> object:
        observed = self.of(BesettingObservations).entries.values()
        return (
            self.digests(DailyPolaris, "daily_polaris"),
            self.digests(Vessels, "vessels"),
            self.digests(EscortRisk, "escort_episodes"),
            [entry.fingerprint for entry in observed],
            self._rules,
            self.settings.model_dump(include={"seasons", "polaris"}),
        )

    def notes(self) -> list[Note]:
        charts = self.ice.charts_without_stages()
        text = f"An earlier version read {some_of(charts)} without the stages that POLARIS needs. Put the charts back."
        return super().notes() + [warning("charts_without_stages", text)] * bool(charts)


class PolarisRoutes(PolarisStage):
    """The POLARIS outcome on each route by ice class and week or month, beside the probability of besetting."""

    name = "polaris_routes"
    tables = ("polaris_routes",)
    after = (IceGrids, Routes, StudyAreas, PolarisTables, BesettingProbability)
    computation = "searisk.assets.polaris.routes:assess_routes"

    def skip_reason(self) -> str | None:
        return self.lack_of_types() or (None if self.of(Routes).entries else "There is no inputs/routes.geojson.")

    def inputs(self, key: str) -> object:
        draws = self.digests(BesettingProbability, "besetting_draws")
        return self.inputs_of(sorted(self.ice.by_day)), draws, self.settings.polaris.route_period

    def inputs_of(self, days: Sequence[str]) -> object:
        ice = self.ice.digests(list(map(date.fromisoformat, days)))
        return self.version, days, ice, list(map(self.rules_of, days)), self.of(Routes).digests()
