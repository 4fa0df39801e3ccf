"""The inputs of the escort model, the search for escorts day by day, and their risk."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from searisk.assets.derived import DerivedStage
from searisk.assets.ice.grids import IceGrids
from searisk.assets.ingest.input_stage import WholeTableInput
from searisk.assets.ingest.stages import StudyAreas, VesselRegister
from searisk.assets.tracks.stages import Positions, TrackSegments, TravelStage, Vessels
from searisk.warehouse.files import fingerprint
from searisk.warehouse.ice_field import days_consulted
from searisk.warehouse.seasons import days_around

_SEARCH_SETTINGS = {"max_distance_nm", "min_speed_kn", "max_report_gap_min"}


class Weather(WholeTableInput):
    """Wind, current and visibility for the escorts, from inputs/weather.csv."""

    name = kind = "weather"
    tables = ("weather",)
    location = "weather.csv"
    reader = "searisk.readers.tables.waypoints:read_weather"
    other_suffixes = (".xlsx",)

    def read_settings(self, path: Path) -> object:
        return self.settings.escort.date_order

    def reader_options(self, scratch: Path, origin: Path) -> tuple[object, ...]:
        return (self.settings.escort.date_order,)


class EscortNetwork(WholeTableInput):
    """The study's own escort network, in inputs/escort_model.xdsl."""

    name = "escort_network"
    tables = ("escort_network",)
    kind = "escort_model"
    location = "escort_model.xdsl"
    other_suffixes = (".toml", ".net", ".bif")
    keeps_removed = False
    row_name = "nodes"
    reader = "searisk.assets.escort.network:read_escort_network"


class EscortVicinity(TravelStage):
    """The tracks of moving icebreakers, and of the ships that come near one."""

    name = "escort_vicinity"
    tables = ("escort_vicinity",)
    after = (Positions, TrackSegments, VesselRegister)
    computation = "searisk.assets.escort.vicinity:find_vicinity"

    def skip_reason(self) -> str | None:
        marked = pc.any(self.register["icebreaker"]).as_py()
        return super().skip_reason() or (None if marked else "The vessel register marks no ship as an icebreaker.")

    def inputs(self, key: str) -> object:
        return self.travel_inputs(key), self.digests(Positions, "track_statics", [key]), self._common_inputs

    @cached_property
    def register(self) -> pa.Table:
        """Only the rows that bear on icebreakers, so that other corrections recompute no day."""
        rows = self.of(VesselRegister).rows().select(["mmsi", "imo", "icebreaker"])
        marked = rows.filter(rows["icebreaker"])
        bears = (pc.is_in(rows[name], marked[name].drop_null()) for name in ("mmsi", "imo"))
        return rows.filter(pc.or_(*bears))

    @cached_property
    def _common_inputs(self) -> object:
        return fingerprint(self.register.to_pylist()), self.settings.escort.model_dump(include=_SEARCH_SETTINGS)


class EscortSteps(DerivedStage):
    """Every few minutes: who follows in an icebreaker's track, in which order and how far apart."""

    name = "escort_steps"
    tables = ("escort_steps",)
    after = (EscortVicinity,)
    daily = parallel = True
    computation = "searisk.assets.escort.steps:find_steps"

    def keys(self) -> Sequence[str]:
        entries = self.store.manifest.entries(EscortVicinity.name)
        return sorted(day for day, entry in entries.items() if entry.parts["escort_vicinity"].rows)

    def inputs(self, key: str) -> object:
        own = self.settings.escort.model_dump(include={"max_offset_nm", "step_min", *_SEARCH_SETTINGS})
        return [self.digests(EscortVicinity, "escort_vicinity", [day]) for day in days_around(key)], own


class EscortRisk(DerivedStage):
    """Episodes of escort, with the levels of besetting and collision at each step (Xu and Kim 2024)."""

    name = "escort_episodes"
    tables = (
        "escort_episodes", "escort_timeline", "escort_summary", "escort_risk_curve", "escort_distance_advice",
        "escort_sensitivity", "escort_parameters", "escort_uncertainty",
    )  # fmt: skip
    after = (EscortSteps, Vessels, IceGrids, StudyAreas, Weather, EscortNetwork)
    version = 3
    computation = "searisk.assets.escort.risk:assess_escorts"
    release_files = "searisk.assets.escort.network:write_escort_network"

    def skip_reason(self) -> str | None:
        own = self.of(EscortNetwork)
        if own.records and not own.parts:
            return "The study's own escort network was refused."
        return None if self.store.manifest.entries(EscortVicinity.name) else "No escorts were sought."

    def inputs(self, key: str) -> object:
        days = [
            day
            for day, entry in sorted(self.store.manifest.entries(EscortSteps.name).items())
            if entry.parts["escort_steps"].rows
        ]
        ice = self.of(IceGrids)
        return (
            self.digests(EscortSteps, "escort_steps"),
            self.digests(Vessels, "vessels"),
            [ice.digests(days_consulted(date.fromisoformat(day), self.settings.ice)) for day in days],
            [self.of(stage).digests() for stage in (StudyAreas, Weather, EscortNetwork)],
            self.settings.model_dump(include={"escort", "ice", "seasons"}),
        )
