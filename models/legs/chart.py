"""A flat chart of part of the globe, on which great circles are straight."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from searisk.models.geodesy import MEAN_RADIUS_M, Floats, lat_lon, unit_vectors

Points = np.ndarray
"""Complex: metres east, and metres north."""


@dataclass(frozen=True)
class LocalChart:
    """The gnomonic projection. At 300 NM from its centre, lengths are under 1 % too long."""

    lat: float
    lon: float

    def points(self, lat: Floats, lon: Floats) -> Points:
        """NaN on the far side of the globe."""
        east, north, up = self._axes @ unit_vectors(lat, lon)
        return np.asarray(MEAN_RADIUS_M * (east + 1j * north) * np.where(up > 0.3, 1 / np.maximum(up, 0.3), np.nan))

    def lat_lon(self, points: Points) -> tuple[Floats, Floats]:
        return lat_lon(self._axes.T @ np.array([points.real, points.imag, np.full(points.shape, MEAN_RADIUS_M)]))

    @cached_property
    def _axes(self) -> Floats:
        up = unit_vectors(np.array(self.lat), np.array(self.lon))
        east = np.array([-np.sin(np.radians(self.lon)), np.cos(np.radians(self.lon)), 0])
        return np.stack([east, np.cross(up, east), up])
