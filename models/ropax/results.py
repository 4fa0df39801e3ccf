"""The result tables of the RoPax model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from scipy.special import ndtri

from searisk.models.geodesy import Floats
from searisk.models.ropax import hypotheses
from searisk.models.ropax.aftermath import draw_aftermath
from searisk.models.ropax.curve import Exposures, Severities, fatality_grid, over_strikes, yearly
from searisk.models.ropax.hypotheses import Alternatives, Change
from searisk.models.ropax.impact import Impact, damage_of, draw_impact
from searisk.models.ropax.parameters import RopaxParameters
from searisk.models.ropax.strikes import Strikes

_RATE_EDGES = np.arange(11) / 10
_CHANGE_THE_IMPACT = ("angle_distribution", "speed_scale", "strength_scale")
_FACTORS = 60


class AcceptanceLine(NamedTuple):
    name: str
    frequency_per_year: float
    fatalities: float
    slope: float


class RopaxResults:
    def __init__(self, strikes: Strikes, parameters: RopaxParameters, frequency_within: float = 1.0) -> None:
        """With 95 %, the frequency of the strikes is right within that factor."""
        self._strikes, self._parameters, self._frequency_within = strikes, parameters, frequency_within
        self._fatalities = fatality_grid(parameters, strikes.loads).astype(int)
        self._impact_with = lru_cache(maxsize=2)(self._draw_impact)
        self._aftermath = draw_aftermath(parameters)
        self._damage = damage_of(self._impact(parameters), parameters)
        self._by_location = Exposures.of(self._damage, strikes)
        self._severities = Severities.of(self._aftermath, parameters, strikes.loads)
        self._total = yearly(self._by_location.in_all, self._severities)

    def tables(self, lines: Sequence[AcceptanceLine] = ()) -> dict[str, pl.DataFrame]:
        controls = {name: self._under(change) for name, change in hypotheses.control_options(self._parameters).items()}
        curves = (
            pl.DataFrame({"control": name, "fatalities": self._fatalities, "frequency_per_year": values[:-1]})
            for name, values in controls.items()
        )
        return {
            "ropax_fn_curve": self.fn_curve,
            "ropax_lives_lost": self._lives_lost(),
            "ropax_probabilities": self.probabilities(),
            "ropax_fatality_rate": self._fatality_rate(),
            "ropax_influence": pl.DataFrame(list(self._one_at_a_time())),
            "ropax_controls": pl.DataFrame(
                [{"control": name, **self._headline(own)} for name, own in controls.items()]
            ),
            "ropax_control_curves": pl.concat(curves),
        } | ({"ropax_acceptance": pl.concat(map(self._against, lines))} if lines else {})

    @cached_property
    def fn_curve(self) -> pl.DataFrame:
        columns = {"frequency_per_year": self._total.mean[0], "monte_carlo_error": self._total.error[0]}
        columns |= dict(zip(("q025", "median", "q975"), self._band, strict=True))
        return pl.DataFrame({"fatalities": self._fatalities} | {name: values[:-1] for name, values in columns.items()})

    @property
    def lives_by_location(self) -> Floats:
        return np.asarray(yearly(self._by_location, self._severities).mean[:, -1])

    def probabilities(self) -> pl.DataFrame:
        """Given that a RoPax is struck; a loss of life is given that it capsizes."""
        damage, after = self._damage, self._aftermath
        shares = self._strikes.frequency_per_year / self._strikes.frequency_per_year.sum()

        def of_strikes(values: np.ndarray) -> tuple[float, float]:
            mean, error = over_strikes(values.astype(float), self._strikes)
            return shares @ mean.sum(axis=1), float(np.linalg.norm(shares[:, None] * error))

        def of_aftermath(values: np.ndarray) -> tuple[float, float]:
            return values.mean(), values.std() / np.sqrt(len(values))

        (is_open, open_error), (exceeded, exceeded_error) = (
            of_strikes(damage.open_to_the_sea),
            of_aftermath(after.capsize_probability),
        )
        machinery, rare = of_strikes(damage.machinery_probability), self._parameters.dead_ship_capsize_probability
        found = {
            "inner_hull_ruptured": of_strikes(damage.ruptured),
            "damage_significant": of_strikes(damage.significant),
            "ships_separated": of_strikes(damage.separated),
            "stability_limit_exceeded": (exceeded, exceeded_error),
            "capsize_by_flooding": (is_open * exceeded, np.hypot(is_open * exceeded_error, open_error * exceeded)),
            "machinery_damaged": machinery,
            "capsize_as_dead_ship": (rare * machinery[0], rare * machinery[1]),
            "loss_of_life_flooding": of_aftermath(after.flooding_capsize_min < after.evacuation_min),
            "loss_of_life_dead_ship": of_aftermath(after.dead_ship_capsize_min < after.dead_ship_response_min),
        }
        rows = [(name, *map(float, figures)) for name, figures in found.items()]
        return pl.DataFrame(rows, ["node", "probability", "monte_carlo_error"], orient="row")

    @cached_property
    def _band(self) -> Floats:
        """Quantiles over every combination of Table 8's hypotheses, and over the frequency of the strikes."""
        now = self._parameters
        impacts = [self._exposures(one) for one in _combinations(hypotheses.impact_hypotheses(now), now)]
        seas = [self._severities_under(one) for one in _combinations(hypotheses.aftermath_hypotheses(now), now)]
        curves = np.array([yearly(*pair).mean[0] for pair in product(impacts, seas)])
        if self._frequency_within > 1:
            factors = self._frequency_within ** (ndtri((np.arange(_FACTORS) + 0.5) / _FACTORS) / ndtri(0.975))
            curves = np.concatenate([curves * factor for factor in factors])
        return np.quantile(curves, [0.025, 0.5, 0.975], axis=0)

    def _draw_impact(self, *values: Any) -> Impact:
        return draw_impact(
            self._strikes, replace(self._parameters, **dict(zip(_CHANGE_THE_IMPACT, values, strict=True)))
        )

    def _impact(self, parameters: RopaxParameters) -> Impact:
        return self._impact_with(*(getattr(parameters, name) for name in _CHANGE_THE_IMPACT))

    def _exposures(self, parameters: RopaxParameters) -> Exposures:
        return Exposures.of(damage_of(self._impact(parameters), parameters), self._strikes).in_all

    def _severities_under(self, parameters: RopaxParameters) -> Severities:
        return Severities.of(draw_aftermath(parameters), parameters, self._strikes.loads)

    def _under(self, change: Change, *, same_aftermath: bool = False) -> Floats:
        changed = replace(self._parameters, **change)
        severities = self._severities if same_aftermath else self._severities_under(changed)
        return np.asarray(yearly(self._exposures(changed), severities).mean[0])

    def _headline(self, values: Floats) -> dict[str, float | None]:
        baseline = self._total.mean[0, -1]
        return {
            "fatal_accidents_per_year": values[0],
            "lives_per_year": values[-1],
            "relative_change": values[-1] / baseline - 1 if baseline else None,
        }

    def _one_at_a_time(self) -> Iterator[dict[str, Any]]:
        of_impact = hypotheses.impact_hypotheses(self._parameters)
        in_band = of_impact | hypotheses.aftermath_hypotheses(self._parameters)
        for variable, definitions in (in_band | hypotheses.other_readings()).items():
            for name, change in definitions.items():
                values = self._under(change, same_aftermath=variable in of_impact)
                yield {
                    "variable": variable,
                    "hypothesis": name,
                    "in_band": variable in in_band,
                    **self._headline(values),
                }

    def _lives_lost(self) -> pl.DataFrame:
        def rows(locations: Sequence[str], struck: Floats, exposures: Exposures, beyond: Exposures) -> pl.DataFrame:
            found = yearly(exposures, self._severities)
            return pl.DataFrame(
                {
                    "location": locations,
                    "struck_per_year": struck,
                    "fatal_accidents_per_year": found.mean[:, 0],
                    "lives_per_year": found.mean[:, -1],
                    "monte_carlo_error": found.error[:, -1],
                    "extrapolated_share": yearly(beyond, self._severities).mean[:, -1] / (found.mean[:, -1] + 1e-300),
                }
            )

        struck = self._strikes.frequency_per_year
        beyond = Exposures.of(self._damage, self._strikes, self._strikes.is_extrapolated(self._parameters))
        total = rows(["all"], struck.sum(keepdims=True), self._by_location.in_all, beyond.in_all).with_columns(
            q025=self._band[0, -1], q975=self._band[2, -1]
        )
        names = ["all (leg)" if name == "all" else name for name in self._strikes.locations]
        places = rows(names, struck, self._by_location, beyond)
        return pl.concat([total, places.sort("lives_per_year", descending=True, maintain_order=True)], how="diagonal")

    def _fatality_rate(self) -> pl.DataFrame:
        """Of the capsizes by flooding, which favour rough seas and so slow evacuations."""
        rate, weight = self._aftermath.flooding_fatality_rate, self._aftermath.capsize_probability
        row = np.searchsorted(_RATE_EDGES, rate) + (rate == 1)
        shares = np.bincount(row, weight, len(_RATE_EDGES) + 1) / (weight.sum() or np.nan)
        bins = {"rate_from": np.append(0, _RATE_EDGES), "rate_to": np.append(_RATE_EDGES, 1), "probability": shares}
        return pl.DataFrame(bins).drop_nans()

    def _against(self, line: AcceptanceLine) -> pl.DataFrame:
        limit = line.frequency_per_year * (pl.col("fatalities") / line.fatalities) ** -line.slope
        frequency = pl.col("frequency_per_year")
        return self.fn_curve.with_columns(
            acceptance_line=pl.lit(line.name),
            limit_per_year=limit,
            ratio=frequency / limit,
            above=frequency > limit,
            band_straddles=limit.is_between("q025", "q975"),
        )


def _combinations(alternatives: Alternatives, parameters: RopaxParameters) -> Iterator[RopaxParameters]:
    for changes in product(*(definitions.values() for definitions in alternatives.values())):
        yield replace(parameters, **{key: value for change in changes for key, value in change.items()})


def ropax_tables(**settings: Any) -> dict[str, pl.DataFrame]:
    """The paper's case, with any of the model's own settings changed."""
    parameters = RopaxParameters.of_the_paper(**settings)
    return RopaxResults(Strikes.of_the_paper(parameters), parameters).tables()
