"""The route network, and the passages on its legs, day by day."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

import pyarrow as pa

from searisk.stages.base import Output
from searisk.stages.daily_ice import DailyIceStage
from searisk.stages.ice_grids import IceGrids
from searisk.stages.inputs import RouteNetwork
from searisk.stages.tracks import Positions, TrackSegments, TravelStage, days_around

if TYPE_CHECKING:
    from searisk.models.collision.network import Network
    from searisk.traffic.nearby import Vicinity

NO_NETWORK = "There is no route network in inputs/network.geojson. `searisk network suggest` draws one."


class GateCrossings(TravelStage):
    """Where and when each ship crosses the three gates of each leg, and how much AIS lies near the network."""

    name = "gate_crossings"
    group = "collision"
    tables = ("gate_crossings", "daily_histograms")
    after = (Positions, TrackSegments, RouteNetwork)

    def skip_reason(self) -> str | None:
        if not self._input.digests():
            return NO_NETWORK
        return super().skip_reason()

    def inputs(self, key: str) -> object:
        return self.travel_inputs(key), self._network_digests, self.settings.network.near_nm

    def compute(self, key: str) -> Output:
        from searisk.traffic.gates import Gates, gate_crossings
        from searisk.traffic.nearby import nearby_traffic

        travel = self.travel(key)
        gates = [Gates(leg) for leg in self._input.network.legs]
        histograms, coverage = nearby_traffic(travel, self._vicinity, self.settings.ais)
        tables = {"gate_crossings": gate_crossings(travel, gates, self.settings.ais), "daily_histograms": histograms}
        return Output(tables, facts=coverage)

    @cached_property
    def _input(self) -> RouteNetwork:
        return RouteNetwork(self.study, self.store)

    @cached_property
    def _network_digests(self) -> list[str]:
        return self._input.digests()

    @cached_property
    def _vicinity(self) -> "Vicinity":
        from searisk.traffic.nearby import Vicinity

        return Vicinity(self._input.network, self.settings.network.near_nm)


class LegPassages(DailyIceStage):
    """Passages by the two-of-three-gates and course rules, the ships that they turn away, and ice on the network."""

    name = "leg_passages"
    group = "collision"
    tables = ("leg_passages",)
    after = (GateCrossings, IceGrids)

    def keys(self) -> Sequence[str]:
        return sorted(self.store.manifest.entries(GateCrossings.name))

    def inputs(self, key: str) -> object:
        return (
            [self.digests(GateCrossings, "gate_crossings", [day]) for day in days_around(key)],
            self.ice_digests(key),
            self._common_inputs,
        )

    def compute(self, key: str) -> Output:
        import polars as pl

        from searisk.traffic.network_days import ice_share
        from searisk.traffic.passages import find_passages

        day, settings = date.fromisoformat(key), self.settings.network
        crossings = pl.DataFrame(
            pa.concat_tables(self.read(GateCrossings, "gate_crossings", one) for one in days_around(key))
        )
        # A neighbouring day may still be that of an earlier network; this day then follows it again.
        crossings = crossings.filter(pl.col("leg") < len(self._network.legs))
        visits = find_passages(crossings, self._network, settings.course_tolerance_deg).filter(day=day)
        facts = {
            "passages": len(visits.filter(status="counted")),
            "ice_share": ice_share(self._network, day, self.fields_of, settings.ice_percent, self.settings.ice),
        }
        return Output({"leg_passages": visits.to_arrow()}, facts=facts)

    @cached_property
    def _common_inputs(self) -> object:
        own = self.settings.network.model_dump(include={"course_tolerance_deg", "ice_percent"})
        return RouteNetwork(self.study, self.store).digests(), own, self.settings.ice.model_dump()

    @cached_property
    def _network(self) -> "Network":
        return RouteNetwork(self.study, self.store).network
