"""The tracks and hulls of the closest encounters, for the report and for a GIS."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import shapely

from searisk.assets.machinery import Given
from searisk.models.encounters.hulls import Hulls
from searisk.models.geodesy import metres_per_degree, wrapped_deg
from searisk.models.ship_types import classify_ships
from searisk.warehouse.engine import fetch

PICTURED, _AROUND = 30, timedelta(minutes=12)


def closest_tracks(given: Given, encounters: pl.DataFrame, vessels: pl.DataFrame) -> pl.DataFrame:
    """The table `encounter_tracks`."""
    closest = encounters.filter(pl.col("rank") <= PICTURED)
    if closest.is_empty():
        return pl.DataFrame()
    wanted = pl.concat(
        closest.select("rank", closest_time="time", ship_id=f"ship_id_{side}", heading_deg=f"heading_{side}_deg")
        for side in "ab"
    )
    days = sorted({str((time + side * _AROUND).date()) for time in closest["time"] for side in (-1, 1)})
    given.sql("fixes", "track_segments", days=days).register("wanted", wanted.to_arrow())
    tracks = pl.DataFrame(fetch(given.sql(), "encounters/closest_tracks", around=_AROUND))
    sizes = (
        classify_ships(vessels)
        .select("ship_id", "length_m", "breadth_m")
        .hstack(vessels.select("to_bow_m", "to_port_m"))
    )
    parts = [
        part
        for ship in wanted.join(sizes, on="ship_id").sort("rank", "ship_id").to_dicts()
        for part in _track_and_hull(ship, tracks.filter(rank=ship["rank"], ship_id=ship["ship_id"]))
    ]
    return pl.concat(parts, how="vertical_relaxed") if parts else pl.DataFrame()


def _track_and_hull(ship: Mapping[str, Any], track: pl.DataFrame) -> Iterator[pl.DataFrame]:
    if len(track) < 2:
        return
    after_s = (track["time"] - ship["closest_time"]).dt.total_microseconds().to_numpy()
    lat, lon = (np.interp([0], after_s, np.unwrap(track[name].to_numpy(), period=360)) for name in ("lat", "lon"))
    ahead_m = ship["to_bow_m"] - ship["length_m"] / 2 if ship["to_bow_m"] is not None else 0
    to_port_m = ship["to_port_m"] - ship["breadth_m"] / 2 if ship["to_port_m"] is not None else 0
    values = (
        ship["length_m"],
        ship["breadth_m"],
        ahead_m + 1j * to_port_m,
        1j * np.exp(-1j * np.radians(ship["heading_deg"])),
    )
    corners_m = Hulls(*(np.array([one]) for one in values)).corners_m()[0, [0, 1, 2, 3, 0]]
    east_m, north_m = metres_per_degree(lat)
    hull = pl.DataFrame(
        {
            "time": [ship["closest_time"]] * 5,
            "lat": lat + corners_m.imag / north_m,
            "lon": wrapped_deg(lon + corners_m.real / east_m),
        }
    )
    for part, points in (("track", track), ("hull", hull)):
        yield points.with_row_index("point").select(
            "point",
            "time",
            pl.col("lat", "lon").round(6),
            rank=ship["rank"],
            ship_id=pl.lit(ship["ship_id"]),
            part=pl.lit(part),
        )


def track_lines(points: pa.Table) -> pa.Table:
    """One line for each track and each hull."""
    is_first = points["point"].to_numpy() == 0
    lon = points["lon"].to_numpy()
    line = np.cumsum(is_first) - 1
    lon = wrapped_deg(lon, lon[is_first][line])
    lines = shapely.linestrings(lon, points["lat"].to_numpy(), indices=line) if len(lon) else []
    rows = points.drop_columns(["point", "time", "lat", "lon"]).filter(is_first)
    return rows.append_column("geometry", pa.array(shapely.to_wkb(lines), pa.binary()))
