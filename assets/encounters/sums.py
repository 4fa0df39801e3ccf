"""The contacts of the replay as small sums, which are kept for each week.

What a contact weighs in a year depends on how long its place was heard, and that changes with every new day. So the
sums are of milliseconds, by zone: the cells that share a time heard, a rhythm and an area. The weights come afterwards.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial

import polars as pl
import pyarrow as pa

from searisk.assets.collision.leg_model import rules_of
from searisk.assets.coverage.account import Coverage
from searisk.assets.coverage.periods import Periods, ship_groups
from searisk.assets.encounters.exposure import HEARD_CELL, heard_cells, silences_in
from searisk.assets.encounters.replay import CELLS, COLLISION_TYPES
from searisk.assets.encounters.rhythm import TILE, TILES
from searisk.assets.encounters.weeks import chosen_areas
from searisk.assets.ingest.areas import areas_of
from searisk.assets.machinery import Given
from searisk.assets.machinery.kept import digest_of
from searisk.models.collision.rules import PARAMETERS
from searisk.models.ship_types import KINDS, classify_ships
from searisk.sql import statement
from searisk.warehouse.engine import fetch, parquet_scan
from searisk.warehouse.seasons import by_week
from searisk.warehouse.store.manifest import Part

ZONE = [*HEARD_CELL, *TILE, "area"]
_SUMS = {
    "by_place": "encounters/sums_by_place",
    "by_day": "encounters/sums_by_day",
    "by_ships": "encounters/sums_by_ships",
    "by_pair": "encounters/sums_by_pair",
}
_BEARS_ON_SUMS = ["ship_id", "mmsi", "ship_type", "kind", "size_guess", "length_m", "default_size"]


@dataclass(frozen=True)
class ContactSums:
    given: Given
    coverage: Coverage

    @cached_property
    def cells(self) -> pl.DataFrame:
        """All that have a contact, with their ZONE, and whether the study leaves them out."""
        settings = self.given.settings
        cells = pl.concat(own.select("row", "column") for own in self._present.values()).drop_nulls().unique()
        cells = cells.sort("row", "column")
        lat, lon = CELLS.centres(cells["row"], cells["column"])
        left_out = {
            "track_collisions.exclude_areas": settings.track_collisions.exclude_areas,
            "encounters.harbour_areas": settings.encounters.harbour_areas,
        }
        first, second = (chosen_areas(self.given, names, setting).hold(lat, lon) for setting, names in left_out.items())
        return cells.with_columns(
            **heard_cells(lat, lon),
            **dict(zip(TILE, TILES.at(lat, lon), strict=True)),
            area=areas_of(self.given).locate(lat, lon),
            is_excluded=first | second,
        )

    def define_views(self, zones: pl.DataFrame, periods: Periods) -> None:
        """`all_by_place` and so on, in candidates and collisions a year; and `by_place` and so on, of those that count.

        `zones` have `zone`, `place` and `per_ms`.
        """
        connection, parts = self.given.sql(), self._parts(periods)
        connection.register("ships", self._ships.to_arrow())
        connection.register("zones", zones.to_arrow())
        for name in _SUMS:
            scan = parquet_scan([self.given.path(week[name]) for week in parts])
            connection.execute(
                f"""CREATE OR REPLACE TEMP VIEW all_{name} AS
                SELECT *, shift_ms * per_ms AS candidates_per_year, caused_ms * per_ms AS frequency_per_year
                FROM {scan} JOIN zones USING ({", ".join(ZONE)});
                CREATE OR REPLACE TEMP VIEW {name} AS FROM all_{name} WHERE left_out IS NULL"""
            )

    def _parts(self, periods: Periods) -> list[dict[str, Part]]:
        days = pl.DataFrame({"day": periods.days, "is_by_ships": periods.group_of_day < 0})
        found = []
        with self.given.kept("contact_sums") as kept:
            for monday, own in self._weeks.items():
                present, dates = self._present[monday], list(map(date.fromisoformat, own))
                cells = self.cells.join(present, ["row", "column"], "semi", maintain_order="left")
                ships = self._ships.join(present, "ship_id", "semi").sort("ship_id")
                around = {
                    "cells": cells.filter(~pl.col("is_excluded")),
                    "silences": silences_in(self.coverage, cells, dates),
                    "days": days.filter(pl.col("day").is_in(dates)),
                }
                inputs = [self._digests(own), *map(digest_of, (*around.values(), ships.select(_BEARS_ON_SUMS)))]
                found.append(
                    {name: kept.part([name, inputs], partial(self._summed, name, own, around)) for name in _SUMS}
                )
        return found

    def _summed(self, name: str, days: Sequence[str], around: Mapping[str, pl.DataFrame]) -> pa.Table:
        settings, connection = self.given.settings, self.given.sql("daily_contacts", days=days)
        causation = rules_of(settings.collision).causation
        excluded = [one for a, b in settings.track_collisions.exclude_pairs for one in ((a, b), (b, a))]
        for view, rows in {
            **around,
            "ships": self._ships,
            "causation": pl.DataFrame({one: [float(causation[one])] for one in COLLISION_TYPES}),
            "excluded_pairs": pl.DataFrame(excluded, {"mmsi_a": pl.Int64, "mmsi_b": pl.Int64}, orient="row"),
        }.items():
            connection.register(view, rows.to_arrow())
        connection.execute(f"CREATE OR REPLACE TEMP VIEW contacts AS {statement('encounters/contacts')}")
        return fetch(connection, _SUMS[name])

    @cached_property
    def _weeks(self) -> dict[str, list[str]]:
        return by_week(self.given.parts("daily_contacts"))

    def _digests(self, days: Sequence[str]) -> list[str]:
        return [part.digest for part in self.given.parts("daily_contacts", days).values()]

    @cached_property
    def _present(self) -> dict[str, pl.DataFrame]:
        """By week: a row for each of its cells, and one for each of its ships."""

        def listed(days: Sequence[str]) -> pa.Table:
            return fetch(self.given.sql("daily_contacts", days=days), "encounters/cells_and_ships")

        with self.given.kept("contact_cells") as kept:
            return {
                monday: pl.DataFrame(self.given.read(kept.part(self._digests(own), partial(listed, own))))
                for monday, own in self._weeks.items()
            }

    @cached_property
    def _ships(self) -> pl.DataFrame:
        vessels, rules = self.given.frame("vessels"), PARAMETERS["rules"]
        is_reduced = (
            pl.col("ship_type").is_in(rules["reduced_types"]) & self.given.settings.collision.passenger_reduction
        )
        ships = classify_ships(vessels).hstack(vessels.select("mmsi", "name")).with_row_index("number")
        return ships.with_columns(
            factor=pl.when(is_reduced).then(rules["passenger_reduction"] ** -0.5).otherwise(1.0),
            kind_number=pl.col("kind").cast(pl.Enum(KINDS)).to_physical(),
            ship_group=ship_groups(ships["ship_id"]),
        )
