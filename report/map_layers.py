"""The layers of the map. Each is a few strokes in latitude and longitude, which any sheet can draw."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
import shapely

from searisk.report.accident_points import accident_points
from searisk.report.contents import Contents
from searisk.report.ice_leads import routes_worst_first
from searisk.report.maps import Floats
from searisk.report.plots import GREEN, INK, PURPLE
from searisk.report.sections.encounters import closest_encounters
from searisk.report.wording import words
from searisk.warehouse.settings.scenarios import BASELINE

Course = tuple[Floats, Floats]
"""Latitudes and longitudes. A single position is a dot."""

# Darker and thicker as the risk rises.
_BANDS = {"minor": ("#39434c", 1.2), "low": ("#fdae6b", 2.5), "medium": ("#e6550d", 3.5), "high": ("#8c2d04", 5)}
# The bands only compare a network's own legs, so none is called a high risk.
_BAND_WORDS = {"minor": "fewest collisions", "low": "some", "medium": "more", "high": "most"}
_SITES = {
    "powered_grounding": "#b30000", "drifting_grounding": "#f08c00",
    "powered_allision": "#54278f", "drifting_allision": "#d05fc0",
}  # fmt: skip
_RECORDED = {"collision": INK, "grounding": "#7a4b00", "allision": "#54278f"}
# For each kind of a scenario's shapes: its words, colour and dashes.
_PLANS = {
    "left_leg": ("the course today", "#888888", "2 5"), "leg": ("the new course", GREEN, ""),
    "avoided": ("to be avoided", "#b30000", "7 5"), "structure": ("new structures", "#54278f", ""),
    "removed_structure": ("removed structures", "#888888", ""), "depth_area": ("new depths", "#0b6fb8", ""),
}  # fmt: skip
_MOST_SITES, _MOST_DOTS, _LEAST_SHARE = 400, 2000, 0.002


@dataclass(frozen=True)
class Stroke:
    label: str
    """For the legend, which has each label once."""
    courses: Sequence[Course]
    colour: str
    width_px: float
    dashes: str = ""
    is_square: bool = False
    place: str = ""
    """The key of the place that a click on it shows."""


@dataclass(frozen=True)
class Layer:
    name: str
    sections: Sequence[str]
    """They link to it, and it is left out with the first."""
    tables: Sequence[str]
    strokes: Sequence[Stroke]
    is_on: bool = False

    @property
    def legend(self) -> list[Stroke]:
        return list({stroke.label: stroke for stroke in self.strokes if stroke.label}.values())


def map_layers(release: Contents) -> list[Layer]:
    """From the bottom up."""
    layers = [
        Layer("Legs", ["collisions", "network"], ["collision_legs", "collision_waypoints"], [*_network(release)], True),
        Layer("Routes", ["routes"], ["route_profile"], [*_routes(release)], True),
        *_scenarios(release),
        Layer("Groundings", ["groundings"], ["grounding_sites"], [*_sites(release, "groundings")], True),
        Layer("Strikes", ["groundings", "bridges"], ["grounding_sites"], [*_sites(release, "allisions")]),
        Layer("Structures", ["groundings", "bridges"], ["grounding_structures"], [*_structures(release)], True),
        Layer("Recorded accidents", ["accidents"], ["accident_events"], [*_recorded(release)]),
        Layer("Closest encounters", ["encounters"], ["encounters"], [*_encounters(release)]),
        Layer("False positions", ["coverage"], ["spoofed_stretches"], [*_false_positions(release)]),
    ]
    return [layer for layer in layers if layer.strokes and layer.sections[0] not in release.left_out]


def _network(release: Contents) -> Iterator[Stroke]:
    legs, waypoints = release["collision_legs"], release["collision_waypoints"].drop_nulls("rank")
    for band, (colour, width_px) in _BANDS.items():
        for leg in legs.filter(band=band).to_dicts():
            lat, lon = (np.array([leg[f"start_{axis}"], leg[f"end_{axis}"]]) for axis in ("lat", "lon"))
            yield Stroke(_BAND_WORDS[band], [(lat, lon)], colour, width_px, place=f"leg:{leg['leg']}")
    for (name, band), rows in waypoints.reverse().group_by("waypoint", "band", maintain_order=True):
        colour, width_px = _BANDS[str(band)]
        yield Stroke("", _dots(rows), colour, 3 + 1.5 * width_px, place=f"waypoint:{name}")


def _routes(release: Contents) -> Iterator[Stroke]:
    profile = release["route_profile"].filter(category="C")
    for route in routes_worst_first(release):
        own = profile.filter(route=route).filter(pl.col("season") == pl.col("season").first())
        if len(own):
            lat, lon = (np.append(own[f"start_{axis}"], own[f"end_{axis}"][-1]) for axis in ("lat", "lon"))
            yield Stroke("route", [(lat, lon)], "#d55e00", 2.5, place=f"route:{route}")


def _scenarios(release: Contents) -> Iterator[Layer]:
    shapes = release["scenario_shapes"].filter(pl.col("scenario") != BASELINE)
    for (name,), own in shapes.group_by("scenario", maintain_order=True):
        strokes = [
            Stroke(label, courses, colour, 6 if kind.endswith("structure") else 3, dashes)
            for kind, (label, colour, dashes) in _PLANS.items()
            if (courses := outlines(own.filter(kind=kind)["wkt"]))
        ]
        yield Layer(f"Scenario “{name}”", ["scenarios"], ["scenario_shapes"], strokes)


def _sites(release: Contents, figure: str) -> Iterator[Stroke]:
    """The larger a dot, the more accidents."""
    frequency = pl.col("frequency_per_year")
    sites = accident_points(release, figure, "legs")
    sites = sites.filter(frequency >= _LEAST_SHARE * frequency.max())
    sites = sites.sort(-frequency, "lat", "lon").with_columns(px=(3 + 9 * (frequency / frequency.max()).sqrt()).round())
    for kind, colour in _SITES.items():
        likeliest = sites.filter(accident_type=kind).head(_MOST_SITES).reverse()
        for rows in likeliest.partition_by("px"):
            yield Stroke(words(kind).partition(" ")[2], _dots(rows), colour, rows["px"][0])


def _structures(release: Contents) -> Iterator[Stroke]:
    standing = release.places.structures.with_columns(pl.col("protects").fill_null(False))
    for (bridge, protects), rows in standing.group_by("bridge", "protects", maintain_order=True):
        label, colour = ("protection", GREEN) if protects else ("structure", INK)
        yield Stroke(label, outlines(rows["wkt"]), colour, 5, is_square=True, place=f"bridge:{bridge}" * bool(bridge))


def _recorded(release: Contents) -> Iterator[Stroke]:
    events = release["accident_events"].drop_nulls(["lat", "lon"])
    counts = pl.col("in_legs") | pl.col("in_tracks")
    if len(others := events.filter(~counts, pl.col("accident_type").is_in(list(_RECORDED))).head(_MOST_DOTS)):
        yield Stroke("not counted", _dots(others), "#a9b0b6", 5, is_square=True)
    for kind, colour in _RECORDED.items():
        if len(rows := events.filter(counts, accident_type=kind).head(_MOST_DOTS)):
            yield Stroke(words(kind), _dots(rows), colour, 8, is_square=True)


def _encounters(release: Contents) -> Iterator[Stroke]:
    for rows in closest_encounters(release).reverse().partition_by("rank"):
        yield Stroke("encounter", _dots(rows), GREEN, 10, place=f"encounter:{rows['rank'][0]}")


def _false_positions(release: Contents) -> Iterator[Stroke]:
    longest = release["spoofed_stretches"].sort(pl.col("start_time") - pl.col("end_time"), "start_time", "ship_id")
    if len(longest):
        yield Stroke("where the ship really was", _dots(longest.head(_MOST_DOTS)), PURPLE, 7)


def outlines(wkt: Iterable[str]) -> list[Course]:
    parts = shapely.get_parts(shapely.from_wkt(np.array(list(wkt), object)))
    points = (shapely.get_coordinates(part.exterior if part.geom_type == "Polygon" else part) for part in parts)
    return [(corners[:, 1], corners[:, 0]) for corners in points]


def _dots(rows: pl.DataFrame) -> list[Course]:
    return [(point[:1], point[1:]) for point in rows["lat", "lon"].to_numpy()]
