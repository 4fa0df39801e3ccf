"""Lives lost in each collision between two flows.

Flows are put into classes by mass, speed and load. The RoPax model is run once for each pair of classes, and the same
figures serve the baseline and the scenario, so their difference holds little of its noise.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import polars as pl

from searisk.assets.collision.leg_model import LegModel
from searisk.assets.machinery import Given
from searisk.assets.ropax.risk import parameters_of, ships_in
from searisk.assets.ropax.traffic import ships_of
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.geodesy import Floats
from searisk.models.ropax.results import RopaxResults
from searisk.models.ropax.strikes import Strikes

Striking = tuple[float, float]
"""Mass and speed."""
Struck = tuple[float, float, float, bool]
"""With the load too."""
_STRIKING = ("mass_t", "speed_kn")
_STRUCK = (*_STRIKING, "load_factor", "load_is_count")
_SPEED_STEP_KN, _DRAWS_A_PAIR = 2.0, 400


@dataclass(frozen=True)
class Lives:
    given: Given
    legs: LegModel

    def per_collision(self, model: TrafficModel) -> tuple[Floats, np.ndarray]:
        """By struck flow and class of striking ship; and each flow's class."""
        ships = self._ships(model)
        struck, striking = self._classes(ships)
        known = self._baseline | self._weighed([one for one in product(struck, striking) if one not in self._baseline])
        table = np.array([[known[one, other] for other in striking] for one in struck] + [[0] * len(striking)])
        rows = {one: at for at, one in enumerate(struck)}
        row = np.array([rows.get(one, -1) for one in ships.select(_STRUCK).rows()])
        column = np.array([striking.index(one) for one in ships.select(_STRIKING).rows()])
        return table[row] * ships["is_ropax"].to_numpy()[:, None], column

    @cached_property
    def _baseline(self) -> dict[tuple[Struck, Striking], float]:
        return self._weighed(list(product(*self._classes(self._ships(self.legs.model)))))

    @cached_property
    def _by_flow(self) -> pl.DataFrame:
        ships = ships_in(self.given, self.legs)
        flow, is_ropax = ships["flow"].to_numpy(), ships["is_ropax"].fill_null(False).to_numpy()
        # The load is that of its RoPax ships, and in one unit.
        is_count = np.bincount(flow, is_ropax & ships["load_is_count"].to_numpy()) > np.bincount(flow, is_ropax) / 2
        is_like = is_ropax & (ships["load_is_count"].to_numpy() == is_count[flow])
        load = np.bincount(flow, is_like * ships["load_factor"].to_numpy()) / np.maximum(np.bincount(flow, is_like), 1)
        means = {
            name: np.bincount(flow, own) / np.bincount(flow)
            for name, own in (("mass_t", ships["mass_t"]), ("is_ropax", is_ropax))
        }
        return pl.DataFrame(means | {"load_factor": load, "load_is_count": is_count})

    def _ships(self, model: TrafficModel) -> pl.DataFrame:
        flows = model.flows.with_columns(
            dwt=None, stated_ropax=pl.lit(None, pl.Boolean), passenger_capacity=None, people_on_board=None
        )
        origin = flows["origin"].to_numpy() if "origin" in flows.columns else np.arange(len(flows))
        new = ships_of(flows, origin, self.given.settings.ropax).select(self._by_flow.columns)
        both = pl.concat([self._by_flow, new], how="vertical_relaxed")
        ships = both[np.where(origin < 0, len(self._by_flow) + np.arange(len(flows)), origin)]
        return ships.with_columns(
            mass_t=2 ** pl.col("mass_t").log(2).round(),
            speed_kn=((flows["speed_kn"] / _SPEED_STEP_KN).round() * _SPEED_STEP_KN).clip(1),
            load_factor=(2 ** ((2 * pl.col("load_factor").clip(0.01).log(2)).round() / 2)).round(3),
        )

    @staticmethod
    def _classes(ships: pl.DataFrame) -> tuple[list[Struck], list[Striking]]:
        struck = ships.filter(pl.col("is_ropax") > 0).select(_STRUCK)
        return sorted(set(struck.rows())), sorted(set(ships.select(_STRIKING).rows()))

    def _weighed(self, pairs: list[tuple[Struck, Striking]]) -> dict[tuple[Struck, Striking], float]:
        if not pairs:
            return {}
        rows = [row for struck, striking in pairs for row in ((*struck, True), (*striking, 1.0, False, False))]
        ships = pl.DataFrame(rows, [*_STRUCK, "is_ropax"], orient="row").with_row_index("flow")
        names, first = [f"{at:06}" for at in range(len(pairs))], 2 * np.arange(len(pairs))
        strikes = {"location": names, "struck_flow": first, "striking_flow": first + 1, "frequency_per_year": 1.0}
        parameters = parameters_of(self.given.settings.ropax)
        drawn = Strikes.from_traffic(pl.DataFrame(strikes), ships.cast({"flow": pl.Int64}), parameters, _DRAWS_A_PAIR)
        return dict(zip(pairs, RopaxResults(drawn, parameters).lives_by_location.tolist(), strict=True))
