"""The gridded tables of a release as images on a map."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from PIL import Image, ImageColor
from scipy.spatial import KDTree

from searisk.models.geodesy import CellGrid
from searisk.report.coast import value_at
from searisk.report.maps import Floats, Sheet


@dataclass(frozen=True)
class Ramp:
    """Colours from light to dark, so that their order shows without hue."""

    title: str
    colours: Sequence[str]
    ticks: Sequence[float]
    labels: Sequence[str]
    """Of the ticks, whose first and last are the ends of the ramp."""

    def png(self, values: Floats) -> str:
        """As a data address. NaN is clear."""
        shades = np.linspace(0, len(self.colours) - 1, 255)
        channels = np.array([ImageColor.getcolor(colour, "RGB") for colour in self.colours]).T
        palette = np.column_stack([np.interp(shades, range(len(self.colours)), channel) for channel in channels])
        shade = np.interp(values, (self.ticks[0], self.ticks[-1]), (0, 254))
        picture = Image.fromarray(np.nan_to_num(shade, nan=255).round().astype(np.uint8))
        picture.putpalette(palette.astype(np.uint8).tobytes() + bytes(3))
        picture.save(file := io.BytesIO(), "png", transparency=255)
        return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()


_ICE = Ramp(
    "Mean ice concentration", ("#e3eef8", "#9ecae1", "#4292c6", "#084594"), (0, 50, 100), ("0", "50 %", "100 %")
)
# By the root of the depth, and darkest where it is shallow, as on a chart.
_DEPTH = Ramp(
    "Depth; blank where unknown",
    ("#d9d4c3", "#4f8fbf", "#78b0d6", "#9ecae1", "#bcd9ec", "#d2e5f3", "#e3eef8"),
    (0, 1, 2, 4, 6),
    ("land", "1", "4", "16", "36 m"),
)
_OBSERVED = Ramp(
    "Share of the sailing that was observed",
    ("#a50f15", "#fb6a4a", "#fee0b6", "#4292c6"),
    (0, 0.5, 1),
    ("0", "50 %", "100 %"),
)
_TRAFFIC = ("#e3eef8", "#bcd9ec", "#78b4da", "#2f79b5")
_RISK = ("#fee6ce", "#fdae6b", "#e6550d", "#7f2704")
_POWERS_SHOWN = 4


def density_image(sheet: Sheet, cells: pl.DataFrame) -> tuple[Floats, Ramp] | None:
    """From one ship type's rows of `traffic_density`."""
    return _per_area_image(sheet, cells, cells["nm_per_km2"].to_numpy(), "Distance sailed (NM per km²)", _TRAFFIC)


def coverage_image(sheet: Sheet, cells: pl.DataFrame) -> tuple[Floats, Ramp]:
    """From the table `coverage`."""
    return value_at(cells, "observed_share", *sheet.pixel_places), _OBSERVED


def collision_image(sheet: Sheet, cells: pl.DataFrame) -> tuple[Floats, Ramp] | None:
    """From `track_collision_grid`."""
    area_km2 = CellGrid(cells["cell_deg"][0]).area_km2(cells["lat"].to_numpy())
    return _per_area_image(
        sheet, cells, cells["frequency_per_year"].to_numpy() / area_km2, "Collisions a year per km²", _RISK
    )


def _per_area_image(
    sheet: Sheet, cells: pl.DataFrame, values: Floats, title: str, colours: Sequence[str]
) -> tuple[Floats, Ramp] | None:
    """Cells smaller than a pixel are averaged, so that none is lost."""
    cell_deg, (lat, lon) = cells["cell_deg"][0], sheet.pixel_places
    width_nm = 120 * cell_deg * max(np.cos(np.radians(np.median(lat))), 0.05)
    rows, columns = (int(np.ceil(1.4 * sheet.pixel_nm / size_nm)) for size_nm in (60 * cell_deg, width_nm))

    def block(lat: Floats, lon: Floats) -> Floats:
        row, column = CellGrid(cell_deg).at(lat, lon)
        return np.asarray(row // rows * 1e7 + column // columns)

    blocks, own = np.unique(block(cells["lat"].to_numpy(), cells["lon"].to_numpy()), return_inverse=True)
    mean = np.bincount(own, values) / (rows * columns)
    wanted = block(lat, lon)
    nearest = np.minimum(np.searchsorted(blocks, wanted), len(blocks) - 1)
    found = (blocks[nearest] == wanted) & (mean[nearest] > 0)
    if not found.any():
        return None
    powers = np.log10(np.where(found, mean[nearest], np.nan))
    highest = int(np.ceil(np.nanmax(powers)))
    ticks = range(highest - _POWERS_SHOWN, highest + 1)
    labels = [f"{10.0**power:,.{max(-power, 0)}f}" for power in ticks]
    return powers, Ramp(title, colours, list(ticks), labels)


def ice_image(sheet: Sheet, cells: pl.DataFrame) -> tuple[Floats, Ramp] | None:
    """From one season's rows of `besetting_map`. Each pixel takes the nearest cell, if it is near enough."""
    if len(cells) < 2:
        return None
    x, y = sheet.place(cells["lat"], cells["lon"])
    tree, placed = KDTree(np.column_stack([x, y])), cells.with_columns(x=x, y=y)
    reach_nm = 0.55 * np.hypot(
        _spacing_nm(placed, "grid_row", "grid_column"), _spacing_nm(placed, "grid_column", "grid_row")
    )
    nearest = tree.query(np.stack(sheet.pixels, axis=-1), distance_upper_bound=reach_nm)[1]
    return np.append(cells["concentration_percent"].to_numpy(), np.nan)[nearest], _ICE


def _spacing_nm(cells: pl.DataFrame, along: str, within: str) -> float:
    """The widest step between neighbours. A grid in degrees has cells that are far longer than wide."""
    step = (pl.col("x").diff() ** 2 + pl.col("y").diff() ** 2).sqrt()
    are_neighbours = (pl.col(along).diff() == 1) & (pl.col(within).diff() == 0)
    return float(cells.sort(within, along).select(step.filter(are_neighbours).max()).item() or 0)


def depth_image(sheet: Sheet, cells: pl.DataFrame) -> tuple[Floats, Ramp] | None:
    """From `grounding_depths`."""
    depth_m = value_at(cells, "depth_m", *sheet.pixel_places)
    return np.sqrt(np.maximum(depth_m, depth_m > 0)), _DEPTH
