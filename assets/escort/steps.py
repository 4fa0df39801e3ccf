"""Who follows an icebreaker, in which order and how far apart, at even steps of one day."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl
import pyarrow as pa
from scipy.spatial import KDTree

from searisk.assets.machinery import Given, Output
from searisk.models.geodesy import METRES_PER_NM, Floats, bearing_deg, earth_centred_m, surface_lat_lon
from searisk.traffic.steps import (
    MICROSECONDS_PER_DAY,
    MICROSECONDS_PER_HOUR,
    Indices,
    Mask,
    batches_of_runs,
    run_starts,
    start_of_day_us,
)
from searisk.warehouse.settings.escort import EscortSettings
from searisk.warehouse.tables.registry import table

_TRACK_LASTS_US = 3 * MICROSECONDS_PER_HOUR
_SAME_WAY_COSINE = np.cos(np.radians(60))


def find_steps(given: Given) -> Output:
    parts = given.parts("escort_vicinity").values()
    columns = table("escort_vicinity").schema.names
    fixes = (batch for part in parts for batch in given.batches(part, columns))
    return Output({"escort_steps": day_escort_steps(fixes, given.day, given.settings.escort)})


@dataclass(frozen=True)
class Samples:
    """All ships at the same times, in order of ship and time. Positions are earth-centred, in NM."""

    ship: Indices
    time_us: Indices
    position: Floats
    velocity_kn: Floats

    @classmethod
    def joined(cls, parts: Iterable["Samples"]) -> "Samples":
        columns = zip(*((one.ship, one.time_us, one.position, one.velocity_kn) for one in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    @cached_property
    def speed_kn(self) -> Floats:
        return np.asarray(np.linalg.norm(self.velocity_kn, axis=1))


def day_escort_steps(vicinity: Iterable[pa.RecordBatch], day: date, settings: EscortSettings) -> pl.DataFrame:
    """From `escort_vicinity` of the day and its neighbours, in order of day."""
    midnight_us, step_us = start_of_day_us(day), settings.step_min * 60_000_000
    times_us = np.arange(
        midnight_us - _TRACK_LASTS_US // step_us * step_us, midnight_us + MICROSECONDS_PER_DAY, step_us
    )
    max_gap_us = settings.max_report_gap_min * 60_000_000
    ships, fixes = _fixes_around(vicinity, times_us, step_us, max_gap_us)
    samples = Samples.joined(_resample(some, times_us, step_us, max_gap_us) for some in _by_ships(fixes))
    in_track = _in_track(samples, ships["icebreaker"].to_numpy()[samples.ship], midnight_us, step_us, settings)

    # A second track on the icebreaker's own MMSI is no ship behind it, and leads none.
    sender = ships["ship_id"].str.replace(r"^(\d+)-\d+$", "$1").str.replace(r"^id\d+:", "id:").to_numpy()[samples.ship]
    pairs = in_track.select("follower", "leader").to_numpy()
    false = pairs[sender[pairs[:, 0]] == sender[pairs[:, 1]], 0]
    in_track = in_track.filter(~pl.any_horizontal(pl.col("follower", "leader").is_in(false.tolist())))

    convoy = "leader", "time_us"
    gap_nm = pl.col("behind_nm") - pl.col("behind_nm").shift(fill_value=0).over(convoy)
    rows = (
        in_track.sort(*convoy, "behind_nm", "follower")
        .with_columns(
            position=pl.int_range(1, pl.len() + 1).over(convoy),
            ahead=pl.col("follower").shift().over(convoy).fill_null(pl.col("leader")),
            is_broken=gap_nm > settings.max_distance_nm,
        )
        .filter(~pl.col("is_broken").cum_max().over(convoy))
        # Behind two icebreakers, a ship is the nearer one's.
        .sort("behind_nm", "leader")
        .unique("follower", keep="first")
        .sort("follower")
    )
    follower, leader, ahead = (rows[name].to_numpy() for name in ("follower", "leader", "ahead"))
    here = samples.position[follower]
    lat, lon = surface_lat_lon(here.T)
    return pl.DataFrame(
        {
            "time": samples.time_us[follower].astype("datetime64[us]"),
            "ship_id": ships["ship_id"][samples.ship[follower]],
            "icebreaker_id": ships["ship_id"][samples.ship[leader]],
            "ahead_id": ships["ship_id"][samples.ship[ahead]],
            "position": rows["position"],
            "lat": lat,
            "lon": lon,
            "course_deg": bearing_deg(lat, lon, *surface_lat_lon((here + samples.velocity_kn[follower] / 60).T)),
            "antenna_distance_nm": np.linalg.norm(samples.position[ahead] - here, axis=1),
            "ship_speed_kn": samples.speed_kn[follower],
            "icebreaker_speed_kn": samples.speed_kn[ahead],
        }
    )


def _fixes_around(
    vicinity: Iterable[pa.RecordBatch], times_us: Indices, step_us: int, max_gap_us: float
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The ships, and of their fixes only the two either side of each whole and half step."""
    seen, kept = [], []
    for block in map(pl.DataFrame, vicinity):
        time_us, ship = block["time"].dt.epoch("us").to_numpy(), block["ship_id"].rle_id().to_numpy()
        seen.append(block.select("ship_id", "icebreaker").filter(run_starts(ship, block["icebreaker"].to_numpy())))
        is_first = run_starts(ship, (times_us[0] - time_us) // (step_us // 2))
        in_reach = (time_us >= times_us[0] - step_us - max_gap_us) & (time_us <= times_us[-1] + step_us + max_gap_us)
        kept.append(block.filter(in_reach & (is_first | np.roll(is_first, -1))))
    ships = pl.concat(seen).group_by("ship_id").agg(pl.col("icebreaker").any()).sort("ship_id").with_row_index("ship")
    numbers = ships.select("ship_id", "ship")
    return ships, pl.concat(
        block.join(numbers, on="ship_id", maintain_order="left").select("ship", "time", "lat", "lon") for block in kept
    )


def _by_ships(fixes: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """A few ships at a time, in order of ship and time. With the next fix too, so that the cuts change nothing."""
    order = np.argsort(fixes["ship"].to_numpy(), kind="stable")
    for some in batches_of_runs(fixes["ship"].to_numpy()[order]):
        yield fixes[order[some.start : some.stop + 1]]


def _resample(fixes: pl.DataFrame, times_us: Indices, step_us: int, max_gap_us: float) -> Samples:
    """Reports are out of step, so each track is interpolated, but never across a long silence."""
    ship, time_us = fixes["ship"].to_numpy().astype(np.int64), fixes["time"].dt.epoch("us").to_numpy()
    position = earth_centred_m(fixes["lat"].to_numpy(), fixes["lon"].to_numpy()).T.copy() / METRES_PER_NM
    # One axis holds all ships' clocks, far enough apart that no interpolation joins two ships.
    origin_us, span_us = times_us[0], 10 * MICROSECONDS_PER_DAY
    clock = ship * span_us + (time_us - origin_us)
    sampled_ship, sampled_us = (one.ravel() for one in np.meshgrid(ship[run_starts(ship)], times_us, indexing="ij"))

    def at(offset_us: int) -> Floats:
        wanted = sampled_ship * span_us + (sampled_us - origin_us + offset_us)
        after = np.clip(np.searchsorted(clock, wanted, side="right"), 1, len(clock) - 1)
        gap_us = clock[after] - clock[after - 1]
        share = (wanted - clock[after - 1]) / np.maximum(gap_us, 1)
        share[(gap_us > max_gap_us) | (share < 0) | (share > 1)] = np.nan
        earlier = position.take(after - 1, axis=0)
        return np.asarray(earlier + share[:, None] * (position.take(after, axis=0) - earlier))

    velocity_kn = (at(step_us // 2) - at(-step_us // 2)) * MICROSECONDS_PER_HOUR / step_us
    here = at(0)
    known = np.isfinite(velocity_kn[:, 0] + here[:, 0])
    return Samples(sampled_ship[known], sampled_us[known], here[known], velocity_kn[known])


def _in_track(samples: Samples, leads: Mask, midnight_us: int, step_us: int, settings: EscortSettings) -> pl.DataFrame:
    """Samples of moving ships that lie in the fresh track of a moving icebreaker, and go its way."""
    position, ship, time_us = samples.position, samples.ship, samples.time_us
    moving = samples.speed_kn >= settings.min_speed_kn
    is_joined = (np.diff(ship) == 0) & (np.diff(time_us) == step_us)
    way = np.diff(position, axis=0)
    length_nm = np.linalg.norm(way, axis=1)
    starts = np.flatnonzero(is_joined & leads[:-1] & (length_nm > 0))
    followers = np.flatnonzero(moving & (time_us >= midnight_us))
    reach_nm = settings.max_offset_nm + length_nm[starts].max(initial=0) / 2
    near, laid_us, sailing_us = [np.empty((2, 0), np.int64)], time_us[starts], time_us[followers]
    for hour_us in range(midnight_us, midnight_us + MICROSECONDS_PER_DAY, MICROSECONDS_PER_HOUR):
        end_us = hour_us + MICROSECONDS_PER_HOUR
        laid = starts[(laid_us >= hour_us - _TRACK_LASTS_US) & (laid_us < end_us)]
        sailing = followers[(sailing_us >= hour_us) & (sailing_us < end_us)]
        if len(laid) and len(sailing):
            middles = KDTree(position[laid] + way[laid] / 2)
            ships = KDTree(position[sailing], balanced_tree=False, compact_nodes=False)  # Searched only once.
            pairs = middles.sparse_distance_matrix(ships, reach_nm, output_type="ndarray")
            near.append(np.stack([laid[pairs["i"]], sailing[pairs["j"]]]))
    start, follower = np.hstack(near)

    age_us = time_us[follower] - time_us[start]
    clock = ship * (10 * MICROSECONDS_PER_DAY) + (time_us - midnight_us)
    leader = np.minimum(np.searchsorted(clock, clock[start] + age_us), len(clock) - 1)
    fresh = (age_us > 0) & (age_us <= _TRACK_LASTS_US) & (clock[leader] == clock[start] + age_us)
    keep = fresh & moving[leader] & (ship[start] != ship[follower])
    start, follower, leader = start[keep], follower[keep], leader[keep]

    heading, to_follower = way[start] / length_nm[start, None], position[follower] - position[start]
    along_nm = np.clip((to_follower * heading).sum(1), 0, length_nm[start])
    offset_nm = np.linalg.norm(to_follower - along_nm[:, None] * heading, axis=1)
    same_way = (samples.velocity_kn[follower] * heading).sum(1) >= _SAME_WAY_COSINE * samples.speed_kn[follower]
    milepost_nm = np.append(0, np.cumsum(length_nm * (np.diff(ship) == 0)))
    behind_nm = (milepost_nm[leader] - milepost_nm[start] - along_nm).round(6)
    found = pl.DataFrame(
        {"follower": follower, "leader": leader, "time_us": time_us[follower], "behind_nm": behind_nm, "off": offset_nm}
    )
    nearest = found.filter(same_way & (offset_nm <= settings.max_offset_nm)).sort("off", "behind_nm")
    # A ship abreast of the icebreaker is nearest to the very end of its track.
    return nearest.unique(["follower", "leader"], keep="first").filter(pl.col("behind_nm") > pl.col("off") / 2)
