"""Maps as Plotly figures on a plane in nautical miles, with land, a graticule and a scale. They need no tiles."""

import base64
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely
from contourpy import contour_generator
from numpy.typing import NDArray
from PIL import Image, ImageColor, ImageFilter
from pyproj import Proj

from searisk.models.geodesy import wrapped_deg
from searisk.report.blocks import Plot
from searisk.report.coast import Box, Shore, land_picture
from searisk.report.plots import GREY, INK, Trace, plot

Floats = NDArray[np.float64]
NamedLine = tuple[str, tuple[Floats, Floats]]

_EARTH_RADIUS_NM = 3440.065
_SMALLEST_NM, _WIDEST_AZIMUTHAL_NM = 1.5, 3600.0
_POLAR_FROM_DEG = 55
_GRATICULE_STEPS_DEG = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60)
_PIXELS_A_SIDE = 700
# The least width for a height, and height for a width.
_LEAST_ASPECTS = (1.3, 0.42)
_MOVABLE_REACH = 1.5
_LAND_PIXELS_A_PIXEL = 2
# As a share of the map's width, so that it holds on a phone too.
_MARK_WIDTH = 0.06


@dataclass(frozen=True)
class Ramp:
    """Colours from light to dark, so that their order shows without hue."""

    title: str
    colours: Sequence[str]
    ticks: Sequence[float]
    labels: Sequence[str]
    """Of the ticks, whose first and last are the ends of the ramp."""

    def rgba(self, values: Floats) -> NDArray[np.uint8]:
        """NaN is clear."""
        known, stops = ~np.isnan(values), np.linspace(self.ticks[0], self.ticks[-1], len(self.colours))
        pixels = np.zeros((*values.shape, 4), np.uint8)
        channels = np.array([ImageColor.getcolor(one, "RGBA") for one in self.colours]).T
        pixels[known] = np.column_stack([np.interp(values[known], stops, channel) for channel in channels])
        return pixels

    def key(self) -> Trace:
        bar = {
            "title": {"text": self.title, "side": "top"}, "orientation": "h", "thickness": 10, "len": 0.8, "y": 0,
            "yanchor": "top", "outlinewidth": 0, "tickvals": self.ticks, "ticktext": self.labels,
        }  # fmt: skip
        scale = [[at / (len(self.colours) - 1), one] for at, one in enumerate(self.colours)]
        marker = {"color": [0], "cmin": self.ticks[0], "cmax": self.ticks[-1], "colorscale": scale, "colorbar": bar}
        return _backdrop([None], [None], mode="markers", marker=marker)


