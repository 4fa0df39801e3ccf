"""The report's one map: the waters that it can show, each with the backgrounds and layers that reach it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from searisk.models.geodesy import wrapped_deg
from searisk.report.coast import Shore
from searisk.report.contents import Contents
from searisk.report.map_images import Ramp, collision_image, coverage_image, density_image, depth_image, ice_image
from searisk.report.map_layers import Layer, Stroke, map_layers, outlines
from searisk.report.map_places import Place, map_places
from searisk.report.maps import WIDTH, Floats, Sheet
from searisk.report.names import ranked_name
from searisk.report.overview import BRIEF_PLACES, shown_places

_SHARE_OF_TRAFFIC, _SHARE_OF_COLLISIONS = 0.998, 0.9
_CLOSE_PLACES, _CLOSE_BRIDGES, _CLOSE_UP_CELLS = 3, 4, 50
# The map is about this wide on a phone, and numbers this far apart do not cover each other.
_NARROWEST_PX, _PIN_PX = 340, 23


class Background(NamedTuple):
    name: str
    sections: Sequence[str]
    table: str
    rows: pl.DataFrame
    image: Callable[[Sheet, pl.DataFrame], tuple[Floats, Ramp] | None]


class Pin(NamedTuple):
    """A worst place on the drawing. Its number stands aside by so many pixels, if others are in its way."""

    rank: int
    x: float
    y: float
    aside_px: float
    turn_deg: float


@dataclass(frozen=True)
class View:
    name: str
    sheet: Sheet
    images: dict[str, tuple[str, Ramp]]
    """By background: a PNG as a data address, and its colours."""
    paths: dict[str, list[tuple[Stroke, str]]]
    """By layer."""
    pins: Sequence[Pin]


@dataclass(frozen=True)
class Atlas:
    views: Sequence[View]
    backgrounds: Sequence[Background]
    layers: Sequence[Layer]
    places: Sequence[Place]

    @property
    def tables(self) -> list[str]:
        names = [name for layer in self.layers for name in layer.tables] + [one.table for one in self.backgrounds]
        return list(dict.fromkeys(["worst_places"] * any(view.pins for view in self.views) + names))


def atlas(release: Contents) -> Atlas:
    """It has no views if the release has nothing to draw."""
    layers, worst, shore = map_layers(release), shown_places(release), Shore.of(release)
    on_water, on_ice = list(_water_backgrounds(release)), list(_ice_backgrounds(release))
    sheets = [(name, sheet, on_water) for name, sheet in _waters(release, worst, layers, shore)]
    if on_ice or any(layer.name == "Routes" for layer in layers):
        # The ice comes first, unless the study knows its accidents well enough to lead with them.
        sheets.insert(int((worst["trust"] != "weak").any()), ("The ice", _ice_sheet(release), on_ice + on_water[:1]))
    if sheets:
        sheets += [(name, sheet, on_water[:3]) for name, sheet in _close_ups(release, worst, sheets[0][1], shore)]
    views = [_view(name, sheet, backgrounds, layers, worst) for name, sheet, backgrounds in sheets]
    return Atlas(
        views,
        [one for one in on_water + on_ice if any(one.name in view.images for view in views)],
        [layer for layer in layers if any(layer.name in view.paths for view in views)],
        map_places(release) if views else [],
    )


def _view(
    name: str, sheet: Sheet, backgrounds: Sequence[Background], layers: Sequence[Layer], worst: pl.DataFrame
) -> View:
    images, paths = {}, {}
    for background in backgrounds:
        found = background.image(sheet, background.rows)
        if found and not np.isnan(found[0]).all():
            images[background.name] = found[1].png(found[0]), found[1]
    for layer in layers:
        drawn = ((stroke, sheet.path(sheet.place(*course) for course in stroke.courses)) for stroke in layer.strokes)
        if in_view := [(stroke, path) for stroke, path in drawn if path]:
            paths[layer.name] = in_view
    return View(name, sheet, images, paths, list(pins(sheet, worst)))


def pins(sheet: Sheet, worst: pl.DataFrame) -> Iterator[Pin]:
    """Only the places of the brief have a number, so only they need room."""
    x, y = sheet.place(worst["lat"], worst["lon"])
    shifts = np.append(0, np.outer([1.2, 2.2], _PIN_PX * np.exp(2j * np.pi * np.arange(8) / 8)))
    taken = [complex(np.inf)]
    for at in np.flatnonzero(sheet.holds(x, y)):
        across, down = map(float, sheet.drawn(x[at], y[at]))
        shift = 0j
        if at < BRIEF_PLACES:
            spots = complex(across, down) * _NARROWEST_PX / WIDTH + shifts
            shift = shifts[np.argmax(np.abs(spots[:, None] - np.array(taken)).min(axis=1) >= _PIN_PX)]
            taken.append(spots[0] + shift)
        yield Pin(worst["rank"][int(at)], across, down, abs(shift), float(np.angle(shift, deg=True)))


def _water_backgrounds(release: Contents) -> Iterator[Background]:
    for name, sections, table, image in (
        ("Traffic", (), "traffic_density", density_image),
        ("Collisions from tracks", ("encounters",), "track_collision_grid", collision_image),
        ("Depths", ("groundings",), "grounding_depths", depth_image),
        ("What the AIS saw", ("coverage",), "coverage", coverage_image),
    ):
        rows = release[table].filter(ship_type="all") if name == "Traffic" else release[table]
        if len(rows) and set(sections).isdisjoint(release.left_out):
            yield Background(name, sections, table, rows, image)


def _ice_backgrounds(release: Contents) -> Iterator[Background]:
    """The iciest season first."""
    seasons = [] if "routes" in release.left_out else release["besetting_map"].partition_by("season")
    for cells in sorted(seasons, key=lambda cells: -cells["concentration_percent"].to_numpy().mean()):
        yield Background(f"Ice in {release.season(cells['season'][0])}", ("routes",), "besetting_map", cells, ice_image)


def _waters(
    release: Contents, worst: pl.DataFrame, layers: Sequence[Layer], shore: Shore
) -> Iterator[tuple[str, Sheet]]:
    """Where the accidents are, and all of the traffic if that reaches much further."""
    frequency, legs = pl.col("frequency_per_year"), release["collision_legs"]
    grid = release["track_collision_grid"].sort(frequency, descending=True)
    bulk = grid.filter(frequency.cum_sum() - frequency <= _SHARE_OF_COLLISIONS * frequency.sum(), not len(legs))
    planned = [stroke for layer in layers if "scenarios" in layer.sections for stroke in layer.strokes]
    points = np.vstack(
        [
            *(legs[f"{end}_lat", f"{end}_lon"].to_numpy() for end in ("start", "end")),
            *(rows["lat", "lon"].to_numpy() for rows in (worst.head(BRIEF_PLACES), bulk)),
            *(np.column_stack(course) for stroke in planned for course in stroke.courses),
        ]
    )
    cells = release["traffic_density"].filter(ship_type="all")
    risky = Sheet.around(points[:, 0], points[:, 1], least_nm=4, shore=shore) if len(points) else None
    if risky:
        yield "Where the risk lies", risky
    if len(cells):
        whole = _without_strays(cells, shore)
        if not risky or whole.half_nm[0] > 1.5 * risky.half_nm[0]:
            yield "All traffic", whole


def _without_strays(cells: pl.DataFrame, shore: Shore) -> Sheet:
    """A few wrong positions on another ocean must not shrink the map."""
    lat, lon, weight = cells["lat"].to_numpy(), cells["lon"].to_numpy(), cells["distance_nm"].to_numpy() + 1e-9
    east = wrapped_deg(lon - np.angle(weight @ np.exp(1j * np.radians(lon)), deg=True))
    away_deg = np.hypot(lat - np.average(lat, weights=weight), east * np.cos(np.radians(lat)))
    near = away_deg <= 2 * np.quantile(away_deg, _SHARE_OF_TRAFFIC, weights=weight, method="inverted_cdf")
    return Sheet.around(lat[near], lon[near], shore=shore)


def _ice_sheet(release: Contents) -> Sheet:
    profile, cells = release["route_profile"], release["besetting_map"]
    lat, lon = (np.append(profile[f"start_{axis}"], profile[f"end_{axis}"]) for axis in ("lat", "lon"))
    if not len(lat):
        fitted = cells.filter(pl.col("area").is_in(release["besetting_observations"]["area"].implode()))
        lat, lon = (fitted if len(fitted) else cells)["lat", "lon"].to_numpy().T
    # Centred on the pole, north is up only near Greenwich. That pays only for routes round much of the Arctic.
    return Sheet.around(lat, lon, polar=np.ptp(wrapped_deg(lon, lon[0])) > 120)


def _close_ups(release: Contents, worst: pl.DataFrame, first: Sheet, shore: Shore) -> Iterator[tuple[str, Sheet]]:
    """They have a finer coast and finer backgrounds than a zoom gives."""
    cell_nm = 60 * next(iter(release["traffic_density"]["cell_deg"]), 0)
    found = []
    for row in worst.head(_CLOSE_PLACES).to_dicts():
        least_nm = max(_CLOSE_UP_CELLS * cell_nm, 4 * row["radius_nm"])
        sheet = Sheet.around(np.array([row["lat"]]), np.array([row["lon"]]), least_nm=least_nm, shore=shore)
        found.append((ranked_name(row), sheet))
    bridges = release.places.structures.filter(pl.lit("bridges" not in release.left_out))
    for rows in bridges.drop_nulls("bridge").partition_by("bridge")[:_CLOSE_BRIDGES]:
        lat, lon = np.hstack(outlines(rows["wkt"]))
        found.append((rows["bridge"][0], Sheet.around(lat, lon, least_nm=max(0.5, 6 * cell_nm), shore=shore)))
    return ((name, sheet) for name, sheet in found if sheet.half_nm[0] < first.half_nm[0] / 2)
