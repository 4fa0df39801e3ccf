"""A study's collision frequencies under its settings: the baseline, its periods, the disputed rules and scenarios."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from searisk.assets.collision.tables import ALL, CollisionResults, Draws, Groups, by_group
from searisk.models.collision import scenarios
from searisk.models.collision.counted import CountedTraffic, Weighting
from searisk.models.collision.frequency import PARAMETERS, Rules, TrafficModel, pair_frequencies, total_frequency
from searisk.models.collision.intervals import DAYS_TO_RESAMPLE, resampled
from searisk.models.collision.resampling import variant_frequencies
from searisk.models.ship_types import SHIP_TYPES
from searisk.models.sums import ordered_sum
from searisk.warehouse.errors import UsageError
from searisk.warehouse.seasons import Seasons, season_of
from searisk.warehouse.settings.collision import CollisionScenario, CollisionSettings


def rules_of(settings: CollisionSettings) -> Rules:
    return Rules(
        PARAMETERS["causation_factors"][settings.causation] | settings.causation_factors,
        settings.missed_bend_probability,
        settings.outside_angles or "no_collision",
        settings.passenger_reduction,
    )


@dataclass(frozen=True)
class Observed:
    """Traffic that was counted from AIS."""

    counted: CountedTraffic
    days: pl.DataFrame
    """The rows of `network_days` in use."""
    seasons: Seasons
    by_the_paper: Callable[[], float] | None = None
    """Gives the total under the paper's rules, where those are not in use."""


