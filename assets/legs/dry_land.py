"""The land that a suggested leg must keep off: by the coastline, where no ship sailed near."""

from collections.abc import Callable

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio import Affine
from rasterio.features import rasterize
from scipy.ndimage import binary_dilation

from searisk.models.geodesy import Floats
from searisk.models.legs.chart import LocalChart, Points
from searisk.warehouse.shores import land_within

_AROUND_M, _SAILED_M, _FINEST_M, _MOST_CELLS_A_SIDE = 6000.0, 200.0, 100.0, 3000
# Every installation has it, so that all suggest the same network.
_DETAIL = "i"


def dry_land(chart: LocalChart, sailed: Points) -> Callable[[Points], NDArray[np.bool_]]:
    """A test for points of the chart."""
    low, high = (
        complex(end(sailed.real), end(sailed.imag)) + side * _AROUND_M * (1 + 1j)
        for end, side in ((np.min, -1), (np.max, 1))
    )
    cell_m = max(_FINEST_M, max((high - low).real, (high - low).imag) / _MOST_CELLS_A_SIDE)
    shape = int((high - low).imag / cell_m) + 1, int((high - low).real / cell_m) + 1

    def cells(points: Points) -> tuple[np.ndarray, ...]:
        own = (points - low) / cell_m
        return tuple(
            np.clip(axis, 0, size - 1).astype(int) for axis, size in zip((own.imag, own.real), shape, strict=True)
        )

    def on_chart(xy: Floats) -> Floats:
        return np.asarray(chart.points(xy[:, 1], xy[:, 0])[:, None].view(float))

    land = [shapely.transform(one.segmentize(0.05), on_chart) for one in _land_between(chart, low, high)]
    is_dry = np.zeros(shape, bool)
    if land:
        is_dry[cells(sailed)] = True
        is_wet = binary_dilation(is_dry, np.ones((3, 3)), max(round(_SAILED_M / cell_m), 1))
        is_dry = (rasterize(land, shape, transform=Affine(cell_m, 0, low.real, 0, cell_m, low.imag)) > 0) & ~is_wet
    return lambda points: is_dry[cells(points)]


def _land_between(chart: LocalChart, low: complex, high: complex) -> list[shapely.MultiPolygon]:
    lat, lon = chart.lat_lon(
        np.add.outer(np.linspace(low.real, high.real, 9), 1j * np.linspace(low.imag, high.imag, 9)).ravel()
    )
    lon = np.unwrap(lon, period=360)
    spans = ((max(lon.min() + shift, -180), min(lon.max() + shift, 180)) for shift in (-360, 0, 360))
    parts = (land_within((west, lat.min(), east, lat.max()), _DETAIL) for west, east in spans if west < east)
    return [one for one in parts if not one.is_empty]
