"""Synthetic seasonal sea ice on the NSIDC northern grid: in that product's format, and with thickness in NetCDF."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import netCDF4
import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_dilation, gaussian_filter

from searisk.warehouse.ice_field import NSIDC_NORTH
from searisk.warehouse.land import is_land

Bytes = NDArray[np.uint8]

FULL_COVER_BYTE, POLE_HOLE_BYTE, COAST_BYTE, LAND_BYTE = 250, 251, 253, 254
_WEATHER_PERIODS_DAYS = (11.0, 37.0, 500.0)


class SyntheticIce:
    """An ice edge that moves with the season, lies far north in the Barents Sea and is ruffled by weather."""

    def __init__(self, seed: int) -> None:
        self._lat, lon = NSIDC_NORTH.centres()
        self._atlantic_warmth_deg = 9 * np.exp(-(((lon - 20) / 36) ** 2))
        noise = np.random.default_rng(seed).normal(size=(len(_WEATHER_PERIODS_DAYS), 2, *lon.shape))
        patterns = gaussian_filter(noise, sigma=(0, 0, 6, 6))
        self._weather_deg = 0.7 * patterns / patterns.std()
        self._land = is_land(self._lat, lon)
        self._coast = self._land & binary_dilation(~self._land, np.ones((3, 3)))

    def truth(self, day: date) -> Bytes:
        """Concentration in 250ths, also under land."""
        # The least ice is in mid-September.
        edge_lat = 71.5 + 6 * np.cos(2 * np.pi * (day.timetuple().tm_yday - 255) / 365) + self._atlantic_warmth_deg
        for period_days, (cosine, sine) in zip(_WEATHER_PERIODS_DAYS, self._weather_deg, strict=True):
            phase = 2 * np.pi * day.toordinal() / period_days
            edge_lat += cosine * np.cos(phase) + sine * np.sin(phase)
        fraction = np.tanh(np.maximum(self._lat - edge_lat, 0) / 4)
        return np.asarray(np.rint(fraction * FULL_COVER_BYTE), dtype=np.uint8)

    def thickness_m(self, day: date) -> NDArray[np.float64]:
        """Close ice is thicker, and all is thickest in May."""
        season = 0.7 + 0.3 * np.cos(2 * np.pi * (day.timetuple().tm_yday - 135) / 365)
        return np.asarray(season * (0.15 + 1.3 * (self.truth(day) / FULL_COVER_BYTE) ** 3))

    def as_observed(self, day: date) -> Bytes:
        flags = [self._coast, self._land, self._lat > 89.2]
        return np.select(flags, [COAST_BYTE, LAND_BYTE, POLE_HOLE_BYTE], self.truth(day).astype(int)).astype(np.uint8)


def write_nsidc_binary(folder: Path, day: date, values: Bytes) -> Path:
    day_of_year = day.timetuple().tm_yday
    rows, columns = values.shape
    header = bytearray(300)
    fields = {0: 255, 6: columns, 12: rows, 66: day_of_year, 84: day_of_year, 102: day.year, 108: day_of_year, 120: 250}
    for offset, number in fields.items():
        header[offset : offset + 5] = b"%5d" % number
    title = b"SYNTHETIC ice made by searisk; not an observation"
    header[150 : 150 + len(title)] = title
    path = folder / f"nt_{day:%Y%m%d}_synthetic_n.bin"
    path.write_bytes(bytes(header) + values.tobytes())
    return path


def write_thickness(path: Path, ice: SyntheticIce, days: Sequence[date]) -> None:
    """As an ice model gives it: with the concentration, and without the satellite's flags."""
    (x, y), is_sea = NSIDC_NORTH.plane_centres(), ice.as_observed(days[0]) != LAND_BYTE
    with netCDF4.Dataset(path, "w") as file:
        file.title = "SYNTHETIC ice made by searisk; not a model's output"
        file.createVariable("crs", "i1").crs_wkt = NSIDC_NORTH.crs
        axes = {
            "time": ([day.toordinal() - days[0].toordinal() for day in days], f"days since {days[0]}"),
            "y": (y[:, 0], "m"),
            "x": (x[0], "m"),
        }
        for name, (values, units) in axes.items():
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "f8", (name,))
            axis[:], axis.units = values, units
        fields = {
            "siconc": ([np.where(is_sea, 100 * (ice.truth(day) / FULL_COVER_BYTE), np.nan) for day in days], "%"),
            "sithick": ([ice.thickness_m(day).round(2) for day in days], "m"),
        }
        for name, (layers, units) in fields.items():
            variable = file.createVariable(name, "f4", tuple(axes), compression="zlib", complevel=1)
            variable[:], variable.units, variable.grid_mapping = layers, units, "crs"
