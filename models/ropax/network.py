"""The same model as a discrete network, given that a RoPax is struck. Its tables are counted from the sampler."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from searisk.models.bn.gates import noisy_and, noisy_or
from searisk.models.bn.network import TRUE_FALSE, BayesianNetwork, Node
from searisk.models.geodesy import Floats
from searisk.models.ropax.aftermath import Aftermath, draw_aftermath
from searisk.models.ropax.curve import most_on_board
from searisk.models.ropax.impact import damage_of, draw_impact
from searisk.models.ropax.parameters import RopaxParameters
from searisk.models.ropax.strikes import Strikes

CAVEAT = "The RoPax network is a discretised form of Montewka et al. (2014). It takes as given that a RoPax is struck."
_RATES = (
    "none",
    "under_20_percent",
    "20_to_40_percent",
    "40_to_60_percent",
    "60_to_80_percent",
    "over_80_percent",
    "all",
)
_FATALITIES = {"over_500": 500, "from_100_to_500": 100, "from_10_to_100": 10, "from_1_to_10": 1, "none": -1}


def ropax_network() -> BayesianNetwork:
    """The paper's case."""
    parameters = RopaxParameters.of_the_paper()
    return discretised(Strikes.of_the_paper(parameters), parameters)


def discretised(strikes: Strikes, parameters: RopaxParameters) -> BayesianNetwork:
    after = draw_aftermath(parameters)
    shares = np.bincount(strikes.load + 0 * strikes.location, strikes.weight)
    factor, is_count = np.random.default_rng([parameters.seed, 3]).choice(strikes.loads, parameters.draws, p=shares).T
    after = replace(after, people=factor * np.where(is_count, 1, after.people))
    flooding = ("damage_significant", "ships_separated", "stability_limit_exceeded")
    rate = np.zeros((2, len(_RATES), 2, len(_RATES), len(_RATES)))
    rate[0], rate[1, :, 0], rate[1, :, 1, :, 0] = np.eye(len(_RATES))[:, None, None], np.eye(len(_RATES)), 1
    ways = ("capsize_by_flooding", "fatality_rate_flooding", "capsize_as_dead_ship", "fatality_rate_dead_ship")
    rare = noisy_or([(parameters.dead_ship_capsize_probability, 0)])
    logic = [
        Node("capsize_by_flooding", TRUE_FALSE, flooding, noisy_and([(1, 0)] * 3)),
        Node("capsize_as_dead_ship", TRUE_FALSE, ("machinery_damaged",), rare),
        Node("fatality_rate", _RATES, ways, rate),
    ]
    return BayesianNetwork(
        "ropax",
        [
            *_impact_nodes(strikes, parameters),
            *_aftermath_nodes(after, parameters, most_on_board(parameters, strikes.loads)),
            *logic,
        ],
        CAVEAT,
    )


class _Counter:
    """Makes nodes from draws."""

    def __init__(self, weight: Floats, submodel: str) -> None:
        self.nodes: list[Node] = []
        self._weight, self._submodel = weight, submodel
        self._drawn: dict[str, tuple[np.ndarray, int]] = {}

    def states(self, name: str, drawn: ArrayLike, states: Sequence[str], *parents: str, keep: bool = True) -> None:
        self._drawn[name] = np.asarray(drawn, np.int64), len(states)
        if keep:
            counts = self._counts([*parents, name], self._weight)
            # A row that was never drawn takes the node's overall distribution.
            counts = np.where(counts.any(-1, keepdims=True), counts, self._counts([name], self._weight))
            self._add(name, states, parents, counts / counts.sum(-1, keepdims=True))

    def binned(self, name: str, values: Floats, limits: ArrayLike, *parents: str) -> None:
        edges = np.unique(limits)
        texts = [f"{edge:.4g}".replace(".", "p").replace("-", "minus_") for edge in edges]
        states = [f"under_{texts[0]}", *(f"from_{low}_to_{high}" for low, high in pairwise(texts)), f"over_{texts[-1]}"]
        self.states(name, np.searchsorted(edges, values, side="right"), states, *parents)

    def chance(self, name: str, probability: np.ndarray, *parents: str) -> None:
        """Of `true` in each draw. Only where that is 0 or 1 can the node be a parent here."""
        self._drawn[name] = (probability == 0).astype(np.int64), 2
        true, seen = (self._counts(parents, weight) for weight in (self._weight * probability, self._weight))
        share = np.where(seen > 0, np.minimum(true / np.maximum(seen, 1e-300), 1), true.sum() / seen.sum())
        self._add(name, TRUE_FALSE, parents, np.stack([share, 1 - share], axis=-1))

    def _counts(self, names: Sequence[str], weight: Floats) -> Floats:
        drawn, sizes = zip(*(self._drawn[name] for name in names), strict=True)
        return np.bincount(np.ravel_multi_index(drawn, sizes), weight, int(np.prod(sizes))).reshape(sizes).astype(float)

    def _add(self, name: str, states: Sequence[str], parents: Sequence[str], table: Floats) -> None:
        self.nodes.append(Node(name, tuple(states), tuple(parents), table, submodel=self._submodel))


