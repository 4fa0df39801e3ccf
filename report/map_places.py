"""What a click on the map shows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from searisk.models.geodesy import METRES_PER_NM, earth_centred_m
from searisk.report.accident_points import COLLISION_TYPES_IN, accident_points
from searisk.report.contents import Contents
from searisk.report.ice_leads import chances_by_season, routes_worst_first
from searisk.report.kinds import SHIPS
from searisk.report.names import ranked_name, with_ship_names
from searisk.report.overview import figure_title, shown_places
from searisk.report.sections.bridges import strikes_in_words
from searisk.report.sections.encounters import closest_encounters
from searisk.report.wording import capital, leading_shares, number, roughly_once_in, share_of, shown, words
from searisk.warehouse.towns import position

_NEAR_NM, _CLOSEST, _SEARCHED = 1.0, 3, 20_000
# A network may have 10,000 legs. All are drawn, and the worst answer a click.
_MOST_OF_NETWORK = 300
_FREQUENCY = "frequency_per_year"


@dataclass(frozen=True)
class Place:
    key: str
    """Such as `leg:main.3`. Marks, tables and warnings refer to it by this."""
    group: str
    name: str
    facts: Mapping[str, Sequence[str]]


def map_places(release: Contents) -> list[Place]:
    facts = _Facts(release)
    by_section = {
        "collisions": facts.network,
        "bridges": facts.bridges,
        "encounters": facts.encounters,
        "routes": facts.routes,
    }
    others = (place for section, found in by_section.items() if section not in release.left_out for place in found())
    return [*facts.worst(), *others]


@dataclass(frozen=True)
class _Facts:
    release: Contents

    def worst(self) -> Iterator[Place]:
        for (figure, model), rows in shown_places(self.release).group_by("figure", "model", maintain_order=True):
            points = accident_points(self.release, str(figure), str(model))
            for row in rows.to_dicts():
                inside = _within(points, row)
                how_often = f"{roughly_once_in(row[_FREQUENCY])}, {share_of(row['frequency_share'], 1)} of all"
                facts = {
                    figure_title(row["figure"]): [f"{how_often}. Trust: {row['trust']}."],
                    "Kinds of accident": [leading_shares(_sums(inside, "accident_type"))],
                    **self._ships_in(row, inside),
                    **self._closest(self._around(row)),
                    "Position": [f"Within {number(row['radius_nm'], 2)} NM of {position(row['lat'], row['lon'])}"],
                }
                yield Place(f"place:{row['rank']}", f"Worst places: {words(row['figure'])}", ranked_name(row), facts)

    def network(self) -> Iterator[Place]:
        legs = self.release["collision_legs"].head(_MOST_OF_NETWORK)
        for row in self.release["collision_waypoints"].drop_nulls("rank").head(_MOST_OF_NETWORK).to_dicts():
            near = self._around(row | {"radius_nm": _NEAR_NM})
            facts = self._on_network(row, row["waypoint"], COLLISION_TYPES_IN["collision_waypoints"]) | self._closest(
                near
            )
            facts["In the tables"] = [row["waypoint"]]
            yield Place(f"waypoint:{row['waypoint']}", "Junctions", capital(self.release.places.name(row)), facts)
        for row in legs.to_dicts():
            facts = self._on_network(row, row["leg"], COLLISION_TYPES_IN["collision_legs"])
            facts["Traffic"] = [
                f"{number(row['ships_per_year'], 2)} ships a year, over {number(row['length_nm'], 2)} NM"
            ]
            facts |= self._closest(self._along(row))
            yield Place(f"leg:{row['leg']}", "Legs", f"Leg {row['leg']}, {self.release.places.near(row)}", facts)

    def bridges(self) -> Iterator[Place]:
        for bridge, text in strikes_in_words(self.release).items():
            yield Place(f"bridge:{bridge}", "Bridges", bridge, {"Strikes": [text]})

    def encounters(self) -> Iterator[Place]:
        for row in closest_encounters(self.release).to_dicts():
            facts = {
                "Encounter": [f"{capital(words(row['encounter_type']))}, on {shown(row['time'])}"],
                "Between the hulls": [_gap(row)],
                "Place": [capital(self.release.places.name(row))],
                "Position": [position(row["lat"], row["lon"])],
            }
            yield Place(f"encounter:{row['rank']}", "Closest encounters", f"{row['name_a']} and {row['name_b']}", facts)

    def routes(self) -> Iterator[Place]:
        chances = chances_by_season(self.release)
        for route in routes_worst_first(self.release):
            facts = {
                f"Besetting, category {category}": [f"{capital(season)}: {text}" for season, text in seasons.items()]
                for (name, category), seasons in chances.items()
                if name == route
            }
            yield Place(f"route:{route}", "Routes through ice", route, facts)

    def _on_network(self, row: Mapping[str, Any], name: str, types: Sequence[str]) -> dict[str, list[str]]:
        if not row[_FREQUENCY]:
            return {"Collisions on the network": ["none expected"]}
        return {
            "Collisions on the network": [roughly_once_in(row[_FREQUENCY])],
            "Kinds of accident": [leading_shares({words(kind): row[f"{kind}_per_year"] or 0 for kind in types})],
            "Kinds of ship": [self._ships_at([name])],
        }

    def _ships_in(self, place: Mapping[str, Any], points: pl.DataFrame) -> dict[str, list[str]]:
        if place["model"] == "tracks":
            cells = _within(self.release["track_collision_grid"], place)
            kinds = {ships: float(cells[f"{kind}_per_year"].sum()) for kind, ships in SHIPS.items()}
            return {"Kinds of ship": [leading_shares(kinds)]}
        if place["figure"] == "collisions":
            return {"Kinds of ship": [self._ships_at(points["location"].unique().to_list())]}
        # The sites of groundings and strikes are not kept by ship.
        away_nm = self.release.places.leg_distances_nm(place["lat"], place["lon"])
        nearest = self.release.places.legs["leg"][np.argsort(away_nm, kind="stable")[:1]]
        traffic = self.release["leg_traffic"].filter(pl.col("leg").is_in(nearest.implode()))
        return {"Kinds of ship, on the nearest leg": [leading_shares(_sums(traffic, "ship_type", "ships_per_year"))]}

    def _ships_at(self, locations: Sequence[str]) -> str:
        return leading_shares(_sums(self._ship_types.filter(pl.col("location").is_in(locations)), "ship_type"))

    @cached_property
    def _ship_types(self) -> pl.DataFrame:
        pairs = self.release["collision_pairs"]
        return pl.concat(pairs.select("location", _FREQUENCY, ship_type=f"ship_type_{side}") for side in "ab")

    @cached_property
    def _encounters(self) -> pl.DataFrame:
        """The unintended ones, the closest first."""
        rows = self.release["encounters"].filter(pl.col("rank") <= _SEARCHED).sort("rank")
        rows = rows.select("lat", "lon", "time", "hull_distance_m", "sizes_known", "ship_id_a", "ship_id_b")
        return with_ship_names(rows, self.release["vessels"], name_a="ship_id_a", name_b="ship_id_b")

    @cached_property
    def _encounters_m(self) -> np.ndarray:
        return _points_m(self._encounters)

    def _around(self, circle: Mapping[str, Any]) -> pl.DataFrame:
        return self._encounters.filter(_is_inside(self._encounters_m, circle))

    def _along(self, leg: Mapping[str, Any]) -> pl.DataFrame:
        start, end = (
            earth_centred_m(np.array(leg[f"{at}_lat"]), np.array(leg[f"{at}_lon"])) for at in ("start", "end")
        )
        # A long leg's chord lies far below the water, so only the distance aside counts.
        aside = np.cross(start, end) / np.linalg.norm(np.cross(start, end))
        along = (self._encounters_m - start) @ (end - start) / np.sum((end - start) ** 2)
        is_on = (np.abs(along - 0.5) <= 0.5) & (np.abs(self._encounters_m @ aside) <= leg["width_m"] / 2)
        return self._encounters.filter(is_on)

    def _closest(self, encounters: pl.DataFrame) -> dict[str, list[str]]:
        if "encounters" not in self.release.tables or "encounters" in self.release.left_out:
            return {}
        lines = [
            f"{_gap(row)}: {row['name_a']} and {row['name_b']}, {shown(row['time'])}"
            for row in encounters.head(_CLOSEST).to_dicts()
        ]
        return {"Closest encounters": lines or ["None of the study's closest was here."]}


def _gap(encounter: Mapping[str, Any]) -> str:
    return f"{encounter['hull_distance_m']:,.0f} m" + " by guessed sizes" * (not encounter["sizes_known"])


def _within(rows: pl.DataFrame, circle: Mapping[str, Any]) -> pl.DataFrame:
    return rows.filter(_is_inside(_points_m(rows), circle))


def _points_m(rows: pl.DataFrame) -> np.ndarray:
    return earth_centred_m(*rows["lat", "lon"].to_numpy().T).T


def _is_inside(points_m: np.ndarray, circle: Mapping[str, Any]) -> np.ndarray:
    centre_m = earth_centred_m(np.array(circle["lat"]), np.array(circle["lon"]))
    return np.asarray(np.linalg.norm(points_m - centre_m, axis=1) <= circle["radius_nm"] * METRES_PER_NM)


def _sums(rows: pl.DataFrame, by: str, amount: str = _FREQUENCY) -> dict[str, float]:
    return {words(name): total for name, total in rows.group_by(by).agg(pl.col(amount).sort().sum()).rows()}
