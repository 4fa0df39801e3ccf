"""The traffic on a network, as the collision and grounding models take it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.sparse import csc_array

from searisk.models.collision.candidates import Ships
from searisk.models.collision.junctions import Route
from searisk.models.collision.rules import PARAMETERS
from searisk.models.geodesy import Floats
from searisk.models.legs.bends import Turns
from searisk.models.legs.lateral import Mixture
from searisk.models.legs.network import Network
from searisk.models.legs.spread import Spread
from searisk.models.ship_types import SHIP_TYPES


@dataclass(frozen=True)
class Waterway:
    """What the ships' own tracks add to the drawing."""

    spreads: Sequence[Spread]
    """By lane."""
    turns: Turns
    ship_shares: csc_array
    """Ships by flows: how much of a flow each ship makes."""


class Beside(NamedTuple):
    """Lanes of two legs that run along each other."""

    first: int
    second: int
    is_head_on: bool
    piece_m: float
    aside_m: Floats
    """At each piece of that length, how far the second's leg lies to starboard of the first lane."""


@dataclass(frozen=True)
class TrafficModel:
    network: Network
    flows: pl.DataFrame
    """A row per class of ships, in order of `lane`: ship_type, ships_per_year, speed_kn, length_m, breadth_m."""
    lateral: Sequence[Mixture]
    """By lane."""
    shares: Mapping[Route, float]
    causation_scales: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """By location and collision type."""
    waterway: Waterway | None = None
    """Without it, the paper's rules apply."""
    beside: Sequence[Beside] = ()
    """Only a scenario has any."""

    def __post_init__(self) -> None:
        for name in ("ships_per_year", "speed_kn", "length_m", "breadth_m"):
            values = self.flows[name].cast(pl.Float64).to_numpy()
            sound = np.isfinite(values) & ((values >= 0) if name == "ships_per_year" else (values > 0))
            if not sound.all():
                row = self.flows.row(int(np.argmin(sound)), named=True)
                raise ValueError(f"{row['ship_type']} on leg `{self.network.leg_of(row['lane']).name}` has no {name}")
        if not self.flows["lane"].is_sorted():
            raise ValueError("the flows are not in order of lane")

    @cached_property
    def rows(self) -> list[slice]:
        """Each lane's rows of `flows`."""
        bounds = np.searchsorted(self.flows["lane"].to_numpy(), np.arange(len(self.network.lanes) + 1))
        return [slice(first, last) for first, last in pairwise(bounds.tolist())]

    @cached_property
    def ships(self) -> Ships:
        return Ships(*(self.flows[name].to_numpy() for name in ("speed_kn", "length_m", "breadth_m")))

    @cached_property
    def ships_per_year(self) -> Floats:
        return self.flows["ships_per_year"].cast(pl.Float64).to_numpy()

    @cached_property
    def type_matrix(self) -> Floats:
        """Flows by ship types: 1 where the flow is of the type."""
        return np.asarray(np.equal.outer(self.flows["ship_type"].to_numpy(), SHIP_TYPES), float)

    @cached_property
    def type_numbers(self) -> np.ndarray:
        return np.asarray(self.type_matrix.argmax(axis=1))

    def other_ships(self, a: int, b: int) -> Floats | float:
        """For the flows of two lanes, the share of their pairs that are not one ship with itself."""
        if self.waterway is None:
            return 1.0
        first, second = (self.waterway.ship_shares[:, self.rows[lane]] for lane in (a, b))
        return np.asarray(np.maximum(1 - (first.T @ second).toarray(), 0).round(12))

    @property
    def reduction_factors(self) -> Floats:
        """By flow: what two such ships divide the causation factor by, where that rule applies."""
        if "reduction_factor" in self.flows.columns:
            return self.flows["reduction_factor"].fill_null(1).to_numpy()
        return np.asarray(
            PARAMETERS["rules"]["passenger_reduction"] ** self.is_of(PARAMETERS["rules"]["reduced_types"])
        )

    def allowed(self, rule: str, a: int, b: int) -> Floats | float:
        """For the flows of two lanes, 0 where one of the two is bound by a scenario's rule."""
        if rule not in self.flows.columns:
            return 1.0
        is_free = ~self.flows[rule].fill_null(False).to_numpy()
        return np.outer(is_free[self.rows[a]], is_free[self.rows[b]]).astype(float)

    def is_of(self, ship_types: Sequence[str]) -> Floats:
        """1 for the flows of these types, and 0 for the others."""
        return np.asarray(self.type_matrix @ np.isin(SHIP_TYPES, ship_types))
