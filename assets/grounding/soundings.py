"""The depths set against the ships that sailed over them, and thinned for maps."""

import numpy as np
import polars as pl

from searisk.assets.grounding.traffic import GroundingTraffic
from searisk.models.collision.followed import FollowedTraffic
from searisk.models.geodesy import CellGrid, wrapped_deg
from searisk.models.grounding.fairways import Fairway
from searisk.models.grounding.parameters import Parameters
from searisk.models.grounding.seabed import Seabed
from searisk.models.legs.network import Lane, Network

_MOST_PASSAGES, _SOUNDINGS, _ACROSS = 150, 64, 9
_CELLS_A_SIDE, _MARGIN_DEG = 260, 0.06


def leg_checks(traffic: GroundingTraffic, seabed: Seabed, parameters: Parameters) -> pl.DataFrame:
    """By leg: `depth_coverage_share` and `passages_aground_share`."""
    model = traffic.model
    sums = np.zeros((len(model.network.legs), 4))
    for lane in map(Lane, np.unique(model.flows["lane"])):
        fairway, ships = Fairway.of(model, lane), model.ships_per_year[model.rows[lane]].sum()
        along_m = (np.arange(_SOUNDINGS) + 0.5) / _SOUNDINGS * fairway.leg.length_m
        across_m = np.interp((np.arange(_ACROSS) + 0.5) / _ACROSS, fairway.below(None), fairway.edges_m)
        points = fairway.to_plane(np.add.outer(along_m, 1j * across_m).ravel())
        sums[lane.leg, :2] += ships * (~np.isnan(seabed.depth_at(*fairway.leg.off_plane(points)))).mean(), ships
        if traffic.counted:
            sums[lane.leg, 2:] += ships * _aground(traffic, lane, fairway, along_m, seabed, parameters), ships
    shares = sums[:, ::2] / np.where(sums[:, 1::2] > 0, sums[:, 1::2], np.nan)
    return pl.DataFrame(shares, ["depth_coverage_share", "passages_aground_share"], orient="row").fill_nan(None)


def _aground(
    traffic: GroundingTraffic, lane: int, fairway: Fairway, along_m: np.ndarray, seabed: Seabed, parameters: Parameters
) -> float:
    """Each passage runs straight between the stations that it crossed."""
    rows = traffic.passages.filter(lane=lane)
    every = len(rows) // _MOST_PASSAGES + 1
    offset_m = np.repeat(rows["offset_m"].to_numpy()[::every, None], len(along_m), axis=1)
    if isinstance(traffic.counted, FollowedTraffic):
        seen_m = traffic.counted.profiles[lane].offset_m[::every, :: fairway.ahead]
        station = along_m / fairway.leg.length_m * seen_m.shape[1] - 0.5
        before = np.clip(station.astype(int), 0, seen_m.shape[1] - 2)
        offset_m = seen_m[:, before] + (station - before) * (seen_m[:, before + 1] - seen_m[:, before])
    passage, at = np.nonzero(~np.isnan(offset_m))
    points = fairway.ahead * (along_m[at] - fairway.leg.length_m / 2 + 1j * offset_m[passage, at])
    needed_m = np.array([parameters.needed_m(one) for one in rows["draught_m"].gather_every(every)])
    is_aground = seabed.depth_at(*fairway.leg.off_plane(points)) < needed_m[passage]
    return float(
        np.average(np.bincount(passage, is_aground, len(needed_m)) > 0, weights=rows["weight"].gather_every(every))
    )


def depth_map(network: Network, seabed: Seabed) -> pl.DataFrame:
    """The table `grounding_depths`."""
    lat, lon = np.array([(one.lat, one.lon) for one in network.waypoints]).T
    cells = _sounded(seabed, lat, lon, _MARGIN_DEG, 0.15)
    if 0 < len(cells) < _CELLS_A_SIDE**2 / 8:
        # A chart of one part of a long network gets all the cells.
        return _sounded(seabed, cells["lat"].to_numpy(), cells["lon"].to_numpy(), cells["cell_deg"][0], 0)
    return cells


def _sounded(seabed: Seabed, lat: np.ndarray, lon: np.ndarray, margin_deg: float, margin_share: float) -> pl.DataFrame:
    lon = wrapped_deg(lon, lon[0])
    span_deg = max(np.ptp(lat), np.ptp(lon) / 2)
    margin_deg += margin_share * span_deg
    cell_deg = float(f"{(span_deg + 2 * margin_deg) / _CELLS_A_SIDE:.2g}")
    grid, north_to_south = CellGrid(cell_deg), np.clip([lat.max() + margin_deg, lat.min() - margin_deg], -90, 90)
    (top, bottom), (left, right) = grid.at(
        north_to_south, np.array([lon.min() - 2 * margin_deg, lon.max() + 2 * margin_deg])
    )
    row, column = np.mgrid[top : bottom + 1, left : right + 1 + grid.count * (right < left)].reshape(2, -1)
    lat, lon = grid.centres(row, column)
    cells = {"grid_row": row, "grid_column": column, "lat": lat.round(5), "lon": lon.round(5)}
    depth_m = np.maximum(seabed.depth_at(lat, lon), 0).round(2)
    return pl.DataFrame(cells | {"cell_deg": cell_deg, "depth_m": depth_m}).drop_nans("depth_m")
