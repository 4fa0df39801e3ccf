"""A route network over the density of its traffic."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from searisk.models.geodesy import METRES_PER_DEGREE, wrapped_deg
from searisk.report.coast import Box, land_picture

_CELLS_A_SIDE, _LAND_PIXELS_A_CELL = 350, 4


def draw_network_picture(path: Path, tracks: pl.DataFrame, legs: Sequence[Mapping[str, Any]], title: str) -> None:
    """`tracks` has `lat, lon, distance_nm`, and each leg its `name`, ends and `width_m`."""
    lat, first_lon = tracks["lat"].to_numpy(), tracks["lon"][0]

    def near(lon: Any) -> Any:
        return wrapped_deg(np.asarray(lon), first_lon)

    lon, squeeze = near(tracks["lon"].to_numpy()), np.cos(np.radians(lat.mean()))
    cell_deg = max(np.ptp(lat), np.ptp(lon) * squeeze, 0.05) / _CELLS_A_SIDE
    edges = [
        np.arange(v.min() - 15 * step, v.max() + 15 * step, step)
        for v, step in ((lon, cell_deg / squeeze), (lat, cell_deg))
    ]
    density = (
        np.histogram2d(lon, lat, edges, weights=tracks["distance_nm"].to_numpy())[0].T
        / (METRES_PER_DEGREE / 1000 * cell_deg) ** 2
    )
    figure = Figure(
        figsize=(11, np.clip(9.5 * len(edges[1]) / len(edges[0]), 3, 10) + 1), layout="constrained", dpi=130
    )
    axes = figure.add_subplot(aspect=1 / squeeze, xlabel="Longitude (°)", ylabel="Latitude (°)", title=title)
    _draw_land(axes, (edges[0][0], edges[1][0], edges[0][-1], edges[1][-1]), density, cell_deg)
    mesh = axes.pcolormesh(*edges, np.ma.masked_equal(density, 0), cmap="Blues", norm=LogNorm())
    figure.colorbar(mesh, shrink=0.6, label="Merchant traffic (NM per km²)")
    labels = []
    for leg in legs:
        ends = near([leg["start_lon"], leg["end_lon"]]) * squeeze + 1j * np.array([leg["start_lat"], leg["end_lat"]])
        aside = 1j * np.diff(ends) / np.abs(np.diff(ends)) * leg["width_m"] / 2 / METRES_PER_DEGREE
        outline = np.append(ends + aside, ends[::-1] - aside)
        axes.fill(outline.real / squeeze, outline.imag, fill=False, color="#d55e00", linewidth=0.5)
        axes.plot(ends.real / squeeze, ends.imag, "o-", color="#d55e00", markersize=2.5, linewidth=1.1)
        labels.append((abs(ends[1] - ends[0]), leg["name"], (ends.mean().real / squeeze, ends.mean().imag)))
    axes.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
    _label_where_there_is_room(figure, axes, [label[1:] for label in sorted(labels, reverse=True)])
    figure.savefig(path)


def _draw_land(axes: Axes, box: Box, density: np.ndarray, cell_deg: float) -> None:
    (west, south, east, north), (height, width) = box, (_LAND_PIXELS_A_CELL * side for side in density.shape)

    def to_pixels(lat: Any, lon: Any) -> tuple[Any, Any]:
        return (lon - west) / (east - west) * width, (north - lat) / (north - south) * height

    around = (
        west - (east - west) / 5,
        south - (north - south) / 5,
        east + (east - west) / 5,
        north + (north - south) / 5,
    )
    land = land_picture((width, height), 60 * cell_deg / _LAND_PIXELS_A_CELL, around, to_pixels)
    axes.imshow(
        land,
        ListedColormap(["white", "#e4e0d5"]),
        vmin=0,
        vmax=255,
        extent=(west, east, south, north),
        aspect=axes.get_aspect(),
        zorder=0,
    )


def _label_where_there_is_room(figure: Figure, axes: Axes, labels: Sequence[tuple[str, tuple[float, float]]]) -> None:
    figure.draw_without_rendering()
    taken: list[Bbox] = []
    for text, place in labels:
        label = axes.annotate(text, place, (4, 2), textcoords="offset points", fontsize=7, in_layout=False)
        label.set_path_effects([withStroke(linewidth=2, foreground="white")])
        if (box := label.get_window_extent().padded(2)).count_overlaps(taken):
            label.remove()
        else:
            taken.append(box)