def _impact_nodes(strikes: Strikes, parameters: RopaxParameters) -> list[Node]:
    impact, counter = draw_impact(strikes, parameters), _Counter(strikes.weight, "Collision")
    damage = damage_of(impact, parameters)
    angle, ratio, speed, limit = "collision_angle_deg", "mass_ratio", "collision_speed_kn", "limiting_speed_kn"
    counter.binned(
        angle, impact.angle_deg, [*parameters.significant_angles_deg, *parameters.speed_angle_limits_deg, 75, 105]
    )
    ratios = parameters.separation_mass_ratio, parameters.a1_stuck_mass_ratio, parameters.a1_damage_mass_ratio
    counter.binned(ratio, impact.mass_ratio, [parameters.energy_factors[0][0], *ratios])
    counter.binned("striking_location", impact.location, [-0.3, -0.1, 0.1, 0.3])
    usual_kn = np.mean(parameters.limiting_speeds_kn)
    speeds_kn = np.rint(usual_kn * np.array([0.55, 0.7, 0.8, 0.95, 1.1, 1.2, 1.35, 1.5, 2]))
    counter.binned(speed, impact.speed_kn, speeds_kn, angle, *([ratio] if strikes.initial_speeds_kn else []))
    counter.binned(limit, impact.limiting_speed_kn, speeds_kn[1:6], "striking_location", angle, ratio)
    counter.chance("angle_significant", damage.angle_significant, angle)
    counter.chance("inner_hull_ruptured", damage.ruptured, speed, limit)
    causes = speed, limit, ratio, "angle_significant"
    counter.chance("damage_significant", damage.significant, *causes, "inner_hull_ruptured")
    counter.chance("ships_separated", damage.separated, *causes, "damage_significant")
    counter.chance("machinery_damaged", damage.machinery_probability, "inner_hull_ruptured")
    return counter.nodes


def _aftermath_nodes(after: Aftermath, parameters: RopaxParameters, most_people: int) -> list[Node]:
    counter, conditions = _Counter(np.ones(parameters.draws), ""), len(parameters.capsize_bands_m)
    waves = parameters.wave_bin_m * np.arange(1, max(len(parameters.wave_probabilities), 2))
    counter.binned("wave_height_m", after.wave_m, waves)
    counter.states("stability", after.stability, [f"s{number + 1}" for number in range(max(conditions, 2))])
    counter.chance("stability_limit_exceeded", after.capsize_probability, "wave_height_m", "stability")
    counter.states("time_of_day", ~after.is_day, ("day", "night"))
    counter.binned("people_on_board", after.people, np.rint(np.linspace(0, most_people, 7)[1:-1]))
    minutes = np.unique(np.rint(np.quantile(after.evacuation_min, [0.1, 0.3, 0.5, 0.7, 0.9]) / 5) * 5)
    counter.binned("evacuation_min", after.evacuation_min, minutes, "time_of_day", "wave_height_m")
    dead_ship_response = "evacuation_min"
    if parameters.dead_ship_response == "tugs":
        dead_ship_response = "tugs_min"
        counter.binned("tugs_min", after.dead_ship_response_min, [*parameters.tug_range_min], "wave_height_m")
    ways = {
        "dead_ship": (
            after.dead_ship_capsize_min,
            dead_ship_response,
            after.dead_ship_response_min,
            after.dead_ship_fatality_rate,
        ),
        "flooding": (after.flooding_capsize_min, "evacuation_min", after.evacuation_min, after.flooding_fatality_rate),
    }
    for way, (capsize_min, response, response_min, rate) in ways.items():
        time = f"time_to_capsize_{way}_min"
        counter.binned(time, capsize_min, [*parameters.total_loss_within_min, 15, 20, *minutes, 60])
        counter.chance(f"loss_of_life_{way}", capsize_min < response_min, time, response)
        counter.states(
            f"fatality_rate_{way}", _rate_state(rate), _RATES, time, response, "time_of_day", f"loss_of_life_{way}"
        )
    counter.states("fatality_rate", _rate_state(after.flooding_fatality_rate), _RATES, keep=False)
    deaths = after.flooding_fatality_rate * after.people
    state = np.searchsorted(-np.array(list(_FATALITIES.values())), -deaths, side="right")
    counter.states("fatalities", state, list(_FATALITIES), "fatality_rate", "people_on_board")
    return counter.nodes


def _rate_state(rate: Floats) -> np.ndarray:
    return np.asarray(np.ceil(rate * 5) + (rate == 1))
