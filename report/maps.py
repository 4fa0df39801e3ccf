"""A sheet of the map: a plane in nautical miles, with its land and its graticule. It needs no tiles."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely
from contourpy import contour_generator
from numpy.typing import NDArray
from PIL import ImageFilter
from pyproj import Proj

from searisk.models.geodesy import wrapped_deg
from searisk.report.coast import Box, Shore, land_picture

Floats = NDArray[np.float64]
Line = tuple[Floats, Floats]
"""Its x and its y."""

WIDTH, HEIGHT = 1000, 640
"""Of every sheet's drawing, in the drawing's own units."""
_EARTH_RADIUS_NM = 3440.065
_SMALLEST_NM, _WIDEST_AZIMUTHAL_NM = 1.5, 3600.0
_POLAR_FROM_DEG = 55
_GRATICULE_STEPS_DEG = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60)
_PIXELS_A_SIDE = 800
_LAND_PIXELS_A_PIXEL = 2


@dataclass(frozen=True)
class Sheet:
    """An azimuthal equidistant plane, or plain latitude and longitude for much of the globe."""

    projection: Proj
    centre: Floats
    half_nm: Floats
    """Half of the width and of the height in view."""
    shore: Shore | None = None

    @classmethod
    def around(
        cls,
        lat: Floats,
        lon: Floats,
        *,
        polar: bool = False,
        least_nm: float = _SMALLEST_NM,
        shore: Shore | None = None,
    ) -> Self:
        """With `polar`, centred on the pole if the points lie near one."""
        middle_lat = (lat.min() + lat.max()) / 2
        middle_lon = np.angle(np.exp(1j * np.radians(lon)).sum(), deg=True)
        if polar and abs(middle_lat) > _POLAR_FROM_DEG:
            middle_lat = 90 * np.sign(middle_lat)
        projection = Proj(proj="aeqd", lat_0=middle_lat, lon_0=middle_lon, R=_EARTH_RADIUS_NM)
        if np.hypot(*projection(lon, lat)).max() > _WIDEST_AZIMUTHAL_NM:
            projection = Proj(proj="eqc", R=_EARTH_RADIUS_NM)
        points = np.array(projection(lon, lat))
        low, high = points.min(axis=1), points.max(axis=1)
        shape = np.array([1, HEIGHT / WIDTH])
        return cls(projection, (low + high) / 2, max(*(0.58 * (high - low) / shape), least_nm) * shape, shore)

    @property
    def pixel_nm(self) -> float:
        return 2 * float(self.half_nm.max()) / _PIXELS_A_SIDE

    def place(self, lat: Any, lon: Any) -> tuple[Floats, Floats]:
        x, y = self.projection(np.asarray(lon, float), np.asarray(lat, float))
        return np.round(x, 4), np.round(y, 4)

    @cached_property
    def pixels(self) -> tuple[Floats, Floats]:
        """Where each pixel of an image lies on the plane, top row first."""
        x, y = (np.arange(-half + self.pixel_nm / 2, half, self.pixel_nm) for half in self.half_nm)
        east, north = np.meshgrid(self.centre[0] + x, self.centre[1] - y)
        return east, north

    @cached_property
    def pixel_places(self) -> tuple[Floats, Floats]:
        return self.lat_lon(*self.pixels)

    def drawn(self, x: Floats, y: Floats) -> Line:
        """From the plane to the drawing, whose y runs down."""
        scale = WIDTH / (2 * self.half_nm[0])
        return WIDTH / 2 + (x - self.centre[0]) * scale, HEIGHT / 2 - (y - self.centre[1]) * scale

    def holds(self, x: Floats, y: Floats) -> NDArray[np.bool_]:
        return np.asarray((np.abs(np.column_stack([x, y]) - self.centre) <= self.half_nm).all(axis=1))

    def lat_lon(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        lon, lat = self.projection(x, y, inverse=True)
        return np.where(np.isfinite(lat), lat, 0), np.where(np.isfinite(lon), lon, 0)

    @cached_property
    def land(self) -> list[Line]:
        """Rings, of which those within others are holes."""
        return list(self._land(self._box(1.2 * self.half_nm)))

    @cached_property
    def graticule(self) -> dict[str, Line]:
        return dict(self._graticule(self._box(1.2 * self.half_nm)))

    def _box(self, half_nm: Floats) -> Box:
        """Of a rectangle round the centre."""
        if self.projection.name == "eqc":
            return -180, -90, 180, 90
        steps = np.linspace(-1, 1, 41)
        lat, lon = self.lat_lon(*np.meshgrid(*(self.centre[:, None] + np.multiply.outer(half_nm, steps))))
        middle = lon[20, 20]
        lon = wrapped_deg(lon, middle)
        if np.ptp(lon) > 300:  # It holds a pole.
            south, north = (max(lat.min(), -30), 90) if lat[20, 20] > 0 else (-90, min(lat.max(), 30))
            return middle - 180, south, middle + 180, north
        return lon.min(), lat.min(), lon.max(), lat.max()

    def _land(self, box: Box) -> Iterator[Line]:
        """Outlines of a picture, in which the coastline and the study's own water are joined."""
        rows, columns = self.pixels[0].shape
        step_nm = self.pixel_nm / _LAND_PIXELS_A_PIXEL
        left, top = self.centre + self.half_nm * [-1, 1]

        def to_pixels(lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
            x, y = self.projection(lon, lat)
            return (x - left) / step_nm - 0.5, (top - y) / step_nm - 0.5

        land = land_picture((columns * _LAND_PIXELS_A_PIXEL, rows * _LAND_PIXELS_A_PIXEL), step_nm, box, to_pixels)
        if self.shore:
            self.shore.correct(land, *self.pixel_places)
        shades = np.pad(np.array(land.filter(ImageFilter.GaussianBlur(0.7))), 1)
        for ring in map(np.asarray, contour_generator(z=shades, line_type="Separate").lines(127.5)):
            if np.ptp(ring, axis=0).max() > 3:
                column, row = shapely.get_coordinates(
                    shapely.simplify(shapely.linestrings(ring), 0.6, preserve_topology=False)
                ).T
                digits = 1 - int(np.floor(np.log10(step_nm)))
                yield (left + (column - 0.5) * step_nm).round(digits), (top - (row - 0.5) * step_nm).round(digits)

    def _graticule(self, box: Box) -> Iterator[tuple[str, Line]]:
        """Across the box, at steps that suit the view."""
        west, south, east, north = box
        view_west, view_south, view_east, view_north = self._box(self.half_nm)
        along = np.linspace(0, 1, 121)
        for lat in _round_values(south, north, view_north - view_south):
            yield f"{abs(lat):g}°{'NS'[int(lat < 0)]}", self.place(lat + 0 * along, west + along * (east - west))
        for lon in _round_values(west, east, view_east - view_west):
            lon = round(float(wrapped_deg(lon)), 6)
            yield f"{abs(lon):g}°{'EW'[int(lon < 0)]}", self.place(south + along * (north - south), lon + 0 * along)

    def labels(self) -> Iterator[tuple[str, float, float]]:
        """The name of each line of the graticule, where it comes into view on the drawing."""
        # Meridians crowd together near a pole, and the scale has its corner.
        taken = [np.array([0.9 * WIDTH, 0.95 * HEIGHT])]
        for text, line in self.graticule.items():
            points = np.column_stack(self.drawn(*line))
            in_view = points[((points > (55, 20)) & (points < (WIDTH - 55, HEIGHT - 20))).all(axis=1)]
            if len(in_view) and (np.abs(np.array(taken) - in_view[0]) > (140, 45)).any(axis=1).all():
                taken.append(in_view[0])
                yield text, in_view[0, 0], in_view[0, 1]

    def path(self, lines: Iterable[Line], digits: int = 2) -> str:
        """The lines as the data of one SVG path. One that is wholly out of view is left out."""
        parts = []
        for line in lines:
            points = np.column_stack(self.drawn(*line)).round(digits)
            if (
                np.isfinite(points).all()
                and (points.max(axis=0) >= 0).all()
                and (points.min(axis=0) <= (WIDTH, HEIGHT)).all()
            ):
                # A line of no length shows as a dot.
                parts.append(
                    "M" + " ".join(f"{value:g}" for value in points.ravel().tolist()) + "h.001" * (len(points) == 1)
                )
        return "".join(parts)


def _round_values(low: float, high: float, span: float) -> list[float]:
    step = next((one for one in _GRATICULE_STEPS_DEG if span / one <= 6), _GRATICULE_STEPS_DEG[-1])
    return [round(step * count, 6) for count in range(int(np.ceil(low / step)), int(np.ceil(high / step)))]
