"""Ships that behave alike, and the account of what they run into."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.geodesy import CellGrid, Floats
from searisk.models.grounding.parameters import Parameters
from searisk.models.grounding.rays import Stretches
from searisk.models.grounding.seabed import Seabed
from searisk.models.grounding.seen import SEEN, SeenWater
from searisk.models.legs.chart import Points
from searisk.models.legs.network import Lane

CATEGORIES = ("on_leg", "missed_turn", "drifting")
ACCIDENT_TYPES = ("powered_grounding", "powered_allision", "drifting_grounding", "drifting_allision")
_SITE_CELLS = CellGrid(0.002, from_equator=True)
_GRID_LEVEL_M, _SITE_M, _BASES = 0.5, 100, 3


class Hull(NamedTuple):
    draught_m: float
    air_draught_m: float
    breadth_m: float
    length_m: float
    flows: np.ndarray

    def strikes(self, stretches: Stretches, seabed: Seabed, parameters: Parameters) -> np.ndarray:
        """An unknown height or clearance strikes."""
        passes_under = self.air_draught_m < seabed.clearance_m[stretches.obstacle]
        return np.asarray((stretches.depth_m < parameters.needed_m(self.draught_m)) & ~passes_under)

    def is_assumed(self, obstacle: np.ndarray, seabed: Seabed) -> np.ndarray:
        clearance_m = seabed.clearance_m[obstacle]
        return np.asarray((clearance_m != 0) & np.isnan(clearance_m + self.air_draught_m))


def hulls(model: TrafficModel, seabed: Seabed, parameters: Parameters, *also: pl.Expr) -> Iterator[Hull]:
    """Groups of flows that the same obstacles stop, and that agree in the keys `also`."""
    flows = model.flows.with_row_index("flow")
    needed_m = np.array([parameters.needed_m(one) for one in flows["draught_m"]])
    air_m, clearances_m = flows["air_draught_m"].to_numpy(), np.unique(seabed.clearance_m[seabed.clearance_m != 0])
    keys = {
        "level": np.searchsorted(np.unique(seabed.depth_m), needed_m),
        "grid_level": needed_m // _GRID_LEVEL_M * bool(seabed.grids),
        "air_level": np.searchsorted(clearances_m, air_m, side="right") + np.isnan(air_m) * len(clearances_m),
    }
    others = {f"also_{number}": one for number, one in enumerate(also)}
    keyed = flows.with_columns(**keys, **others).filter(pl.col("ships_per_year") > 0).sort(*others, *keys, "flow")
    for own in keyed.partition_by(*others, *keys):
        weights = own["ships_per_year"].to_numpy() / own["ships_per_year"].to_numpy().sum()
        draught_m, breadth_m, length_m = (weights @ own["draught_m", "breadth_m", "length_m"].to_numpy()).tolist()
        yield Hull(draught_m, own["air_draught_m"][0], breadth_m, length_m, own["flow"].to_numpy())


class Tally:
    def __init__(self, model: TrafficModel, seabed: Seabed, seen: SeenWater | None = None) -> None:
        self._model, self._seabed, self._seen = model, seabed, seen
        self._rows: list[tuple[np.ndarray, ...]] = []
        self._sites: dict[tuple[int, bool], list[tuple[Points, np.ndarray, np.ndarray]]] = defaultdict(list)
        self.by_offset: dict[tuple[int, str], Floats] = {}
        """By lane and powered accident type, the frequency from each of the lane's strips."""
        self.grounded_share = np.zeros(len(model.flows))
        """The share of each flow that would ground on its leg if no ship ever turned away."""

    def add(self, hull: Hull, category: str, obstacle: np.ndarray, points: Points, frequency: Floats) -> None:
        """The points are on the plane of the hull's leg. Shape of `frequency`: (flows, hits)."""
        lane, ship_type = self._model.flows["lane", "ship_type"].row(int(hull.flows[0]))
        basis = self._seen.basis(lane, ship_type, points) if self._seen and category == "on_leg" else SEEN
        keys, own = np.unique(obstacle * _BASES + basis, return_inverse=True)
        sums = np.array([np.bincount(own, one) for one in frequency])
        flow, at = np.nonzero(sums)
        struck, bases = np.divmod(keys[at], _BASES)
        categories, is_assumed = np.full(len(at), CATEGORIES.index(category)), hull.is_assumed(struck, self._seabed)
        self._rows.append((hull.flows[flow], categories, struck, bases, is_assumed, sums[flow, at]))
        counts = ~self._seabed.protects[obstacle]
        if not counts.any():
            return
        is_structure, points, frequency = (
            self._seabed.is_structure[obstacle[counts]],
            points[counts],
            frequency[:, counts],
        )
        _, first, own = np.unique(
            np.round(points / _SITE_M) + 0.5 * is_structure, return_index=True, return_inverse=True
        )
        self._sites[Lane(lane).leg, category == "drifting"].append(
            (points[first], np.bincount(own, frequency.sum(axis=0)), is_structure[first])
        )

    def rows(self, *, with_protection: bool = False) -> pl.DataFrame:
        """By `flow`, `category`, `obstacle` and `accident_type`."""
        empty = (*np.zeros((4, 0), np.int64), np.zeros(0, bool), np.zeros(0))
        flow, category, obstacle, basis, is_assumed, frequency = map(
            np.concatenate, zip(empty, *self._rows, strict=True)
        )
        return pl.DataFrame(
            {
                "flow": flow,
                "category": pl.Series(CATEGORIES).gather(category),
                "obstacle": pl.Series(self._seabed.names, dtype=pl.String).gather(obstacle),
                "accident_type": pl.Series(ACCIDENT_TYPES).gather(
                    2 * (category == 2) + self._seabed.is_structure[obstacle]
                ),
                "basis": basis,
                "height_unknown": is_assumed,
                "frequency_per_year": frequency,
            }
        ).filter(with_protection | ~self._seabed.protects[obstacle])

    def sites(self) -> pl.DataFrame:
        """Where the accidents happen, to the cell of about 200 m, by the number of the leg."""
        schema = {"leg": int, "lat": float, "lon": float, "accident_type": str, "frequency_per_year": float}
        blocks = [pl.DataFrame(schema=schema)]
        for (leg, is_drifting), parts in self._sites.items():
            points, frequency, is_structure = map(np.concatenate, zip(*parts, strict=True))
            lat, lon = self._model.network.legs[leg].off_plane(points)
            lat, lon = np.round(_SITE_CELLS.centres(*_SITE_CELLS.at(lat, lon)), 4)
            kind = pl.Series(ACCIDENT_TYPES).gather(2 * is_drifting + is_structure)
            blocks.append(pl.DataFrame([np.full(len(lat), leg), lat, lon, kind, frequency], schema, orient="col"))
        return pl.concat(blocks)
