"""Who strikes the RoPax, where and how often: the paper's Gulf of Finland, or a study's own traffic."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from searisk.models.geodesy import Floats
from searisk.models.ropax.parameters import RopaxParameters, data_file

_FEWEST_DRAWS_A_LOCATION = 2000
PAPERS_LOCATION = "Gulf of Finland (the paper's values)"
# The paper holds its table at the edge, and its figures need that. One in twenty of its ships is lighter than this.
_PAPER_HOLDS_TO_RATIO = 4.0
# A displacement is an estimate, and changes with the load. Sister ships must not always weigh exactly the same.
_LOADING = (0.8, 1.2)


class Load(NamedTuple):
    """The people on board a struck ship."""

    factor: float = 1.0
    is_count: bool = False
    """The factor is their number. Otherwise it multiplies `people_on_board`."""


@dataclass(frozen=True)
class Strikes:
    """Drawn collisions, in order of location."""

    locations: Sequence[str]
    frequency_per_year: Floats
    """By location."""
    location: NDArray[np.int64]
    mass_ratio: Floats
    """Struck over striking."""
    initial_speeds_kn: tuple[Floats, Floats] | None = None
    """Of the striking and the struck ship. Without them, Table 1 gives the collision speed."""
    struck_t: Floats | None = None
    """None in the paper's case, whose ship is that of its Table 2."""
    loads: Sequence[Load] = (Load(),)
    load: NDArray[np.int64] | int = 0

    @classmethod
    def of_the_paper(cls, parameters: RopaxParameters) -> Self:
        rng = np.random.default_rng([parameters.seed, 0])
        ratio = rng.lognormal(parameters.mass_ratio_log_mean, parameters.mass_ratio_log_sd, parameters.draws)
        frequency = np.array([np.mean(parameters.frequency_range_per_year)])
        return cls([PAPERS_LOCATION], frequency, np.zeros(parameters.draws, np.int64), ratio)

    @classmethod
    def from_traffic(
        cls,
        pairs: pl.DataFrame,
        ships: pl.DataFrame,
        parameters: RopaxParameters,
        fewest: int = _FEWEST_DRAWS_A_LOCATION,
    ) -> Self:
        """`pairs` has `location, struck_flow, striking_flow, frequency_per_year`, for a RoPax being struck.

        `ships` has a row for each passage, with `flow, speed_kn, mass_t, is_ropax, load_factor, load_is_count`.
        """
        rng, frequencies, drawn, names = np.random.default_rng([parameters.seed, 0]), [], [], []
        total = pairs["frequency_per_year"].to_numpy().sum()
        for (name,), own in pairs.sort("location", maintain_order=True).group_by("location", maintain_order=True):
            weights = own["frequency_per_year"].to_numpy()
            count = max(round(parameters.draws * weights.sum() / total), fewest)
            drawn.append(
                own.select("struck_flow", "striking_flow")[rng.choice(len(own), count, p=weights / weights.sum())]
            )
            frequencies.append(weights.sum())
            names.append(name)
        flows = pl.concat(drawn)
        striking = _one_ship_of(flows["striking_flow"], ships, rng)
        struck = _one_ship_of(flows["struck_flow"], ships.filter("is_ropax"), rng)
        struck_t, striking_t = (
            one["mass_t"].to_numpy() * rng.uniform(*_LOADING, len(one)) for one in (struck, striking)
        )
        load = struck.select(pl.struct("load_factor", "load_is_count")).to_series()
        return cls(
            names,
            np.array(frequencies),
            np.repeat(np.arange(len(drawn)), list(map(len, drawn))),
            struck_t / striking_t,
            (striking["speed_kn"].to_numpy(), struck["speed_kn"].to_numpy()),
            struck["mass_t"].to_numpy(),
            [Load(*one.values()) for one in load.unique().sort()],
            load.rank("dense").to_numpy().astype(np.int64) - 1,
        )

    @property
    def held_to_ratio(self) -> float:
        """Up to this mass ratio, a lighter ship strikes as hard as the lightest one of the table."""
        return _PAPER_HOLDS_TO_RATIO if self.struck_t is None else 0.0

    def is_extrapolated(self, parameters: RopaxParameters) -> NDArray[np.bool_]:
        """Whether the masses lie outside those that the limiting speeds were computed for."""
        ratios, size = [ratio for ratio, _ in parameters.energy_factors], data_file()["ship"]
        struck_t = size["displacement_t"] if self.struck_t is None else self.struck_t
        is_other_ship = np.abs(np.log(struck_t / size["displacement_t"])) > np.log(size["alike_within"])
        return np.asarray((self.mass_ratio < ratios[0]) | (self.mass_ratio > ratios[-1]) | is_other_ship)

    @property
    def weight(self) -> Floats:
        """Each draw's share of all collisions."""
        shares = self.frequency_per_year / self.frequency_per_year.sum()
        return np.asarray((shares / np.bincount(self.location))[self.location])


def displacement_t() -> pl.Expr:
    """From `ship_type` and `dwt`, or failing that `length_m` and `breadth_m`."""
    rules, kind = data_file()["displacement"], pl.col("ship_type")
    per_dwt, per_lb2 = (
        kind.replace_strict(
            {name: rule.get(key) for name, rule in rules.items()},
            default=rules["other"].get(key),
            return_dtype=pl.Float64,
        )
        for key in ("per_dwt", "per_lb2")
    )
    return pl.coalesce(per_dwt * pl.col("dwt"), per_lb2 * pl.col("length_m") * pl.col("breadth_m") ** 2)


def _one_ship_of(flows: pl.Series, ships: pl.DataFrame, rng: np.random.Generator) -> pl.DataFrame:
    ordered = ships.sort("flow", maintain_order=True)
    first, after = (np.searchsorted(ordered["flow"].to_numpy(), flows.to_numpy(), side) for side in ("left", "right"))
    return ordered[rng.integers(first, after)]
