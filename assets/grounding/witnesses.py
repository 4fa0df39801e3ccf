"""The tracks of the ships that were counted on the legs, as soundings."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from searisk.assets.machinery import Given
from searisk.assets.tracks.travel import travel_of
from searisk.models.collision.counted import CountedTraffic
from searisk.models.collision.followed import FollowedTraffic
from searisk.models.geodesy import METRES_PER_NM, earth_centred_m
from searisk.models.grounding.overruling import Soundings
from searisk.models.grounding.parameters import Parameters
from searisk.models.legs.network import Lane, Leg, leg_numbers_of
from searisk.traffic.steps import run_starts

# A ship whose draught is a guess surely draws this much of it.
_GUESS_TRUSTED_SHARE = 0.5
# A longer step may have gone round what it seems to cross.
_LONGEST_STEP_S, _THINNED_TO_S = 400, 30
# A ship that ran aground stops within its own length, so what it sailed just before a stop shows nothing.
_UNDER_WAY_KN, _BEFORE_A_STOP_M = 2.0, 400.0
_MOST_FIXES, _MOST_POINTS = 2_000_000, 400_000
_MARGINS_M, _SPACINGS_M, _BESIDE_M = (50.0, 1000.0), (15.0, 60.0), 500.0


@dataclass(frozen=True)
class Witnesses:
    given: Given
    counted: CountedTraffic
    passages: pl.DataFrame
    """With `day`, `draught_m` and `default_draught`."""
    parameters: Parameters

    def by_leg(self) -> Iterator[tuple[Leg, Soundings, float]]:
        """With the margin: how far the leg's ships spread about their lanes."""
        steps = self._steps()
        ends_m = [earth_centred_m(*steps[f"{end}lat", f"{end}lon"].to_numpy().T) for end in ("", "end_")]
        for number, leg in enumerate(self.counted.network.legs):
            ahead_m, aside_m, above_m = leg.locate(ends_m[0])
            reach_m = _BESIDE_M + steps["length_m"].to_numpy()
            is_near = (np.abs(ahead_m) < leg.length_m / 2 + reach_m) & (np.abs(aside_m) < leg.width_m / 2 + reach_m)
            if len(near := np.flatnonzero(is_near & (above_m > -1e6))):
                margin_m = float(np.clip(max(map(self._spread_m, Lane.both(number))), *_MARGINS_M))
                spacing_m = float(np.clip(margin_m / 6, *_SPACINGS_M))
                near = near[_within_budget(steps[near], _MOST_POINTS * spacing_m)]
                start, end = (np.dot([1, 1j], leg.locate(one[:, near])[:2]) for one in ends_m)
                yield leg, self._along(steps[near], start, end, spacing_m), margin_m

    @cached_property
    def ships(self) -> pl.Series:
        """A sounding's `ship` is a position here."""
        return self.passages["ship_id"].unique().sort()

    def _along(self, steps: pl.DataFrame, start: np.ndarray, end: np.ndarray, spacing_m: float) -> Soundings:
        counts = (np.abs(end - start) // spacing_m).astype(np.int64) + 1
        step = np.repeat(np.arange(len(counts)), counts)
        share = (np.arange(len(step)) - (np.cumsum(counts) - counts)[step]) / counts[step]
        trust, draught_m = np.where(steps["default_draught"], _GUESS_TRUSTED_SHARE, 1), steps["draught_m"].to_numpy()
        sure_m, modelled_m = (
            np.round(one + self.parameters.needed_m(0), 6)[step] for one in (trust * draught_m, draught_m)
        )
        ship = self.ships.search_sorted(steps["ship_id"]).to_numpy()
        return Soundings(start[step] + share * (end - start)[step], ship[step], sure_m, modelled_m, trust[step])

    def _spread_m(self, lane: int) -> float:
        if isinstance(self.counted, FollowedTraffic):
            profiles = self.counted.profiles[lane]
            return float(profiles.sample[1].std()) if len(profiles.offset_m) else 0
        return float(np.std(own)) if len(own := self.counted.offsets_m(lane)) else 0

    def _steps(self) -> pl.DataFrame:
        draughts = self.passages.filter(pl.col("day").is_in([date.fromisoformat(day) for day in self._days]))
        draughts = draughts.group_by("day", "ship_id").agg(pl.max("draught_m"), pl.col("default_draught").all())
        blocks = [
            block.join(draughts.filter(day=date.fromisoformat(day)), "ship_id", maintain_order="left")
            for day in self._days
            for block in self._steps_of(day)
        ]
        return pl.concat(blocks)

    @cached_property
    def _days(self) -> list[str]:
        """Of a long study only some: those of each leg's deepest ship, and then days from all over its period."""
        passages = self.passages.select("day", "draught_m", leg=leg_numbers_of(self.passages["lane"].to_numpy()))
        deepest = (
            passages.filter(pl.col("draught_m") == pl.max("draught_m").over("leg")).group_by("leg").agg(pl.min("day"))
        )
        deepest = deepest["day"].value_counts()
        days = passages["day"].unique().sort().cast(pl.String).to_list()
        spread = sorted(range(len(days)), key=lambda at: f"{at:016b}"[::-1])
        first = deepest.sort("count", "day", descending=[True, False])["day"].cast(pl.String)
        fixes = self.given.parts("fixes")
        wanted = [day for day in dict.fromkeys([*first, *(days[at] for at in spread)]) if day in fixes]
        rows = np.cumsum([fixes[day].rows for day in wanted])
        return sorted(wanted[: int(np.searchsorted(rows, _MOST_FIXES)) + 1])

    def _steps_of(self, day: str) -> Iterator[pl.DataFrame]:
        travel = travel_of(self.given, day)
        for batch in travel.thinned(_THINNED_TO_S, keep_stops=True).batches():
            steps = batch.steps
            length_m = np.where(batch.is_step, steps.distance_nm * METRES_PER_NM, 0)
            is_slow = batch.is_step & (steps.distance_nm < _UNDER_WAY_KN * steps.duration_h)
            is_kept = batch.is_step & ~is_slow & (steps.duration_h <= _LONGEST_STEP_S / 3600)
            is_kept &= _to_next_stop_m(batch.ship, length_m, is_slow) > _BEFORE_A_STOP_M
            ends = {"lat": steps.start.lat, "lon": steps.start.lon, "end_lat": steps.end.lat, "end_lon": steps.end.lon}
            rows = pl.DataFrame({"ship_id": travel.ship_ids(batch.ship), "length_m": length_m} | ends)
            yield rows.filter(is_kept)


def _to_next_stop_m(ship: np.ndarray, length_m: np.ndarray, is_slow: np.ndarray) -> np.ndarray:
    """From the end of each step. Infinite if the ship does not stop again."""
    milepost_m, stops, track = np.cumsum(length_m), np.flatnonzero(is_slow), np.cumsum(run_starts(ship))
    if not len(stops):
        return np.full(len(ship), np.inf)
    at = np.arange(len(ship))
    stop = stops[np.minimum(np.searchsorted(stops, at), len(stops) - 1)]
    return np.where((stop >= at) & (track[stop] == track), milepost_m[stop] - milepost_m, np.inf)


def _within_budget(steps: pl.DataFrame, most_m: float) -> np.ndarray:
    """Of heavy traffic, the days of the deepest ships and as many of all others."""
    tracks = steps.group_by("day", "ship_id").agg(pl.sum("length_m"), pl.first("draught_m")).sort("day", "ship_id")
    by_depth = pl.col("draught_m").rank("ordinal", descending=True)
    tracks = tracks.with_columns(turn=pl.min_horizontal(by_depth, np.random.default_rng(0).permutation(len(tracks))))
    kept = tracks.sort("turn", maintain_order=True).filter(
        pl.col("length_m").round().cum_sum().shift(fill_value=0) < most_m
    )
    return steps.with_row_index().join(kept, ["day", "ship_id"], "semi")["index"].sort().to_numpy()
