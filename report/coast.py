"""Where the land is on a map: by the GSHHG shorelines, corrected by what the study knows of its own water."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFilter

from searisk.models.geodesy import CellGrid
from searisk.report.contents import Contents
from searisk.warehouse.shores import IS_LAND, has_detail, shores

Floats = NDArray[np.float64]
Box = tuple[float, float, float, float]
"""West, south, east and north. It may reach beyond 180°."""

# Each detail, and the smallest pixel in NM for which the next coarser one will do.
_DETAILS = {"f": 0.06, "h": 0.3, "i": 1.5, "l": np.inf}
_LEAST_PIXELS = 3
# Coarser cells would make the coast worse. Fewer crossings may be false positions.
_COARSEST_DEG, _LEAST_CROSSINGS = 0.0051, 1.5


@dataclass(frozen=True)
class Shore:
    """Both have cells with `lat`, `lon` and `cell_deg`."""

    depths: pl.DataFrame
    sailed: pl.DataFrame

    @classmethod
    def of(cls, release: Contents) -> Self:
        """Depths that show no land know nothing of the shore."""
        depths, cell_deg = release["grounding_depths"], pl.col("cell_deg")
        is_water = (cell_deg < _COARSEST_DEG) & (pl.col("distance_nm") > _LEAST_CROSSINGS * 60 * cell_deg)
        return cls(
            depths.filter((pl.col("depth_m") == 0).any(), cell_deg < _COARSEST_DEG),
            release["traffic_density"].filter(is_water, ship_type="all"),
        )

    def correct(self, land: Image.Image, lat: Floats, lon: Floats) -> None:
        """`lat` and `lon` are of the same picture, in fewer pixels."""
        depth_m = value_at(self.depths, "depth_m", lat, lon)
        is_water = (depth_m > 0) | (value_at(self.sailed, "distance_nm", lat, lon) > 0)
        for shade, where in ((255, depth_m == 0), (0, is_water)):
            if where.any():
                mask = Image.fromarray(np.uint8(255) * where).resize(land.size, Image.Resampling.BILINEAR)
                land.paste(shade, mask=mask.filter(ImageFilter.GaussianBlur(land.width / where.shape[1])))


def value_at(cells: pl.DataFrame, column: str, lat: Floats, lon: Floats) -> Floats:
    """From a table on the grid of the density. NaN where it has no cell."""
    if not len(cells):
        return np.full(lat.shape, np.nan)
    grid_row, grid_column = CellGrid(cells["cell_deg"][0]).at(lat.ravel(), lon.ravel())
    wanted = {"grid_row": grid_row, "grid_column": grid_column}
    own = cells.select(pl.col(list(wanted)).cast(pl.Int64), column)
    found = pl.DataFrame(wanted).cast(pl.Int64).join(own, list(wanted), "left", maintain_order="left")
    return np.asarray(found[column].to_numpy()).reshape(lat.shape)


def land_picture(
    size: tuple[int, int], pixel_nm: float, box: Box, to_pixels: Callable[[Floats, Floats], tuple[Floats, Floats]]
) -> Image.Image:
    """White on land. `to_pixels` takes latitudes and longitudes, and the box holds all of the picture."""
    draw = ImageDraw.Draw(picture := Image.new("L", size))
    for shade, (lon, lat) in _rings(box, pixel_nm):
        draw.polygon(np.column_stack(to_pixels(lat, lon)).ravel().tolist(), shade)
    return picture


def has_fine_coast() -> bool:
    return has_detail("f")


def _rings(box: Box, pixel_nm: float) -> Iterator[tuple[int, Floats]]:
    """What lies outside the box is pressed onto its edge. Lakes come after the land round them."""
    detail = next(name for name, most_nm in _DETAILS.items() if pixel_nm < most_nm and has_detail(name))
    points, level, first, after, low, high = shores(detail)
    size_deg, step_deg = high - low, (box[2] - box[0]) / 60
    size_nm = 60 * np.maximum(size_deg[:, 0] * np.cos(np.radians(low[:, 1])), size_deg[:, 1])
    is_seen = (size_nm > _LEAST_PIXELS * pixel_nm) & (low[:, 1] < box[3]) & (high[:, 1] > box[1])
    for kind, is_land in IS_LAND.items():
        for shift in (-360, 0, 360):
            is_inside = (low[:, 0] + shift < box[2]) & (high[:, 0] + shift > box[0])
            for ring in np.flatnonzero(is_seen & is_inside & (level == kind)):
                own = points[first[ring] : after[ring]] + np.array([shift, 0.0])
                if size_deg[ring].max() > step_deg:
                    own = np.clip(own, box[:2], box[2:])
                    own = _bent(own[np.append(True, np.diff(own, axis=0).any(axis=1))], step_deg)
                if len(own) > 2:
                    yield 255 * is_land, own.T


def _bent(ring: Floats, step_deg: float) -> Floats:
    """With more points on its long edges, which a projection curves."""
    along = np.append(0, np.cumsum(np.ceil(np.abs(np.diff(ring, axis=0)).max(axis=1) / step_deg)))
    return np.column_stack([np.interp(np.arange(along[-1] + 1), along, axis) for axis in ring.T])
