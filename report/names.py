"""Places, ships and seasons by the names that a reader knows."""

import calendar
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
import shapely
from numpy.typing import NDArray

from searisk.models.geodesy import METRES_PER_NM, wrapped_deg
from searisk.report.wording import share_of, words
from searisk.warehouse.towns import from_town, position

_NEAR_NM = 1.0
# By the AIS code, or by its first digit.
_AIS_TYPES = {
    30: "fishing vessel", 31: "tug", 32: "tug", 52: "tug", 36: "sailing boat", 37: "pleasure boat", 50: "pilot boat",
    4: "fast craft", 6: "passenger ship", 7: "cargo ship", 8: "tanker",
}  # fmt: skip
# `searisk network suggest` and IWRAP number their lines, and a number tells a reader nothing.
_NUMBERED = re.compile(r"(?i)(lane|leg)?[\W_]*\d[\w.]*")


@dataclass(frozen=True)
class PlaceNames:
    legs: pl.DataFrame
    structures: pl.DataFrame
    has_own_areas: bool

    def name(self, row: Mapping[str, Any], *, at_structure: bool = False) -> str:
        """Of a row with `lat`, `lon` and perhaps `area`. It can follow "is": `on “main”, 6 NM S of Porvoo`."""
        own = (at_structure and self._structure(row["lat"], row["lon"])) or self._lines(row["lat"], row["lon"])
        return f"{own}, {self.near(row)}" if own else self.near(row)

    def near(self, row: Mapping[str, Any]) -> str:
        """By the area and the town alone. A built-in sea is named only where no town is near."""
        town, area = from_town(row["lat"], row["lon"]), row.get("area")
        is_named = area not in (None, "other") and (self.has_own_areas or not town)
        return f"in {area}, " * is_named + (town or f"at {position(row['lat'], row['lon'])}")

    def leg_distances_nm(self, lat: float, lon: float) -> NDArray[np.float64]:
        ends = self.legs["start_lon", "start_lat", "end_lon", "end_lat"].to_numpy().reshape(-1, 2, 2)
        return _distances_nm(np.asarray(shapely.linestrings(ends)), lat, lon) if len(ends) else np.empty(0)

    def _lines(self, lat: float, lon: float) -> str:
        away_nm = self.leg_distances_nm(lat, lon)
        near = self.legs.with_columns(away_nm=away_nm).filter(
            pl.col("away_nm") <= (pl.col("width_m") / 2 / METRES_PER_NM).clip(upper_bound=_NEAR_NM)
        )
        lines = near.sort("away_nm", "line")["line"].drop_nulls().unique(maintain_order=True)
        names = sorted([f"“{line}”" for line in lines if not _NUMBERED.fullmatch(line)][:2])
        return f"where {names[0]} meets {names[1]}" if len(names) == 2 else "".join(f"on {name}" for name in names)

    def _structure(self, lat: float, lon: float) -> str:
        away_nm = _distances_nm(self._shapes, lat, lon)
        if not (away_nm <= _NEAR_NM).any():
            return ""
        bridge, structure = self.structures["bridge", "structure"].row(int(away_nm.argmin()))
        return f"at {bridge or structure}"

    @cached_property
    def _shapes(self) -> Any:
        return shapely.from_wkt(np.array(self.structures["wkt"].to_list(), object))


def _distances_nm(shapes: Any, lat: float, lon: float) -> NDArray[np.float64]:
    """On a plane that touches the globe at the position."""

    def to_plane(points: NDArray[np.float64]) -> NDArray[np.float64]:
        east_deg = wrapped_deg(points[:, 0] - lon) * np.cos(np.radians(lat))
        return 60 * np.column_stack([east_deg, points[:, 1] - lat])

    return np.asarray(shapely.distance(shapely.transform(shapes, to_plane), shapely.Point(0, 0)), float)


def deciding_place(row: Mapping[str, Any]) -> str:
    """Of a row with the columns `worst_`, such as one of `route_risk`."""
    lat, lon, area = (row[f"worst_{name}"] for name in ("lat", "lon", "area"))
    where = position(lat, lon) + f" in {area}" * (area not in (None, "other"))
    where += f", {town}" if (town := from_town(lat, lon)) else ""
    return (
        f"{share_of(row['worst_share'], 1)} of the risk lies in {row['worst_length_nm']:,.0f} NM of ice around {where}"
    )


def ranked_name(place: Mapping[str, Any]) -> str:
    """Of a row of `worst_places`."""
    return f"No. {place['rank']}: {place['place']}"


def ship_names(vessels: pl.DataFrame, ship_ids: Sequence[str]) -> dict[str, str]:
    """A ship without a name goes by what she is: `tanker of 180 m (230123000)`."""
    names = {ship_id: f"ship {ship_id}" for ship_id in ship_ids}
    for ship in vessels.filter(pl.col("ship_id").is_in(list(ship_ids))).to_dicts():
        code = ship["ais_ship_type"] or 0
        kind = words(ship["ship_type"] or _AIS_TYPES.get(max(code, 10)) or _AIS_TYPES.get(code // 10, "ship"))
        size = f" of {ship['length_m']:.0f} m" if ship["length_m"] else ""
        names[ship["ship_id"]] = ship["name"] or f"{kind}{size} ({ship['ship_id']})"
    return names


def with_ship_names(rows: pl.DataFrame, vessels: pl.DataFrame, **id_columns: str) -> pl.DataFrame:
    """Each keyword is a column to fill, and its value the column with the `ship_id`."""
    ship_ids = [ship_id for column in id_columns.values() for ship_id in rows[column].drop_nulls().unique()]
    names = ship_names(vessels, ship_ids)
    return rows.with_columns(pl.col(column).replace(names).alias(name) for name, column in id_columns.items())


def with_months(season: str, seasons: Mapping[str, Sequence[int]]) -> str:
    """`spring` or `2016-spring`, followed by its months."""
    months = seasons.get(season) or seasons.get(season.partition("-")[2])
    if not months:
        return season
    return f"{season} ({' to '.join(dict.fromkeys(calendar.month_name[months[end]] for end in (0, -1)))})"
