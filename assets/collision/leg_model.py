"""The stored traffic model, for the stages that read LEG_MODEL: collisions, groundings and RoPax risk."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from searisk.assets.collision.stages import ImportedTraffic
from searisk.assets.collision.tables import ALL, Groups
from searisk.assets.legs.traffic import under_the_rules
from searisk.assets.machinery import Given
from searisk.models.collision import scenarios
from searisk.models.collision.counted import CountedTraffic, Weighting
from searisk.models.collision.intervals import DAYS_TO_RESAMPLE, day_weights
from searisk.models.collision.packing import unpacked
from searisk.models.collision.rules import PARAMETERS, Rules
from searisk.models.collision.traffic_model import TrafficModel
from searisk.models.legs.network import Network
from searisk.models.ship_types import SHIP_TYPES
from searisk.warehouse.errors import UsageError
from searisk.warehouse.settings.collision import CollisionScenario, CollisionSettings


def rules_of(settings: CollisionSettings, check_interval_s: float = Rules.check_interval_s) -> Rules:
    return Rules(
        PARAMETERS["causation_factors"][settings.causation] | settings.causation_factors,
        settings.missed_bend_probability,
        settings.outside_angles or "no_collision",
        settings.passenger_reduction,
        check_interval_s,
    )


@dataclass(frozen=True)
class LegModel:
    model: TrafficModel
    settings: CollisionSettings
    """With nothing unset; see `CollisionSettings.under`."""
    counted: CountedTraffic | None = None
    """The passages behind the model, unless it was imported."""
    check_interval_s: float = Rules.check_interval_s

    @property
    def rules(self) -> Rules:
        return rules_of(self.settings, self.check_interval_s)

    @property
    def groups(self) -> Groups:
        return {ALL: SHIP_TYPES, **self.settings.groups}

    def resampling(self) -> Weighting:
        assert self.counted
        if self.counted.typical_days[0] >= DAYS_TO_RESAMPLE:
            return self.counted.by_days(day_weights(self.counted.days, self.settings.resamples, self.settings.seed))
        return self.counted.by_ships(self.settings.resamples, self.settings.seed)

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


def leg_model(given: Given) -> LegModel:
    model, settings = unpacked(given.frame("traffic_model")), given.settings.collision
    for project in given.facts(ImportedTraffic).values():
        # A project brings its own rules, but for those that the study sets.
        changes: dict[str, object] = {}
        if "passenger_reduction" not in settings.model_fields_set:
            changes["passenger_reduction"] = bool((model.reduction_factors != 1).any())
        if "causation" not in settings.model_fields_set:
            changes |= {"causation": "iwrap", "causation_factors": project["causation"] | settings.causation_factors}
        return LegModel(model, settings.model_copy(update=changes).under("paper"))
    [passages] = given.frames("counted_passages")
    counted = under_the_rules(given, model.network, passages, given.frame("leg_days"), model)
    return LegModel(
        model, settings.under(given.settings.network.rules), counted, given.settings.grounding.check_interval_s
    )


def with_observed_share(rows: pl.DataFrame, given: Given, network: Network, place: str) -> pl.DataFrame:
    """For rows that name a leg or a waypoint in a column. A waypoint has its worst leg's, and an import none."""
    shares = {} if given.facts(ImportedTraffic) else dict(given.frame("leg_days")["leg", "observed_share"].rows())
    for one in network.waypoints if shares else ():
        shares[one.name] = min(shares[network.leg_of(arm.in_lane).name] for arm in one.arms)
    return rows.with_columns(observed_share=pl.Series([shares.get(name) for name in rows[place]], dtype=pl.Float64))


def overall_share(rows: pl.DataFrame) -> pl.Expr:
    """The `observed_share` of the sum of some frequencies."""
    shares, weights = rows["observed_share"].to_numpy(), rows["frequency_per_year"].to_numpy() + 1e-30
    return pl.lit(np.average(shares, weights=weights) if len(rows) else None, pl.Float64).round(4).fill_nan(None)
