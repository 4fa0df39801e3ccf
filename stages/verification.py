"""Tests A, B and C of the study's route network."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from searisk.stages.base import DerivedStage, Output, info, warning
from searisk.stages.inputs import RouteNetwork
from searisk.stages.leg_traffic import LegTraffic
from searisk.stages.network import GateCrossings
from searisk.stages.tracks import Positions, TrackSegments, days_around
from searisk.stages.vessels import Vessels
from searisk.traffic.travel import DayTravel
from searisk.warehouse.gis import write_lines
from searisk.warehouse.progress import track

if TYPE_CHECKING:
    from searisk.models.collision.drawing import Line


class NetworkVerification(DerivedStage):
    """Whether legs are missing, too narrow or too long, and the network that follows (Mazurek et al. 2022)."""

    name = "network_verification"
    group = "collision"
    tables = ("verification_stages", "verification_relevance", "verification_steps", "verified_network")
    after = (Positions, TrackSegments, RouteNetwork, LegTraffic, Vessels)

    def skip_reason(self) -> str | None:
        return self.obstacle() if self.settings.verification.enabled else "It is not enabled under [verification]."

    def obstacle(self) -> str | None:
        if not self.digests(LegTraffic, "network_days"):
            return "There is no AIS on a route network."
        return None if self._days() else "No day has AIS in use near the network."

    def inputs(self, key: str) -> object:
        crossings, days = GateCrossings(self.study, self.store), self._days()
        return (
            [crossings.travel_inputs(day) for day in self._with_neighbours(days)],
            days,
            RouteNetwork(self.study, self.store).digests(),
            self.digests(Vessels, "vessels"),
            self.settings.model_dump(include={"verification", "network"}),
            self.settings.collision.model_dump(exclude={"scenarios", "groups", "resamples", "seed"}),
        )

    def compute(self, key: str) -> Output:
        import polars as pl

        from searisk.models.collision.drawing import draw_network, lines_of
        from searisk.models.collision.ship_types import classify_ships
        from searisk.traffic.recount import Recount
        from searisk.traffic.verification import Verification

        snap_m, days = self.settings.network.snap_m, self._days()
        drawn = lines_of(RouteNetwork(self.study, self.store).network)
        found = self._missed_lines(drawn, days) if self.settings.verification.find_legs else []
        usual = [line for line in drawn if not line.sparse]
        base, extended = draw_network(usual, snap_m).legs if usual else (), draw_network([*drawn, *found], snap_m).legs
        ships = classify_ships(pl.DataFrame(self.read(Vessels, "vessels")))
        travels = self._travels(self._with_neighbours(days), "gates")
        recount = Recount([*base, *extended], travels, pl.Series(days).str.to_date(), ships, self.settings)
        tables = Verification(
            base, extended, (line.name for line in found), recount, self.settings.verification
        ).tables()
        first, *_, last = tables["verification_stages"].to_dicts()
        is_large = (
            abs(last["frequency_per_year"] - first["frequency_per_year"])
            > self.settings.verification.criterion * first["frequency_per_year"]
        )
        message = (
            f"On {len(days)} days of AIS, verification takes the network from {first['legs']} legs and "
            f"{first['frequency_per_year']:.3g} collisions a year to {last['legs']} and "
            f"{last['frequency_per_year']:.3g}. All other figures are for the network as drawn; to use the verified "
            "one, copy verified_network.geojson to inputs/network.geojson."
        )
        return Output(tables, notes=[warning(message) if is_large else info(message)])

    def write_files(self, folder: Path, tables: Mapping[str, pa.Table]) -> None:
        write_lines(folder / "verified_network.geojson", tables["verified_network"].to_pylist())

    def _missed_lines(self, drawn: Sequence["Line"], days: Sequence[str]) -> list["Line"]:
        import numpy as np
        import polars as pl

        from searisk.traffic.recount import WIDEST_FACTOR
        from searisk.traffic.track_pieces import Region, TrackPieces, merchant_ships

        settings = self.settings.verification
        lat, lon = np.concatenate([line.points for line in drawn]).T
        ships = merchant_ships(pl.DataFrame(self.read(Vessels, "vessels")))
        pieces = TrackPieces.collect(
            self._travels(days, "lanes"), ships, Region.around(lat, lon, settings.margin_nm), self.settings.ais
        )
        # Traffic beside a leg is for test B to take in.
        return pieces.lines(settings.thresholds_per_week[0], "found", drawn, WIDEST_FACTOR)

    def _days(self) -> list[str]:
        days = self.read(LegTraffic, "network_days").to_pylist()
        used = [str(day["day"]) for day in days if day["status"] == "used"]
        return some_weeks(used, self.settings.verification.max_days)

    def _with_neighbours(self, days: Sequence[str]) -> list[str]:
        """A passage may run over midnight."""
        return sorted(
            {one for day in days for one in days_around(day)} & self.store.manifest.entries(TrackSegments.name).keys()
        )

    def _travels(self, days: Sequence[str], purpose: str) -> Iterator[DayTravel]:
        return map(GateCrossings(self.study, self.store).travel, track(days, f"verification: {purpose}"))


def some_weeks(days: Sequence[str], most: int) -> list[str]:
    """All days, or runs of seven spread evenly over them."""
    if len(days) <= most:
        return list(days)
    weeks = most // 7
    return [day for week in range(weeks) for day in days[(len(days) - 7) * week // max(weeks - 1, 1) :][:7]]
