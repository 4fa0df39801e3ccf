"""The depths set against the ships that sailed over them, and thinned for maps."""

import numpy as np
import polars as pl

from searisk.assets.grounding.seabed import StudySeabed
from searisk.assets.grounding.traffic import GroundingTraffic
from searisk.assets.grounding.witnesses import Witnesses
from searisk.models.collision.counted import CountedTraffic
from searisk.models.collision.followed import FollowedTraffic
from searisk.models.geodesy import CellGrid, wrapped_deg
from searisk.models.grounding.fairways import Fairway
from searisk.models.grounding.parameters import Parameters
from searisk.models.grounding.seabed import Seabed
from searisk.models.legs.network import Lane, Leg, Network

_MOST_PASSAGES, _SOUNDINGS, _ACROSS = 150, 64, 9
_CELLS_A_SIDE, _MARGIN_DEG, _LEAST_DRAUGHT_M = 260, 0.06, 0.01


def leg_checks(traffic: GroundingTraffic, seabed: StudySeabed, parameters: Parameters) -> pl.DataFrame:
    """By leg: `depth_coverage_share` and `passages_aground_share`."""
    model = traffic.model
    sums = np.zeros((len(model.network.legs), 4))
    for lane in map(Lane, np.unique(model.flows["lane"])):
        fairway, ships = Fairway.of(model, lane), model.ships_per_year[model.rows[lane]].sum()
        along_m = _along_m(fairway.leg)
        across_m = np.interp((np.arange(_ACROSS) + 0.5) / _ACROSS, fairway.below(None), fairway.edges_m)
        points = fairway.to_plane(np.add.outer(along_m, 1j * across_m).ravel())
        is_known = ~np.isnan(seabed.without_coast.depth_at(*fairway.leg.off_plane(points)))
        sums[lane.leg, :2] += ships * is_known.mean(), ships
        if traffic.counted:
            rows = traffic.passages.filter(lane=lane)
            sums[lane.leg, 2:] += ships * _aground(traffic.counted, lane, rows, seabed.whole, parameters), ships
    shares = sums[:, ::2] / np.where(sums[:, 1::2] > 0, sums[:, 1::2], np.nan)
    return pl.DataFrame(shares, ["depth_coverage_share", "passages_aground_share"], orient="row").fill_nan(None)


def with_guesses_afloat(witnesses: Witnesses, seabed: Seabed) -> pl.DataFrame:
    """The passages. A guessed draught gives way to the water that its ship sailed in."""
    passages, counted = witnesses.passages, witnesses.counted
    lanes, draught_m = passages["lane"].to_numpy(), passages["draught_m"].to_numpy().copy()
    is_guess = passages["default_draught"].to_numpy()
    for lane in np.unique(lanes[is_guess]).tolist() if not seabed.is_structure.all() else ():
        own = np.flatnonzero(lanes == lane)
        sounded, least_m = _least_depths(counted, lane, passages[own], seabed)
        # A passage that was not sounded has the best water that any found.
        room_m = np.full(len(own), least_m.max())
        room_m[sounded] = least_m
        most_m = np.maximum(np.floor(10 * (room_m - witnesses.parameters.needed_m(0)) + 1e-6) / 10, _LEAST_DRAUGHT_M)
        # No draught would float a ship over land.
        is_lowered = is_guess[own] & (room_m > 0)
        draught_m[own] = np.where(is_lowered, np.minimum(most_m, draught_m[own]), draught_m[own])
    return passages.with_columns(draught_m=draught_m)


def _aground(counted: CountedTraffic, lane: int, rows: pl.DataFrame, seabed: Seabed, parameters: Parameters) -> float:
    sounded, least_m = _least_depths(counted, lane, rows, seabed)
    needed_m = np.array([parameters.needed_m(one) for one in rows["draught_m"][sounded]])
    return float(np.average(least_m < needed_m, weights=rows["weight"][sounded]))


def _least_depths(counted: CountedTraffic, lane: int, rows: pl.DataFrame, seabed: Seabed) -> tuple[slice, np.ndarray]:
    """Some of a lane's passages, and the least known depth under each. They run straight between the stations."""
    leg, ahead = counted.network.leg_of(lane), -1 if Lane(lane).is_reverse else 1
    sounded, along_m = slice(None, None, len(rows) // _MOST_PASSAGES + 1), _along_m(leg)
    offset_m = np.repeat(rows["offset_m"].to_numpy()[sounded, None], len(along_m), axis=1)
    if isinstance(counted, FollowedTraffic):
        seen_m = counted.profiles[lane].offset_m[sounded, ::ahead]
        station = np.clip(along_m / leg.length_m * seen_m.shape[1] - 0.5, 0, seen_m.shape[1] - 1)
        before = np.minimum(station.astype(int), seen_m.shape[1] - 2)
        offset_m = seen_m[:, before] + (station - before) * (seen_m[:, before + 1] - seen_m[:, before])
        along_m = (station + 0.5) / seen_m.shape[1] * leg.length_m
    passage, at = np.nonzero(~np.isnan(offset_m))
    points, least_m = (
        ahead * (along_m[at] - leg.length_m / 2 + 1j * offset_m[passage, at]),
        np.full(len(offset_m), np.inf),
    )
    np.fmin.at(least_m, passage, seabed.depth_at(*leg.off_plane(points)))
    return sounded, least_m


def _along_m(leg: Leg) -> np.ndarray:
    return (np.arange(_SOUNDINGS) + 0.5) / _SOUNDINGS * leg.length_m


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
