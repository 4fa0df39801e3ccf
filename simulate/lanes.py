"""Lines for synthetic ships to follow."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from searisk.models.geodesy import Floats, along_great_circle, bearing_deg, great_circle_nm


class SeaLane:
    """Great circles between waypoints, which are given as latitude and longitude."""

    def __init__(self, waypoints: Sequence[tuple[float, float]]) -> None:
        self._lat, self._lon = np.array(waypoints, dtype=float).T
        legs_nm = great_circle_nm(self._lat[:-1], self._lon[:-1], self._lat[1:], self._lon[1:])
        self._mileposts_nm = np.append(0, np.cumsum(legs_nm))
        self.length_nm = float(self._mileposts_nm[-1])

    def at(self, along_nm: Floats) -> tuple[Floats, Floats, Floats]:
        """Latitude, longitude and forward course at distances from the start."""
        leg = np.clip(np.searchsorted(self._mileposts_nm, along_nm, side="right") - 1, 0, len(self._lat) - 2)
        fraction = (along_nm - self._mileposts_nm[leg]) / np.diff(self._mileposts_nm)[leg]
        ends = self._lat[leg], self._lon[leg], self._lat[leg + 1], self._lon[leg + 1]
        lat, lon = along_great_circle(*ends, fraction)
        return lat, lon, bearing_deg(lat, lon, *along_great_circle(*ends, fraction + 1e-3))


def lines_geojson(lines: Mapping[str, tuple[Sequence[tuple[float, float]], Mapping[str, Any]]]) -> dict[str, Any]:
    """Each line by name: its points as latitude and longitude, and its other properties."""
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, **properties},
            "geometry": {"type": "LineString", "coordinates": [[lon, lat] for lat, lon in points]},
        }
        for name, (points, properties) in lines.items()
    ]
    return {"type": "FeatureCollection", "features": features}
