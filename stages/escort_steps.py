"""Finding escorts in AIS, day by day."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from searisk.stages.base import DerivedStage, Output
from searisk.stages.inputs import VesselRegister
from searisk.stages.tracks import Positions, TrackSegments, TravelStage, days_around
from searisk.warehouse.files import fingerprint
from searisk.warehouse.registry import table

_SEARCH_SETTINGS = {"max_distance_nm", "min_speed_kn", "max_report_gap_min"}


class EscortVicinity(TravelStage):
    """The tracks of moving icebreakers, and of the ships that come near one."""

    name = "escort_vicinity"
    group = "escort"
    tables = ("escort_vicinity",)
    after = (Positions, TrackSegments, VesselRegister)

    def skip_reason(self) -> str | None:
        marked = pc.any(self._register["icebreaker"]).as_py()
        return super().skip_reason() or (None if marked else "The vessel register marks no ship as an icebreaker.")

    def inputs(self, key: str) -> object:
        return self.travel_inputs(key), self.digests(Positions, "track_statics", [key]), self._common_inputs

    def compute(self, key: str) -> Output:
        from searisk.traffic.escort_vicinity import day_vicinity, icebreaker_mmsis

        travel = self.travel(key)
        icebreakers = icebreaker_mmsis(self._register, self.read(Positions, "track_statics", key), travel.segments)
        return Output({"escort_vicinity": day_vicinity(travel, icebreakers, self.settings.escort)})

    @cached_property
    def _register(self) -> pa.Table:
        """Only the rows that bear on icebreakers, so that other corrections recompute no day."""
        rows = VesselRegister(self.study, self.store).rows().select(["mmsi", "imo", "icebreaker"])
        marked = rows.filter(rows["icebreaker"])
        bears = (pc.is_in(rows[name], marked[name].drop_null()) for name in ("mmsi", "imo"))
        return rows.filter(pc.or_(*bears))

    @cached_property
    def _common_inputs(self) -> object:
        return fingerprint(self._register.to_pylist()), self.settings.escort.model_dump(include=_SEARCH_SETTINGS)


class EscortSteps(DerivedStage):
    """Every few minutes: who follows in an icebreaker's track, in which order and how far apart."""

    name = "escort_steps"
    group = "escort"
    tables = ("escort_steps",)
    after = (EscortVicinity,)
    daily = parallel = True

    def keys(self) -> Sequence[str]:
        entries = self.store.manifest.entries(EscortVicinity.name)
        return sorted(day for day, entry in entries.items() if entry.parts["escort_vicinity"].rows)

    def inputs(self, key: str) -> object:
        own = self.settings.escort.model_dump(include={"max_offset_nm", "step_min", *_SEARCH_SETTINGS})
        return [self.digests(EscortVicinity, "escort_vicinity", [day]) for day in days_around(key)], own

    def compute(self, key: str) -> Output:
        from searisk.traffic.escort_steps import day_escort_steps

        parts = self.store.parts(EscortVicinity.name, "escort_vicinity", days_around(key))
        columns = table("escort_vicinity").schema.names
        fixes = (batch for part in parts for batch in self.store.read_batches(part, columns))
        return Output({"escort_steps": day_escort_steps(fixes, date.fromisoformat(key), self.settings.escort)})
