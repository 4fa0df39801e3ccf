"""The depths set against the ships that sailed over them, and thinned for maps."""

import numpy as np
import polars as pl

from searisk.assets.grounding.traffic import Traffic
from searisk.models.collision.followed import FollowedTraffic
from searisk.models.grounding.fairways import Fairway
from searisk.models.grounding.parameters import Parameters
from searisk.models.grounding.seabed import Seabed
from searisk.models.legs.network import Network

_MOST_PASSAGES, _SOUNDINGS, _ACROSS = 150, 64, 9
_CELLS_A_SIDE, _MARGIN_DEG = 260, 0.06


def leg_checks(traffic: Traffic, seabed: Seabed, parameters: Parameters) -> pl.DataFrame:
    """By leg: `depth_coverage_share` and `passages_aground_share`."""
    model = traffic.model
    sums = np.zeros((len(model.network.legs), 4))
    for lane in np.unique(model.flows["lane"]).tolist():
        fairway, ships = Fairway.of(model, lane), model.ships_per_year[model.rows[lane]].sum()
        along_m = (np.arange(_SOUNDINGS) + 0.5) / _SOUNDINGS * fairway.leg.length_m
        across_m = np.interp((np.arange(_ACROSS) + 0.5) / _ACROSS, fairway.below(None), fairway.edges_m)
        points = fairway.to_plane(np.add.outer(along_m, 1j * across_m).ravel())
        sums[lane // 2, :2] += ships * (~np.isnan(seabed.depth_at(*fairway.leg.off_plane(points)))).mean(), ships
        if traffic.counted:
            sums[lane // 2, 2:] += ships * _aground(traffic, lane, fairway, along_m, seabed, parameters), ships
    shares = sums[:, ::2] / np.where(sums[:, 1::2] > 0, sums[:, 1::2], np.nan)
    return pl.DataFrame(shares, ["depth_coverage_share", "passages_aground_share"], orient="row").fill_nan(None)


def _aground(
    traffic: Traffic, lane: int, fairway: Fairway, along_m: np.ndarray, seabed: Seabed, parameters: Parameters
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
    lon = lon[0] + (lon - lon[0] + 180) % 360 - 180
    span_deg = max(np.ptp(lat), np.ptp(lon) / 2)
    margin_deg += margin_share * span_deg
    cell_deg = float(f"{(span_deg + 2 * margin_deg) / _CELLS_A_SIDE:.2g}")
    rows = np.arange((90 - lat.max() - margin_deg) // cell_deg, (90 - lat.min() + margin_deg) // cell_deg + 1)
    columns = np.arange(
        ((lon.min() + 180) / 2 - margin_deg) // cell_deg, ((lon.max() + 180) / 2 + margin_deg) // cell_deg + 1
    )
    row, column = (one.ravel() for one in np.meshgrid(rows, columns, indexing="ij"))
    lat, lon = np.clip(90 - (row + 0.5) * cell_deg, -90, 90), (column + 0.5) * 2 * cell_deg % 360 - 180
    cells = {"grid_row": row.astype(int), "grid_column": column.astype(int), "lat": lat.round(5), "lon": lon.round(5)}
    depth_m = np.maximum(seabed.depth_at(lat, lon), 0).round(2)
    return pl.DataFrame(cells | {"cell_deg": cell_deg, "depth_m": depth_m}).drop_nans("depth_m")
