"""What the daily stages that look up sea ice share."""

from datetime import date
from functools import cached_property

from searisk.stages.base import DerivedStage
from searisk.stages.ice_grids import IceGrids
from searisk.traffic.ice_lookup import FieldsOfDay, days_consulted


class DailyIceStage(DerivedStage):
    daily = parallel = True

    def ice_digests(self, key: str) -> list[list[str]]:
        """Of the day's ice, and of the days that may stand in for it."""
        return self.ice.digests(days_consulted(date.fromisoformat(key), self.settings.ice))

    @cached_property
    def ice(self) -> IceGrids:
        return IceGrids(self.study, self.store)

    @cached_property
    def fields_of(self) -> FieldsOfDay:
        return self.ice.field_reader()
