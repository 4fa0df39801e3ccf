"""Counting traffic on wider or shorter versions of some legs, from one pass over the AIS."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import polars as pl
import pyarrow as pa

from searisk.assets.legs.tables import count_traffic
from searisk.models.collision.candidates import DAYS_PER_YEAR
from searisk.models.collision.counted import CountedTraffic
from searisk.models.legs.lateral import Mixture
from searisk.models.legs.lateral_fit import fit_lateral
from searisk.models.legs.network import DIRECTIONS, Leg, Network
from searisk.traffic.gates import Gates, gate_crossings
from searisk.traffic.passages import find_passages
from searisk.traffic.travel import DayTravel
from searisk.warehouse.settings.study import Settings

SEGMENTS = (1, 2, 4, 8)
WIDEST_FACTOR = 3


@dataclass(frozen=True)
class Variant:
    """A leg with another width, in equal segments."""

    leg: Leg
    width_factor: float = 1.0
    segments: int = 1

    @property
    def legs(self) -> tuple[Leg, ...]:
        leg = replace(self.leg, width_m=round(self.leg.width_m * self.width_factor, 3))
        if self.segments == 1:
            return (leg,)
        lat, lon = (np.round(values, 9).tolist() for values in leg.point_at(np.linspace(0, 1, self.segments + 1)))
        ends = [leg.start_waypoint, *(f"{leg.name} cut {at}" for at in range(1, self.segments)), leg.end_waypoint]
        return tuple(
            Leg(
                f"{leg.name}-{at + 1}",
                leg.line,
                ends[at],
                ends[at + 1],
                lat[at],
                lon[at],
                lat[at + 1],
                lon[at + 1],
                leg.width_m,
                leg.pilotage,
            )
            for at in range(self.segments)
        )


class Recount:
    """Keeps the crossings of gates that are as wide, and as close together, as any variant needs."""

    def __init__(
        self,
        legs: Iterable[Leg],
        travels: Iterable[DayTravel],
        days: pl.Series,
        ships: pl.DataFrame,
        settings: Settings,
    ) -> None:
        self._days, self._ships, self._settings = days, ships, settings
        self._parts = 4 * SEGMENTS[-1]
        distinct = list(dict.fromkeys(legs))
        gates = [Gates(replace(leg, width_m=leg.width_m * WIDEST_FACTOR), self._parts) for leg in distinct]
        crossings = pl.DataFrame(pa.concat_tables(gate_crossings(travel, gates, settings.ais) for travel in travels))
        self._crossings = {leg: crossings.filter(leg=number) for number, leg in enumerate(distinct)}
        self.passages = cache(self._passages)
        self._lateral = cache(self._fit_lateral)

    def ships_per_year(self, variant: Variant) -> list[float]:
        """Forward and in reverse, as the mean over its segments."""
        counted = self._counted(variant)
        return [
            DAYS_PER_YEAR * len(counted.filter(direction=way)) / variant.segments / len(self._days)
            for way in DIRECTIONS
        ]

    def counted(self, variants: Sequence[Variant]) -> CountedTraffic:
        """The traffic on the network that these make."""
        network = Network(tuple(leg for variant in variants for leg in variant.legs))
        passages = count_traffic(network, pl.concat(map(self.passages, variants)), self._ships, self._days).passages
        lateral = [mixture for variant in variants for mixture in self._lateral(variant)]
        return CountedTraffic(network, passages, len(self._days), lateral)

    def _passages(self, variant: Variant) -> pl.DataFrame:
        network, spacing = Network(variant.legs), self._parts // (4 * variant.segments)
        quarter = pl.col("gate") // spacing
        on_a_gate = (pl.col("gate") % spacing == 0) & (quarter % 4 != 0)
        crossings = self._crossings[variant.leg].filter(
            on_a_gate, pl.col("offset_m").abs() <= network.legs[0].width_m / 2
        )
        return find_passages(
            crossings.with_columns(leg=quarter // 4, gate=quarter % 4),
            network,
            self._settings.network.paper_tolerance_deg,
        )

    def _counted(self, variant: Variant) -> pl.DataFrame:
        return self.passages(variant).filter(pl.col("day").is_in(self._days.implode()), status="counted")

    def _fit_lateral(self, variant: Variant) -> list[Mixture]:
        counted = self._counted(variant)
        return [
            fit_lateral(counted.filter(leg=leg.name, direction=way)["offset_m"].to_numpy(), leg.width_m).mixture
            for leg in variant.legs
            for way in DIRECTIONS
        ]
