"""A study's collision frequencies under its settings: the baseline, its periods, the disputed rules and scenarios."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from searisk.assets.collision.leg_model import LegModel
from searisk.assets.collision.periods import LegPeriods
from searisk.assets.collision.tables import ALL, CollisionResults, Draws, by_group
from searisk.models.collision.breakdown import by_kind, on_guessed_sizes
from searisk.models.collision.counted import Weighting
from searisk.models.collision.frequency import Meetings, encounters, pair_frequencies, summed_by_pair, total_frequency
from searisk.models.collision.resampling import variant_frequencies
from searisk.models.collision.rules import PARAMETERS
from searisk.models.geodesy import Floats
from searisk.models.ship_types import KINDS, SORTS
from searisk.models.sums import ordered_sum


@dataclass(frozen=True)
class CollisionStudy:
    traffic: LegModel
    days: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The rows of `network_days` in use."""
    periods: LegPeriods | None = None
    by_the_paper: float | None = None
    """The total under the paper's rules, where those are not in use."""
    counts_whole_days: bool = False
    ships: pl.DataFrame | None = None
    """From `classify_ships`."""

    @cached_property
    def results(self) -> CollisionResults:
        model, groups = self.traffic.model, self.traffic.groups
        pairs = summed_by_pair(model, self._meetings)
        if not self.traffic.counted:
            return CollisionResults(model, pairs, groups, {})
        weighting = self.traffic.resampling()
        on_guesses = on_guessed_sizes(model, self._meetings, self._shares("size_guess", list(SORTS)), groups)
        return CollisionResults(model, pairs, groups, self._under(weighting), weighting.weights.shape[1], on_guesses)

    def tables(self) -> dict[str, pl.DataFrame]:
        by_location = self._scenarios()
        frequency = pl.col("frequency_per_year")
        change = {"relative_change": (frequency / pl.col("baseline_per_year") - 1).replace([np.nan, np.inf], None)}
        sums = ordered_sum(pl.col("baseline_per_year", "frequency_per_year"))
        totals = self.results.totals().with_columns(return_period_years=pl.when(frequency > 0).then(1 / frequency))
        return self.results.tables() | {
            "collision_totals": totals,
            "collision_by_kind": by_kind(self.traffic.model, self._meetings, self._shares("kind", KINDS)),
            **self._periods(),
            "collision_alternatives": pl.DataFrame(list(self._alternatives()))
            .with_columns(baseline_per_year=totals["frequency_per_year"][0])
            .with_columns(**change),
            "collision_scenarios": by_location.group_by("scenario", "ship_group", maintain_order=True)
            .agg(sums)
            .with_columns(**change),
            "collision_scenario_locations": by_location.with_columns(**change),
        }

    @property
    def _meetings(self) -> Iterator[Meetings]:
        """Made anew each time, since those of a large network would fill the memory."""
        return encounters(self.traffic.model, self.traffic.rules)

    def _shares(self, column: str, values: Sequence[str]) -> Floats:
        """Of each flow's ships, those with each value. Shape: (flows, values)."""
        counted, flows = self.traffic.counted, self.traffic.model.flows
        if counted is None or self.ships is None:
            by_type = [SORTS[name].get(column) for name in flows["ship_type"]]
            return np.array([[own == value for value in values] for own in by_type], float).reshape(-1, len(values))
        ships = self.ships.select("ship_id", pl.col(column).cast(pl.Enum(values)).to_physical())
        own = counted.passages.select("ship_id").join(ships, on="ship_id", how="left", maintain_order="left")
        number = own[column].fill_null(len(values)).to_numpy()
        shares = np.zeros((len(flows), len(values) + 1))
        np.add.at(shares, (self._flow, number), counted.leg_shares)
        return np.asarray(shares[:, :-1] / shares.sum(axis=1, keepdims=True))

    @cached_property
    def _flow(self) -> np.ndarray:
        assert self.traffic.counted
        return self.traffic.counted.flows(self.traffic.settings.class_speeds == "observed")[1]

    def _under(self, weighting: Weighting) -> Draws:
        assert self.traffic.counted
        variants = self.traffic.counted.variants(
            weighting, observed_speeds=self.traffic.settings.class_speeds == "observed"
        )
        return variant_frequencies(self.traffic.model, self._meetings, variants, self.traffic.groups)

    def _periods(self) -> dict[str, pl.DataFrame]:
        draws = self._under(self.periods.weighting) if self.periods else {}
        if not self.periods or not draws:
            return {"collision_by_period": pl.DataFrame(), "collision_periods": pl.DataFrame()}
        periods, keys = self.periods.periods, ["ship_group", "location", "collision_type"]
        cells = pl.DataFrame(
            [(group, *cell) for group in self.traffic.groups for cell in sorted(draws)], keys, orient="row"
        ).join(by_group(self.results.pairs, self.traffic.groups, keys[1:]), keys, "left", maintain_order="left")
        variants = np.concatenate(np.stack([draws[cell] for cell in sorted(draws)], axis=1))
        found = self.periods.scaled(cells["frequency_per_year"].fill_null(0).to_numpy(), variants)
        by_period = pl.concat(
            cells.with_columns(
                period_kind=pl.lit(kind),
                period=pl.lit(name),
                days=int(periods.day_weights[periods.numbers[span], 0].sum()),
                frequency_per_year=found[:, periods.numbers[span], 0],
            ).sort("ship_group", maintain_order=True)
            for (kind, name), span in periods.named.items()
        )
        by_location: dict[str, Floats] = {}
        for (group, location), own in zip(cells["ship_group", "location"].rows(), found, strict=True):
            if group == ALL:
                by_location[location] = by_location.get(location, 0) + own
        return {
            "collision_by_period": by_period,
            "collision_periods": self.periods.of_meetings("collisions", by_location),
        }

    def _alternatives(self) -> Iterator[dict[str, Any]]:
        now = self.traffic.settings
        bend = PARAMETERS["rules"]["other_missed_bend_probability"]
        others: dict[str, object] = {
            "causation": "iwrap" if now.causation == "paper" else "paper",
            "missed_bend_probability": bend if now.missed_bend_probability == 1 else 1.0,
            "outside_angles": "no_collision" if now.outside_angles == "clamped" else "clamped",
            "passenger_reduction": not now.passenger_reduction,
        }
        if self.traffic.counted:
            others["class_speeds"] = "observed" if now.class_speeds == "mean" else "mean"
        for name, value in others.items():
            changed = now.model_copy(update={name: value} | ({"causation_factors": {}} if name == "causation" else {}))
            counted = self.traffic.counted if name == "class_speeds" else None
            model = counted.model(observed_speeds=value == "observed") if counted else self.traffic.model
            yield _alternative(
                f"collision.{name}",
                getattr(now, name),
                value,
                total_frequency(model, replace(self.traffic, settings=changed).rules),
            )
        if self.traffic.counted and 0 < self.days["partial"].sum() < len(self.days):
            whole = self._under(self.traffic.counted.by_days(1.0 - self.days["partial"].to_numpy()[None]))
            now_used = "count" if self.counts_whole_days else "hours"
            yield _alternative("network.partial_days", now_used, "leave_out", sum(one[0, 0] for one in whole.values()))
        if self.by_the_paper is not None:
            yield _alternative("network.rules", "traffic", "paper", self.by_the_paper)

    def _scenarios(self) -> pl.DataFrame:
        keys = ["ship_group", "location"]
        baseline = by_group(self.results.pairs, self.traffic.groups, keys[1:]).select(
            *keys, baseline_per_year="frequency_per_year"
        )
        blocks = [baseline.clear().with_columns(frequency_per_year=0.0, scenario=pl.lit(""))]
        for scenario in self.traffic.settings.scenarios:
            changed = by_group(
                pair_frequencies(self.traffic.changed(self.traffic.model, scenario), self.traffic.rules),
                self.traffic.groups,
                keys[1:],
            )
            both = baseline.join(changed.drop("candidates_per_year"), on=keys, how="full", coalesce=True)
            blocks.append(both.fill_null(0.0).sort(keys).with_columns(scenario=pl.lit(scenario.name)))
        return pl.concat(blocks)


def _alternative(setting: str, value: object, alternative: object, frequency: float) -> dict[str, Any]:
    texts = {"value": str(value).lower(), "alternative": str(alternative).lower()}
    return {"setting": setting, **texts, "frequency_per_year": float(frequency)}
