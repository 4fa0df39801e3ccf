"""One ranking of places for all accidents, so that a place has one number and one name wherever it is shown."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from searisk.assets.machinery import Given, Output
from searisk.assets.release.stages import PLACE_TABLES
from searisk.models.circles import heaviest_circles
from searisk.models.geodesy import METRES_PER_NM, earth_centred_m
from searisk.report.accident_points import accident_points
from searisk.report.contents import Contents

_FIGURES = ("collisions", "groundings", "allisions")
_MOST_PLACES, _TRIED, _MOST_CENTRES = 10, 30, 3000
_RADIUS_NM, _LEAST_SHARE = 1.0, 0.005


def rank_places(given: Given) -> Output:
    release = Contents({name: given.frame(name) for name in ("key_figures", *PLACE_TABLES)}, {})
    leads = release["key_figures"].filter("lead", pl.col("figure").is_in(_FIGURES), pl.col("value") > 0)
    places: list[dict[str, Any]] = []
    for lead in leads.to_dicts():
        about = {column: lead[column] for column in ("figure", "model", "trust")}
        for circle in _apart(_circles(release, lead)):
            if (share := circle["frequency_per_year"] / lead["value"]) >= _LEAST_SHARE:
                name = release.places.name(circle, at_structure=lead["figure"] == "allisions")
                places.append(circle | about | {"place": name, "frequency_share": share})
    # A figure that may be ten times off must not crowd out the places that are known better.
    places.sort(key=lambda place: (place["trust"] == "weak", -place["frequency_per_year"]))
    return Output({"worst_places": pl.DataFrame([place | {"rank": at + 1} for at, place in enumerate(places)])})


def _apart(circles: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """A circle that overlaps a worse one is only the edge of that place."""
    kept: list[dict[str, Any]] = []
    for circle in sorted(circles, key=lambda circle: -circle["frequency_per_year"]):
        centres_m = earth_centred_m(*np.array([(one["lat"], one["lon"]) for one in (circle, *kept)]).T).T
        if (np.linalg.norm(centres_m[1:] - centres_m[0], axis=1) >= 2 * circle["radius_nm"] * METRES_PER_NM).all():
            kept.append(circle)
    return kept[:_MOST_PLACES]


def _circles(release: Contents, lead: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    columns = ("lat", "lon", "area", "radius_nm", "frequency_per_year")
    if lead["model"] == "tracks":
        yield from release["track_collision_hot_spots"].select(columns).to_dicts()
        return
    points = accident_points(release, lead["figure"], lead["model"])
    if points.is_empty():
        return
    lat, lon, per_year = points["lat", "lon", "frequency_per_year"].to_numpy().T
    for centre, held in heaviest_circles(lat, lon, per_year, _RADIUS_NM * METRES_PER_NM, _TRIED, _MOST_CENTRES):
        values = (*points["lat", "lon", "area"].row(centre), _RADIUS_NM, float(per_year[held].sum()))
        yield dict(zip(columns, values, strict=True))
