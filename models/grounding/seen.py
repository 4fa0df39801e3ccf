"""Whether real ships sailed where a fitted lane runs into something."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from searisk.models.collision.counted import CountedTraffic
from searisk.models.collision.followed import FollowedTraffic
from searisk.models.geodesy import Floats
from searisk.models.legs.chart import Points
from searisk.models.legs.network import Lane
from searisk.models.ship_types import SHIP_TYPES

SEEN, TAIL, BORROWED = range(3)
_NEAR_M = 50.0


@dataclass(frozen=True, eq=False)
class SeenWater:
    counted: CountedTraffic

    def __post_init__(self) -> None:
        object.__setattr__(self, "_ends_m", cache(self._ends_m))

    def basis(self, lane: int, ship_type: str, points: Points) -> np.ndarray:
        """For points on the leg's plane: TAIL if no ship came near, and BORROWED if only ships of other types did."""
        aside_m = points.imag * (-1 if Lane(lane).is_reverse else 1)
        share = points.real / self.counted.network.leg_of(lane).length_m + 0.5

        def is_near(low_m: Floats, high_m: Floats) -> np.ndarray:
            station = np.clip(share * len(low_m), 0, len(low_m) - 1).astype(int)
            return np.asarray((aside_m > low_m[station] - _NEAR_M) & (aside_m < high_m[station] + _NEAR_M))

        return np.select([is_near(*self._ends_m(lane, one)) for one in (ship_type, None)], [SEEN, BORROWED], TAIL)

    def _ends_m(self, lane: int, ship_type: str | None) -> tuple[Floats, Floats]:
        """The outermost offsets at each station and its neighbours."""
        if isinstance(self.counted, FollowedTraffic):
            profiles = self.counted.profiles[lane]
            offsets_m = profiles.offset_m[profiles.ship_type == SHIP_TYPES.index(ship_type) if ship_type else ...]
        else:
            rows = self.counted.passages.filter(lane=lane, **{"ship_type": ship_type} if ship_type else {})
            offsets_m = rows["offset_m"].to_numpy()[:, None]
        ends = []
        for extreme, none_m in ((np.fmin, np.inf), (np.fmax, -np.inf)):
            own = np.pad(extreme.reduce(offsets_m, axis=0, initial=none_m), 1, "edge")
            ends.append(extreme.reduce([own[:-2], own[1:-1], own[2:]]))
        return ends[0], ends[1]
