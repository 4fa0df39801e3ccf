"""Fitting the hierarchical Poisson model, and the tables that follow from its posterior."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import product

import numpy as np
import polars as pl
from numpy.typing import NDArray

from searisk.models.besetting.engines import Engine
from searisk.models.besetting.posterior import Posterior
from searisk.models.besetting.prior_share import PriorShare
from searisk.models.besetting.rates import CONCENTRATION_CLASSES, besetting_probability
from searisk.models.besetting.sampling import Attempt, sample_cells
from searisk.models.sums import ordered_sum

PAPER_DISTANCE_NM = 3000.0
CELL = ["category", "area", "concentration_class"]


@dataclass(frozen=True)
class BesettingFit:
    """A posterior. Check `passed` before using it."""

    observations: pl.DataFrame
    posterior: Posterior
    prior_share: PriorShare
    parameters: pl.DataFrame
    attempts: Sequence[Attempt]

    @property
    def passed(self) -> bool:
        return self.attempts[-1].passed

    @property
    def diagnostics(self) -> pl.DataFrame:
        return pl.DataFrame([asdict(attempt) | {"passed": attempt.passed} for attempt in self.attempts])

    def probabilities(
        self, distances_nm: Iterable[float] = (), usual_nm: Mapping[str, float] | None = None
    ) -> pl.DataFrame:
        """The table `besetting_probability`: for these distances, the paper's 3,000 NM, and each area's usual one."""
        usual = {area: (usual_nm or {}).get(area, PAPER_DISTANCE_NM) for area in self.posterior.areas}
        distances = pl.DataFrame(
            [
                (area, distance_nm, distance_nm == own_nm)
                for area, own_nm in usual.items()
                for distance_nm in sorted({*map(float, distances_nm), PAPER_DISTANCE_NM, float(own_nm)})
            ],
            ["area", "distance_nm", "usual_distance"],
            orient="row",
        )
        blocks = self._cells.join(distances, "area", maintain_order="left_right").partition_by("category", "area")
        return pl.concat(
            block.with_columns(**_summary(besetting_probability(self.posterior.expected_events(block))))
            for block in blocks
        )

    def rates(self, *, by_area: bool = False) -> pl.DataFrame:
        """The table `besetting_rates`, where the areas count by their miles, or `besetting_rates_by_area`."""
        cells = self._cells.with_columns(distance_nm=1000.0)
        draws = self.posterior.expected_events(cells)
        if not by_area:
            key, miles = ["category", "concentration_class"], pl.col("observed_distance_nm")
            weight = pl.when(miles.sum().over(key) > 0).then(miles).otherwise(miles.sum().over("area"))
            cells = cells.with_columns(weight=weight).with_columns(pl.col("weight") / pl.col("weight").sum().over(key))
            shape = (len(draws), len(self.posterior.categories), -1, CONCENTRATION_CLASSES)
            draws = (draws * cells["weight"].to_numpy()).reshape(shape).sum(2).reshape(len(draws), -1)
            cells = cells.group_by(key, maintain_order=True).agg(
                ordered_sum(pl.col("observed_distance_nm", "observed_events")),
                ordered_sum(pl.col("prior_share") * pl.col("weight")),
            )
        raw = 1000 * pl.col("observed_events") / pl.col("observed_distance_nm")
        return cells.with_columns(raw_per_1000_nm=raw.fill_nan(None), **_summary(draws))

    def route_probability(self, category: str, stretches: pl.DataFrame) -> dict[str, float | None]:
        """`mean`, `median`, `q025` and `q975` over rows of `area, concentration_class, distance_nm`."""
        return self.posterior.route_probability(category, stretches)

    @property
    def _cells(self) -> pl.DataFrame:
        """Every category, area and class, with what was seen there."""
        levels = product(self.posterior.categories, self.posterior.areas, range(CONCENTRATION_CLASSES))
        observed = self.observations.rename({"distance_nm": "observed_distance_nm", "events": "observed_events"})
        cells = pl.DataFrame(list(levels), CELL, orient="row").join(observed, CELL, "left", maintain_order="left")
        return cells.fill_null(0).with_columns(prior_share=self.prior_share.of_cells(cells))


def fit_besetting(
    observations: pl.DataFrame,
    *,
    prior_mean_sd: float = 10.0,
    draws: int = 1000,
    seed: int = 1,
    engine: Engine = "auto",
) -> BesettingFit:
    """Fit rows of `category, area, concentration_class, distance_nm, events`.

    A fit that fails its diagnostics is sampled again with smaller steps and more draws.
    """
    cells = summed_cells(observations)
    posterior, summary, attempts = sample_cells(cells, prior_mean_sd, draws, seed, engine)
    prior_share = PriorShare(posterior, cells, prior_mean_sd)
    shares = [
        prior_share.of_parameter(name, posterior.levels(name).index(level))
        for name, level in summary.select("parameter", "level").rows()
    ]
    return BesettingFit(cells, posterior, prior_share, summary.with_columns(prior_share=pl.Series(shares)), attempts)


def summed_cells(observations: pl.DataFrame, *also_by: str) -> pl.DataFrame:
    if lacking := [name for name in (*CELL, *also_by, "distance_nm", "events") if name not in observations.columns]:
        raise ValueError(f"the observations have no column {', '.join(lacking)}")
    distance, events, classes = (
        pl.col(name).cast(pl.Float64) for name in ("distance_nm", "events", "concentration_class")
    )
    rules = {
        "a category and an area": pl.col("category").is_not_null() & pl.col("area").is_not_null(),
        "a concentration_class from 0 to 9": classes.is_in([float(x) for x in range(CONCENTRATION_CLASSES)]),
        "a distance_nm of 0 or more": distance.is_finite() & (distance >= 0),
        "a whole number of events": (events >= 0) & (events % 1 == 0),
        "some distance if it has events": (events == 0) | (distance > 0),
    }
    for need, holds in rules.items():
        if len(broken := observations.select(pl.arg_where(~holds.fill_null(False)))):
            raise ValueError(f"row {broken.item(0, 0) + 1} of the observations must have {need}")
    cells = (
        observations.filter(distance > 0)
        .group_by(pl.col("category", "area", *also_by).cast(pl.String), classes.cast(pl.Int64))
        .agg(ordered_sum(distance), events.sum().cast(pl.Int64))
        .sort(*CELL, *also_by)
    )
    if cells.is_empty():
        raise ValueError("the observations hold no distance, so there is nothing to fit")
    return cells


def _summary(draws: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975], axis=0)
    return {"mean": draws.mean(axis=0), "q025": low, "q975": high, "median": median}
