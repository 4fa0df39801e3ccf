"""A study's clean tracks for a notebook."""

import os
import warnings
from collections.abc import Iterable
from datetime import UTC, date, datetime
from pathlib import Path

import geopandas
import numpy as np

from searisk.warehouse.engine import connect, define_view, fetch
from searisk.warehouse.errors import UsageError
from searisk.warehouse.store import Store
from searisk.warehouse.study import open_study
from searisk.warehouse.tables.registry import table

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # About optional libraries that it lacks.
    from movingpandas import TrajectoryCollection

__all__ = ["open_trajectories"]
Time = str | date | datetime | None


def open_trajectories(
    folder: str | os.PathLike[str],
    *,
    ships: int | str | Iterable[int | str] | None = None,
    start: Time = None,
    end: Time = None,
    bbox: tuple[float, float, float, float] | None = None,
) -> TrajectoryCollection:
    """The tracks of some MMSIs or `ship_id`s, from `start` up to `end`, in a box of west, south, east and north.

    A trajectory ends at a gap, and where the ship leaves the box. Times without a zone are UTC.
    """
    study = open_study(Path(folder))
    store, first, beyond = Store(study.store), _in_utc(start, datetime.min), _in_utc(end, datetime.max)
    west, south, east, north = bbox or (-180, -90, 180, 90)
    if first >= beyond:
        raise UsageError(f"`start`, {first}, does not lie before `end`.")
    if not (-90 <= south < north <= 90 and max(abs(west), abs(east)) <= 180):
        raise UsageError(f"{bbox} is no box of west, south, east and north in degrees.")
    chosen = (
        None
        if ships is None
        else [str(one) for one in ([ships] if isinstance(ships, int | str | np.integer) else ships)]
    )
    days = [day for day in store.manifest.entries("track_segments") if str(first.date()) <= day <= str(beyond.date())]
    with connect() as connection:
        for stage, name in (("positions", "fixes"), ("track_segments", "track_segments")):
            parts = store.parts(stage, name, sorted(days)) if days else []
            define_view(connection, name, list(map(store.path, parts)), table(name).schema)
        box = {"west": west, "south": south, "east": east, "north": north}
        longest_step_s = 3600 * study.settings.ais.max_gap_h
        rows = fetch(
            connection, "tracks/chosen", ships=chosen, first=first, beyond=beyond, longest_step_s=longest_step_s, **box
        ).to_pandas()
    if rows.empty:
        return TrajectoryCollection([])
    points = geopandas.points_from_xy(rows.pop("lon"), rows.pop("lat"))
    return TrajectoryCollection(
        geopandas.GeoDataFrame(rows, geometry=points, crs=4326), "trajectory", obj_id_col="ship_id", t="time"
    )


def _in_utc(time: Time, default: datetime) -> datetime:
    try:
        found = default if time is None else datetime.fromisoformat(str(time))
    except ValueError as error:
        raise UsageError(f"`{time}` is no time such as 2024-06-01 or 2024-06-01T12:00.") from error
    return found.astimezone(UTC).replace(tzinfo=None) if found.tzinfo else found
