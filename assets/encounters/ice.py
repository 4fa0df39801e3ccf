"""Ice in the replay. The causation factors are for open water, and not for ships that an icebreaker is helping."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy.spatial import KDTree

from searisk.assets.encounters.ships import Fleet
from searisk.assets.ice.grids import FIELDS
from searisk.assets.machinery import Given
from searisk.models.geodesy import METRES_PER_NM, Floats, earth_centred_m
from searisk.traffic.ice_lookup import sample_ice
from searisk.traffic.moves import Moves
from searisk.traffic.steps import Mask, start_of_day_us

_CONVOY_WITHIN_S = 1200
# Where no ice file says otherwise, the water this near to an icebreaker that helps a ship is ice.
_NEAR_WORK_M = 100 * METRES_PER_NM


@dataclass(frozen=True)
class IceWork:
    given: Given
    fleet: Fleet
    moves: Moves
    attended: pl.DataFrame
    """The approaches of ships that work together."""

    @cached_property
    def is_assistance(self) -> Mask:
        """For each move, whether it is of an icebreaker at work or of a ship in a convoy."""
        middles = pl.DataFrame({"ship": self.moves.ship, "s": (self.moves.start_s + self.moves.end_s) / 2})
        seconds = (pl.col("time").dt.epoch("us") - start_of_day_us(self.given.day)) / 1e6
        followers = self._steps.select("ship_id", s=seconds).join(self._numbers, "ship_id").sort("s")
        found = middles.with_row_index().sort("s").join_asof(
            followers, on="s", by="ship", strategy="nearest", tolerance=_CONVOY_WITHIN_S, check_sortedness=False
        )  # fmt: skip
        return np.asarray(self._is_at_work | found.sort("index")["ship_id"].is_not_null().to_numpy())

    def holds(self, lat: Floats, lon: Floats) -> Mask:
        """Whether places lie in ice."""
        percent, is_in_ice = self._percent(lat, lon), np.zeros(len(lat), bool)
        if (helps := self._is_helping).any():
            work = KDTree(earth_centred_m(self.moves.lat[helps], self.moves.lon[helps]).T)
            is_in_ice = work.query(earth_centred_m(lat, lon).T, distance_upper_bound=_NEAR_WORK_M)[0] < np.inf
        return np.where(np.isnan(percent), is_in_ice, percent >= self.given.settings.network.ice_percent)

    @cached_property
    def _is_helping(self) -> Mask:
        """Moves of an icebreaker on the days around an escort, or around a call at a ship outside harbour."""
        calls, ships = self.attended.filter(~pl.col("in_harbour")), self.fleet.ships
        busy = pl.concat([self._steps["icebreaker_id"], calls["ship_id_a"], calls["ship_id_b"]]).unique()
        return (ships["icebreaker"] & ships["ship_id"].is_in(busy.implode())).to_numpy()[self.moves.ship]

    @cached_property
    def _is_at_work(self) -> Mask:
        """Those, and all of her moves in ice."""
        is_at_work = self._is_helping.copy()
        own = np.flatnonzero(self.fleet.ships["icebreaker"].to_numpy()[self.moves.ship])
        is_at_work[own] |= self.holds(self.moves.lat[own], self.moves.lon[own])
        return is_at_work

    def _percent(self, lat: Floats, lon: Floats) -> Floats:
        return sample_ice(self.given.value(FIELDS).of_day, self.given.day, lat, lon, self.given.settings.ice).percent

    @cached_property
    def _steps(self) -> pl.DataFrame:
        return self.given.frame("escort_steps")

    @property
    def _numbers(self) -> pl.DataFrame:
        return self.fleet.ships.select("ship_id", ship=pl.int_range(pl.len()))
