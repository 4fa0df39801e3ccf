"""Where a track stays on the spot, by MovingPandas."""

import warnings
from datetime import timedelta

import geopandas
from pyproj import Proj

from searisk.models.geodesy import METRES_PER_NM
from searisk.traffic.steps import Fixes
from searisk.warehouse.settings.besetting import CandidateSettings

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # It warns about the optional packages of its other parts.
    import movingpandas


def find_stops(fixes: Fixes, rules: CandidateSettings) -> list[tuple[int, int]]:
    # Its test of a stop's size fails in degrees, near the pole and over 180°.
    x, y = Proj(proj="aeqd", lat_0=fixes.lat[0], lon_0=fixes.lon[0], ellps="WGS84")(fixes.lon, fixes.lat)
    points = geopandas.GeoDataFrame(
        geometry=geopandas.points_from_xy(x, y), index=fixes.time_us.astype("datetime64[us]"), crs="EPSG:3857"
    )
    stops = movingpandas.TrajectoryStopDetector(movingpandas.Trajectory(points, 1)).get_stop_time_ranges(
        max_diameter=rules.max_stop_diameter_nm * METRES_PER_NM, min_duration=timedelta(hours=rules.min_duration_h)
    )
    return [(stop.t_0.value // 1000, stop.t_n.value // 1000) for stop in stops]