@dataclass(frozen=True)
class Sheet:
    """An azimuthal equidistant plane, or plain latitude and longitude for much of the globe."""

    projection: Proj
    centre: Floats
    half_nm: Floats
    """Half of the width and of the height in view."""
    movable: bool = False
    shore: Shore | None = None

    @classmethod
    def around(
        cls, lat: Floats, lon: Floats, *, polar: bool = False, movable: bool = False, shore: Shore | None = None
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
        half_nm = np.maximum(0.6 * (high - low), _SMALLEST_NM)
        return cls(projection, (low + high) / 2, np.maximum(half_nm, half_nm[::-1] * _LEAST_ASPECTS), movable, shore)

    @property
    def pixel_nm(self) -> float:
        return 2 * float(self.half_nm.max()) / _PIXELS_A_SIDE

    def place(self, lat: Any, lon: Any) -> tuple[Floats, Floats]:
        x, y = self.projection(np.asarray(lon, float), np.asarray(lat, float))
        return np.round(x, 3), np.round(y, 3)

    @cached_property
    def pixels(self) -> tuple[Floats, Floats]:
        """Where each pixel of an image lies on the plane, top row first."""
        x, y = (np.arange(-half + self.pixel_nm / 2, half, self.pixel_nm) for half in self._image_half_nm)
        east, north = np.meshgrid(self.centre[0] + x, self.centre[1] - y)
        return east, north

    @cached_property
    def pixel_places(self) -> tuple[Floats, Floats]:
        return self.lat_lon(*self.pixels)

    def has_room(self, x: Floats, y: Floats) -> NDArray[np.bool_]:
        """Which marks can have a label that covers none of those before it."""
        kept = np.zeros(len(x), bool)
        for at in range(len(x)):
            kept[at] = (np.hypot(x[kept] - x[at], y[kept] - y[at]) > 2 * _MARK_WIDTH * self.half_nm[0]).all()
        return kept

    def lat_lon(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        lon, lat = self.projection(x, y, inverse=True)
        return np.where(np.isfinite(lat), lat, 0), np.where(np.isfinite(lon), lon, 0)

    def draw(self, traces: Iterable[Trace], image: tuple[Floats, Ramp] | None = None) -> Plot:
        """`image` has a value for each of the `pixels`."""
        x, y = (
            {
                "range": [middle - half, middle + half],
                "visible": False,
                "fixedrange": not self.movable,
                "constrain": "range" if self.movable else "domain",
            }
            for middle, half in zip(self.centre.tolist(), self.half_nm.tolist(), strict=True)
        )
        return plot(
            [*self._background, *([image[1].key()] if image else []), *traces],
            x,
            y | {"scaleanchor": "x"},
            int(min(1000 * self.half_nm[1] / self.half_nm[0], 600)) + 90,
            images=[self._image(*image)] if image else [],
            dragmode="pan" if self.movable else False,
            modebar={"orientation": "v", "bgcolor": "#ffffffd0", "color": INK, "activecolor": INK},
            plot_bgcolor="#fbfcfd",
            margin={"l": 0, "r": 0, "t": 4, "b": 4},
        )

    @property
    def _image_half_nm(self) -> Floats:
        return np.full(2, _MOVABLE_REACH * self.half_nm[0]) if self.movable else self.half_nm

    def _image(self, values: Floats, ramp: Ramp) -> dict[str, Any]:
        Image.fromarray(ramp.rgba(values)).save(file := io.BytesIO(), "png")
        return {
            "source": "data:image/png;base64," + base64.b64encode(file.getvalue()).decode(),
            "x": self.centre[0] - self._image_half_nm[0], "sizex": values.shape[1] * self.pixel_nm, "xref": "x",
            "y": self.centre[1] + self._image_half_nm[1], "sizey": values.shape[0] * self.pixel_nm, "yref": "y",
            "sizing": "stretch", "layer": "below",
        }  # fmt: skip

    @cached_property
    def _background(self) -> list[Trace]:
        box = self._box(1.2 * self._image_half_nm)
        # Land is see-through, so that traffic on canals and rivers shows.
        land = _backdrop(*joined(self._land(box)), mode="none", fill="toself", fillcolor="#a89f8866")
        lines = list(self._graticule(box))
        style = {"color": GREY + "55", "width": 0.6}
        graticule = _backdrop(*joined(points for _, points in lines), mode="lines", line=style)
        return [land, graticule, self._labels(lines), self._scale()]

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

    def _land(self, box: Box) -> Iterator[tuple[Floats, Floats]]:
        """Outlines of a picture, in which the coastline and the study's own water are joined."""
        rows, columns = self.pixels[0].shape
        step_nm = self.pixel_nm / _LAND_PIXELS_A_PIXEL
        left, top = self.centre + self._image_half_nm * [-1, 1]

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

    def _graticule(self, box: Box) -> Iterator[NamedLine]:
        """Across the box, at steps that suit the view."""
        west, south, east, north = box
        view_west, view_south, view_east, view_north = self._box(self.half_nm)
        along = np.linspace(0, 1, 121)
        for lat in _round_values(south, north, view_north - view_south):
            yield f"{abs(lat):g}°{'NS'[int(lat < 0)]}", self.place(lat + 0 * along, west + along * (east - west))
        for lon in _round_values(west, east, view_east - view_west):
            lon = round(float(wrapped_deg(lon)), 6)
            yield f"{abs(lon):g}°{'EW'[int(lon < 0)]}", self.place(south + along * (north - south), lon + 0 * along)

    def _labels(self, lines: Iterable[NamedLine]) -> Trace:
        """Each line's name, where it comes into view."""
        spots = []
        for text, (x, y) in lines:
            in_view = (np.abs(np.column_stack([x, y]) - self.centre) < self.half_nm * [0.87, 0.93]).all(axis=1)
            if in_view.any():
                spots.append((text, x[in_view][0], y[in_view][0]))
        # Meridians crowd together near a pole, and the scale has its corner.
        taken = [self.centre + self.half_nm * [across, -0.76] for across in (0.55, 0.8)]
        labels = []
        for text, x, y in spots:
            if (np.abs(np.array(taken) - (x, y)) > np.array([0.32, 0.11]) * self.half_nm[0]).any(axis=1).all():
                labels.append((text, x, y))
                taken.append(np.array([x, y]))
        texts, across, up = ([label[part] for label in labels] for part in range(3))
        font = {"size": 10, "color": "#4d5861", "shadow": "0 0 3px white"}
        return _backdrop(across, up, mode="text", text=texts, textfont=font)

    def _scale(self) -> Trace:
        longest_nm = 0.45 * self.half_nm[0]
        power = 10 ** np.floor(np.log10(longest_nm))
        length_nm = max(step * power for step in (1, 2, 5) if step * power <= longest_nm)
        x, y = self.centre + self.half_nm * [0.92, -0.78]
        text = [f"{length_nm:,g} NM ", ""]
        style = {"color": INK, "width": 2}
        return _backdrop([x - length_nm, x], [y, y], mode="lines+text", text=text, textposition="top right", line=style)


def joined(parts: Iterable[Any]) -> tuple[Floats, Floats]:
    """Lines, each as its x and its y, as one, with a break after each."""
    pieces = [np.append(np.array(part, float), [[np.nan], [np.nan]], axis=1) for part in parts]
    x, y = np.hstack([np.empty((2, 0)), *pieces])
    return x, y


def _round_values(low: float, high: float, span: float) -> list[float]:
    step = next((one for one in _GRATICULE_STEPS_DEG if span / one <= 6), _GRATICULE_STEPS_DEG[-1])
    return [round(step * count, 6) for count in range(int(np.ceil(low / step)), int(np.ceil(high / step)))]


def _backdrop(x: Any, y: Any, **style: Any) -> Trace:
    return {"type": "scatter", "x": x, "y": y, "hoverinfo": "skip", "showlegend": False} | style


def shape_traces(sheet: Sheet, wkt: Iterable[str], label: str, line: dict[str, Any]) -> Iterator[Trace]:
    """Outlines and points, under one entry of the legend."""
    parts = shapely.get_parts(shapely.from_wkt(np.array(list(wkt), object)))
    is_point, common = shapely.get_dimensions(parts) == 0, {"type": "scatter", "name": label, "hoverinfo": "skip"}
    lines = [shapely.get_coordinates(one.exterior if one.geom_type == "Polygon" else one) for one in parts[~is_point]]
    if lines:
        x, y = joined(sheet.place(one[:, 1], one[:, 0]) for one in lines)
        yield common | {"mode": "lines", "x": x, "y": y, "line": line}
    if is_point.any():
        x, y = sheet.place(*shapely.get_coordinates(parts[is_point]).T[::-1])
        marker = {"color": line["color"], "size": 2 + 2 * line["width"]}
        yield common | {"mode": "markers", "x": x, "y": y, "marker": marker, "showlegend": not lines}
