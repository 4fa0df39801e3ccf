"""The result tables of collision frequency."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from searisk.models.collision.bands import bands
from searisk.models.collision.frequency import LEG_COLLISIONS, WAYPOINT_COLLISIONS
from searisk.models.collision.intervals import END_NAMES, both_intervals
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.geodesy import Floats
from searisk.models.legs.network import leg_numbers_of
from searisk.models.sums import ordered_sum

ALL = "all"
_RATES = pl.col("candidates_per_year", "frequency_per_year")
Groups = Mapping[str, Sequence[str]]
Draws = Mapping[tuple[str, str], Floats]
"""By location and collision type: groups by draws."""


@dataclass(frozen=True)
class CollisionResults:
    model: TrafficModel
    pairs: pl.DataFrame
    groups: Groups
    """ALL comes first."""
    draws: Draws
    """Empty where there are no intervals."""
    units: int = 0
    """How many days or ships they were drawn from."""
    on_guesses: Draws = field(default_factory=dict)
    """The part of each frequency that is in proportion to each guessed size, which stands in for the draws."""

    def tables(self) -> dict[str, pl.DataFrame]:
        by_type = self._summed(["location", "location_kind", "collision_type"])
        ranking = self._ranking()
        overall = ranking.filter(ship_group=ALL)
        legs = pl.DataFrame([asdict(leg) | {"length_nm": leg.length_nm} for leg in self.model.network.legs])
        traffic = self.model.flows.group_by(number=leg_numbers_of(pl.col("lane")), maintain_order=True).agg(
            ordered_sum(pl.col("ships_per_year"))
        )
        legs = legs.with_row_index("number").join(traffic, on="number", how="left", maintain_order="left")
        waypoints = pl.DataFrame(
            [
                {"name": one.name, "lat": one.lat, "lon": one.lon, "legs": len(one.arms)}
                for one in self.model.network.waypoints
            ]
        )
        return {
            "collision_frequency": by_type.filter(ship_group=ALL),
            "collision_by_group": by_type,
            "collision_pairs": self.pairs,
            "collision_by_struck_type": self._by_struck_type(),
            "collision_ranking": ranking,
            "collision_legs": self._located(legs.fill_null(0), "leg", overall, (*LEG_COLLISIONS, "bend")),
            "collision_waypoints": self._located(waypoints, "waypoint", overall, WAYPOINT_COLLISIONS),
        }

    def totals(self) -> pl.DataFrame:
        """By group, over the whole network."""
        return self._summed([])

    @cached_property
    def _cells(self) -> pl.DataFrame:
        """Every group, location and collision type, also those with no collision."""
        network, bent = self.model.network, set(self.pairs.filter(collision_type="bend")["location"])
        cells = pl.DataFrame(
            [
                (leg.name, "leg", kind)
                for leg in network.legs
                for kind in LEG_COLLISIONS + ("bend",) * (leg.name in bent)
            ]
            + [
                (one.name, "waypoint", kind)
                for one in network.waypoints
                if len(one.arms) > 1
                for kind in WAYPOINT_COLLISIONS
            ],
            schema=["location", "location_kind", "collision_type"],
            orient="row",
        )
        every = pl.DataFrame({"ship_group": list(self.groups)}).join(cells, how="cross", maintain_order="left_right")
        keys = ["ship_group", "location", "collision_type"]
        found = by_group(self.pairs, self.groups, keys[1:])
        return every.join(found, on=keys, how="left", maintain_order="left").fill_null(0.0)

    @cached_property
    def _by_cell(self) -> list[Floats]:
        return [self._in_cell_order(one) for one in (self.draws, self.on_guesses) if one]

    def _in_cell_order(self, values: Draws) -> Floats:
        none = np.zeros_like(next(iter(values.values())))
        cells = self._cells.filter(ship_group=ALL).select("location", "collision_type").rows()
        return np.concatenate(np.stack([values.get(cell, none) for cell in cells], axis=1))

    def _summed(self, keys: Sequence[str]) -> pl.DataFrame:
        sums = (
            self._cells.with_row_index()
            .group_by("ship_group", *keys, maintain_order=True)
            .agg("index", ordered_sum(_RATES))
        )
        if not self.draws:
            return sums.drop("index").with_columns(pl.lit(None, pl.Float64).alias(name) for name in END_NAMES)
        draws, *on_guesses = (
            np.array([one[rows].sum(axis=0) for rows in sums["index"].to_list()]) for one in self._by_cell
        )
        return sums.drop("index").with_columns(
            **both_intervals(draws, sums["frequency_per_year"].to_numpy(), self.units, *on_guesses)
        )

    def _ranking(self) -> pl.DataFrame:
        """Legs per nautical mile (Eq. 8), waypoints as they are."""
        length_nm = {leg.name: leg.length_nm for leg in self.model.network.legs}
        frequency = pl.col("frequency_per_year")
        rows = self._summed(["location_kind", "location"]).with_columns(
            frequency_per_nm_year=frequency / pl.col("location").replace_strict(length_nm, default=None)
        )
        rows = rows.with_columns(measure=pl.coalesce("frequency_per_nm_year", frequency))
        return pl.concat(
            own.sort("measure", "location", descending=[True, False]).pipe(
                lambda ranked: ranked.with_row_index("rank", 1).with_columns(
                    band=pl.Series(bands(ranked["measure"].to_numpy()))
                )
            )
            for own in rows.partition_by("ship_group", "location_kind")
        )

    def _by_struck_type(self) -> pl.DataFrame:
        """Either ship of a pair is as likely to be the one that is struck."""
        halves = pl.concat(
            self.pairs.select("location", "collision_type", pl.col("frequency_per_year") / 2, struck_type=column)
            for column in ("ship_type_a", "ship_type_b")
        )
        keys = ["struck_type", "location", "collision_type"]
        return halves.group_by(keys).agg(ordered_sum(pl.col("frequency_per_year"))).sort(keys)

    def _located(self, places: pl.DataFrame, kind: str, ranking: pl.DataFrame, types: Sequence[str]) -> pl.DataFrame:
        rows = places.rename({"name": "location"}).join(ranking, on="location", how="left", maintain_order="left")
        for name in types:
            own = self._cells.filter(ship_group=ALL, collision_type=name)
            own = own.select("location", pl.col("frequency_per_year").alias(f"{name}_per_year"))
            rows = rows.join(own, on="location", how="left", maintain_order="left")
        amounts = [f"{name}_per_year" for name in ("frequency", *types)]
        filled = rows.with_columns(pl.col(amounts).fill_null(0.0), pl.col("band").fill_null("minor"))
        return filled.rename({"location": kind}).sort("rank", kind, nulls_last=True)


def by_group(pairs: pl.DataFrame, groups: Groups, keys: Sequence[str]) -> pl.DataFrame:
    """The pairs with at least one ship of each group, summed."""
    return pl.concat(
        pairs.filter(pl.col("ship_type_a").is_in(list(types)) | pl.col("ship_type_b").is_in(list(types)))
        .with_columns(ship_group=pl.lit(group))
        .group_by("ship_group", *keys, maintain_order=True)
        .agg(ordered_sum(_RATES))
        for group, types in groups.items()
    )