@dataclass(frozen=True)
class CollisionStudy:
    traffic: Observed | TrafficModel
    settings: CollisionSettings
    """With nothing unset; see `CollisionSettings.under`."""

    @cached_property
    def model(self) -> TrafficModel:
        if isinstance(self.traffic, TrafficModel):
            return self.traffic
        return self.traffic.counted.model(observed_speeds=self.settings.class_speeds == "observed")

    @property
    def groups(self) -> Groups:
        return {ALL: SHIP_TYPES, **self.settings.groups}

    @cached_property
    def results(self) -> CollisionResults:
        pairs = pair_frequencies(self.model, rules_of(self.settings))
        if not isinstance(self.traffic, Observed):
            return CollisionResults(self.model, pairs, self.groups, {})
        weighting = self.resampling()
        return CollisionResults(self.model, pairs, self.groups, self._under(weighting), weighting.weights.shape[1])

    def resampling(self) -> Weighting:
        assert isinstance(self.traffic, Observed)
        counted, settings = self.traffic.counted, self.settings
        if counted.days >= DAYS_TO_RESAMPLE:
            return counted.by_days(resampled(counted.days, settings.resamples, settings.seed))
        return counted.by_ships(settings.resamples, settings.seed)

    def tables(self) -> dict[str, pl.DataFrame]:
        by_location = self._scenarios()
        frequency = pl.col("frequency_per_year")
        change = {"relative_change": (frequency / pl.col("baseline_per_year") - 1).replace([np.nan, np.inf], None)}
        sums = ordered_sum(pl.col("baseline_per_year", "frequency_per_year"))
        totals = self.results.totals().with_columns(return_period_years=pl.when(frequency > 0).then(1 / frequency))
        return self.results.tables() | {
            "collision_totals": totals,
            "collision_by_period": self._periods(),
            "collision_alternatives": pl.DataFrame(list(self._alternatives()))
            .with_columns(baseline_per_year=totals["frequency_per_year"][0])
            .with_columns(**change),
            "collision_scenarios": by_location.group_by("scenario", "ship_group", maintain_order=True)
            .agg(sums)
            .with_columns(**change),
            "collision_scenario_locations": by_location.with_columns(**change),
        }

    def _under(self, weighting: Weighting) -> Draws:
        assert isinstance(self.traffic, Observed)
        variants = self.traffic.counted.variants(weighting, observed_speeds=self.settings.class_speeds == "observed")
        return variant_frequencies(self.model, rules_of(self.settings), variants, self.groups)

    def _periods(self) -> pl.DataFrame:
        if not isinstance(self.traffic, Observed):
            return pl.DataFrame()
        days = self.traffic.days["day"].to_list()
        labels = {
            "month": [f"{day:%Y-%m}" for day in days],
            "season": [season_of(day, self.traffic.seasons) for day in days],
        }
        periods = [(kind, period) for kind, names in labels.items() for period in dict.fromkeys(names)]
        weights = np.array([np.equal(labels[kind], period) for kind, period in periods], float)
        frame = pl.DataFrame(periods, schema=["period_kind", "period"], orient="row")
        frame = frame.with_columns(days=weights.sum(axis=1).astype(int)).with_row_index()
        blocks = [
            frame.with_columns(
                ship_group=pl.lit(group), location=pl.lit(location), collision_type=pl.lit(kind), frequency_per_year=row
            )
            for (location, kind), frequencies in sorted(self._under(self.traffic.counted.by_days(weights)).items())
            for group, row in zip(self.groups, frequencies, strict=True)
        ]
        return pl.concat(blocks).sort("index", "ship_group", maintain_order=True) if blocks else pl.DataFrame()

    def _alternatives(self) -> Iterator[dict[str, Any]]:
        now = self.settings
        bend = PARAMETERS["rules"]["other_missed_bend_probability"]
        others: dict[str, object] = {
            "causation": "iwrap" if now.causation == "paper" else "paper",
            "missed_bend_probability": bend if now.missed_bend_probability == 1 else 1.0,
            "outside_angles": "no_collision" if now.outside_angles == "clamped" else "clamped",
            "passenger_reduction": not now.passenger_reduction,
        }
        if isinstance(self.traffic, Observed):
            others["class_speeds"] = "observed" if now.class_speeds == "mean" else "mean"
        for name, value in others.items():
            changed = now.model_copy(update={name: value} | ({"causation_factors": {}} if name == "causation" else {}))
            model = CollisionStudy(self.traffic, changed).model if name == "class_speeds" else self.model
            yield _alternative(
                f"collision.{name}", getattr(now, name), value, total_frequency(model, rules_of(changed))
            )
        if isinstance(self.traffic, Observed) and 0 < self.traffic.days["partial"].sum() < len(self.traffic.days):
            whole = self._under(self.traffic.counted.by_days(1.0 - self.traffic.days["partial"].to_numpy()[None]))
            now_used = "count" if self.traffic.counted.observed_days is None else "hours"
            yield _alternative("network.partial_days", now_used, "leave_out", sum(one[0, 0] for one in whole.values()))
        if isinstance(self.traffic, Observed) and self.traffic.by_the_paper:
            yield _alternative("network.rules", "traffic", "paper", self.traffic.by_the_paper())

    def _scenarios(self) -> pl.DataFrame:
        keys = ["ship_group", "location"]
        baseline = by_group(self.results.pairs, self.groups, keys[1:]).select(
            *keys, baseline_per_year="frequency_per_year"
        )
        blocks = [baseline.clear().with_columns(frequency_per_year=0.0, scenario=pl.lit(""))]
        for scenario in self.settings.scenarios:
            changed = by_group(
                pair_frequencies(self.changed(self.model, scenario), rules_of(self.settings)), self.groups, keys[1:]
            )
            both = baseline.join(changed.drop("candidates_per_year"), on=keys, how="full", coalesce=True)
            blocks.append(both.fill_null(0.0).sort(keys).with_columns(scenario=pl.lit(scenario.name)))
        return pl.concat(blocks)

    def changed(self, model: TrafficModel, scenario: CollisionScenario) -> TrafficModel:
        for name, factor in scenario.traffic_growth.items():
            if name not in (*self.groups, *SHIP_TYPES):
                raise UsageError(f"Scenario `{scenario.name}`: `{name}` is no ship type and no group.")
            model = scenarios.with_growth(model, dict.fromkeys(self.groups.get(name, [name]), factor))
        try:
            model = scenarios.with_speed_limits(model, scenario.speed_limit_kn)
            model = scenarios.with_lanes_apart(model, scenario.lanes_apart_m)
            return scenarios.with_causation_scales(model, scenario.causation_scale)
        except ValueError as error:
            raise UsageError(f"Scenario `{scenario.name}` in searisk.toml: {error}.") from error


def _alternative(setting: str, value: object, alternative: object, frequency: float) -> dict[str, Any]:
    texts = {"value": str(value).lower(), "alternative": str(alternative).lower()}
    return {"setting": setting, **texts, "frequency_per_year": float(frequency)}
