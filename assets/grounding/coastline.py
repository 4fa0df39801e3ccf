"""The shipped coastline as land, where a study has no depths."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from rasterio import Affine
from rasterio.features import shapes as shapes_of
from scipy.ndimage import binary_dilation

from searisk.models.geodesy import metres_per_degree, wrapped_deg
from searisk.models.grounding.seabed import COASTLINE, DepthGrid, Obstacle
from searisk.models.legs.network import Network
from searisk.warehouse.shores import finest_detail, land_within

_TILE_DEG, _SAMPLES_A_SIDE = 0.5, 200


def coastline(
    network: Network, reach_m: float, known: Sequence[Obstacle], grids: Sequence[DepthGrid]
) -> list[Obstacle]:
    """The land within reach of the legs, less all that a depth area or a grid covers."""
    areas = np.array([one.shape for one in known if one.depth_m is not None and one.shape.area], object)
    tree, found = shapely.STRtree(areas), []
    for column, row in _tiles(network, reach_m):
        box = tuple(_TILE_DEG * np.array([column, row, column + 1, row + 1]))
        land = land_within(box, finest_detail())
        if not land.is_empty and len(over := areas[tree.query(land, "intersects")]):
            land -= shapely.union_all(shapely.make_valid(over, method="structure"))
        for grid in grids if not land.is_empty else ():
            land -= _covered(grid, box)
        found += [Obstacle(COASTLINE, land, 0)] * bool(land.area)
    return found


def _tiles(network: Network, reach_m: float) -> list[tuple[int, int]]:
    tiles, around = set[tuple[int, int]](), round(360 / _TILE_DEG)
    for leg in network.legs:
        for lat, lon in zip(*leg.point_at(np.linspace(0, 1, int(leg.length_m / 5000) + 2)), strict=True):
            half_deg = np.minimum((reach_m + leg.width_m / 2 + 2500) / np.array(metres_per_degree(lat)), 20)
            low, high = ((np.array([lon, lat]) + side * half_deg) // _TILE_DEG for side in (-1, 1))
            columns = (np.arange(low[0], high[0] + 1) + around // 2) % around - around // 2
            tiles |= {(int(column), int(row)) for column in columns for row in np.arange(low[1], high[1] + 1)}
    return sorted(tiles)


def _covered(grid: DepthGrid, box: Sequence[float]) -> Any:
    step_deg = _TILE_DEG / _SAMPLES_A_SIDE
    lon, lat = np.meshgrid(*(start + step_deg * (np.arange(_SAMPLES_A_SIDE) + 0.5) for start in box[:2]))
    depth_m = grid.depth_m(grid.cells(lat.ravel(), wrapped_deg(lon.ravel())))
    is_known = binary_dilation(~np.isnan(depth_m).reshape(lat.shape), np.ones((3, 3)))
    outlines = shapes_of(
        is_known.astype(np.uint8), is_known, transform=Affine(step_deg, 0, box[0], 0, step_deg, box[1])
    )
    return shapely.union_all([shapely.geometry.shape(one) for one, _ in outlines])
