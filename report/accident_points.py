"""A figure's accidents as points on the water, whichever model gave them."""

import numpy as np
import polars as pl

from searisk.models.geodesy import wrapped_deg
from searisk.report.contents import Contents

_STEP_NM = 0.25
COLLISION_TYPES_IN = {
    "track_collision_grid": ("head_on", "overtaking", "crossing"),
    "collision_legs": ("head_on", "overtaking", "bend"),
    "collision_waypoints": ("crossing", "merging", "bend"),
}


def accident_points(release: Contents, figure: str, model: str) -> pl.DataFrame:
    """Rows with `lat`, `lon`, `accident_type` and `frequency_per_year`.

    Those of the network also have their `area`, and its collisions their leg or waypoint as `location`.
    """
    if figure != "collisions":
        return release["grounding_sites"].filter(pl.col("accident_type").str.ends_with(figure.removesuffix("s")))
    if model == "tracks":
        return _by_type(release["track_collision_grid"], "track_collision_grid", ["lat", "lon"])
    kept = ["lat", "lon", "area", "location"]
    waypoints = _by_type(release["collision_waypoints"].rename({"waypoint": "location"}), "collision_waypoints", kept)
    return pl.concat([waypoints, _by_type(_along(release["collision_legs"]), "collision_legs", kept)])


def _by_type(rows: pl.DataFrame, name: str, kept: list[str]) -> pl.DataFrame:
    parts = (
        rows.select(*kept, accident_type=pl.lit(kind), frequency_per_year=f"{kind}_per_year")
        for kind in COLLISION_TYPES_IN[name]
    )
    return pl.concat(parts).filter(pl.col("frequency_per_year") > 0)


def _along(legs: pl.DataFrame) -> pl.DataFrame:
    """Each leg's collisions, spread evenly over it."""
    steps = np.ceil(legs["length_nm"].to_numpy() / _STEP_NM).astype(int)
    leg = np.repeat(np.arange(len(legs)), steps)
    share = pl.Series((np.arange(len(leg)) - (np.cumsum(steps) - steps)[leg] + 0.5) / steps[leg])
    start_lat, start_lon = pl.col("start_lat"), pl.col("start_lon")
    return legs[leg].with_columns(
        *(pl.col(f"{kind}_per_year") / steps[leg] for kind in COLLISION_TYPES_IN["collision_legs"]),
        location="leg",
        lat=start_lat + share * (pl.col("end_lat") - start_lat),
        lon=wrapped_deg(start_lon + share * wrapped_deg(pl.col("end_lon") - start_lon)),
    )
