"""The risk of an escort at each of its steps or waypoints (Xu and Kim 2024, Sections 3.4, 5.2 and 5.3)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np
import polars as pl

from searisk.models.bn import BayesianNetwork, Inference, vptn
from searisk.models.escort.calibration import scenarios
from searisk.models.escort.evidence import OwnLimits, observed_states, outside_range, with_all_measurements
from searisk.models.escort.network import OUTCOMES, data_file, escort_network, require_escort_nodes
from searisk.models.geodesy import METRES_PER_NM
from searisk.models.sums import ordered_mean

_DISTANCES = ("long", "moderate", "short")
_ICE_OF_SCENARIOS = {"light": 2, "medium": 0, "severe": 1}
_BESETTING, _COLLISION = (pl.col(f"{name}_probability") for name in OUTCOMES)


@dataclass(frozen=True)
class Consequences:
    itsc_probability: float = 0.2
    """That the icebreaker strikes a beset ship as it cuts it loose."""
    deformation: float = 50.0
    penetration: float = 100.0

    def risk_level(self, itsc_probability: pl.Expr | None = None) -> pl.Expr:
        """Eq. 2. The icebreaker deforms the ship's hull; the ship penetrates the icebreaker's unless very slow."""
        strike = self.itsc_probability if itsc_probability is None else itsc_probability
        damage = pl.when(pl.col("consequence") == "deformation").then(self.deformation).otherwise(self.penetration)
        return _BESETTING * strike * self.deformation + _COLLISION * damage


@dataclass(frozen=True)
class EscortModel:
    network: BayesianNetwork
    assumed: Mapping[str, str] = field(default_factory=dict)
    """States for nodes that a row leaves open."""
    consequences: Consequences = field(default_factory=Consequences)
    limits: OwnLimits = field(default_factory=OwnLimits)

    def __post_init__(self) -> None:
        require_escort_nodes(self.network)

    def assess(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Rows of measurements, or of states under the nodes' names, which outrank those."""
        rows = with_all_measurements(rows)
        measured = observed_states(rows, self.limits)
        stated = rows.select(pl.col(name).cast(pl.String) for name in self.network.nodes if name in rows.columns)
        observed = measured.with_columns(
            column.fill_null(measured[column.name]) if column.name in measured.columns else column for column in stated
        )
        evidence = self._with_assumed(observed)
        names = (pl.when(pl.col(name).is_not_null()).then(pl.lit(name)) for name in observed.columns)
        rules = data_file("paper")["consequences"]
        is_gentle = pl.col("ship_speed_kn") <= rules["penetrates_above_kn"]
        rows = rows.with_columns(
            *self._probabilities(evidence),
            observed=observed.select(
                pl.concat_str(names, separator=" ", ignore_nulls=True).replace("", None)
            ).to_series(),
            outside_range=outside_range(rows),
            # The ship meets the stern at 90°, give or take this.
            collision_angle_deg=pl.arctan2(
                pl.col("icebreaker_breadth_m") / 2, pl.col("distance_nm") * METRES_PER_NM
            ).degrees(),
            consequence=pl.when(is_gentle).then(pl.lit("deformation")).otherwise(pl.lit("penetration")),
            outside_consequence_rule=(pl.col("icebreaker_dwt") >= rules["icebreaker_below_dwt"])
            | (pl.col("ship_dwt") < rules["ship_from_dwt"]),
        )
        options = [
            rows.with_columns(self._probabilities(evidence.with_columns(distance=pl.lit(one)))) for one in _DISTANCES
        ]
        best = {
            name: pl.Series(_DISTANCES)[np.argmin([one.select(measure).to_series() for one in options], axis=0)]
            for name, measure in self._distance_rules.items()
        }
        by_distance = {
            f"{name}_if_{distance}": one[f"{name}_probability"]
            for name in OUTCOMES
            for distance, one in zip(_DISTANCES, options, strict=True)
        }
        rows = rows.with_columns(risk_level=self.consequences.risk_level(), **best, **by_distance)
        return rows.with_columns(alike_distances=_alike_distances())

    def risk_curve(self, assessed: pl.DataFrame, by: str) -> pl.DataFrame:
        """The mean risk level of each group over the probability that the icebreaker strikes (Fig. 16)."""
        strikes = pl.DataFrame({"itsc_probability": np.arange(11) / 10})
        never, always = (ordered_mean(self.consequences.risk_level(pl.lit(value))) for value in (0, 1))
        ends = assessed.group_by(by, maintain_order=True).agg(never=never, always=always)
        level = pl.col("never") + pl.col("itsc_probability") * (pl.col("always") - pl.col("never"))
        return ends.join(strikes, how="cross", maintain_order="left_right").select(
            by, "itsc_probability", risk_level=level
        )

    def distance_advice(self) -> pl.DataFrame:
        """Each distance in the ice of scenarios 3, 1 and 2, in good and in low visibility (Fig. 17)."""
        base = [row | self._assumed for row in scenarios().to_dicts()]
        cases = pl.DataFrame(
            base[0]
            | {name: scenarios()[name][row] for name in ("ice_type", "ice_ridge", "ice_concentration")}
            | {"ice": ice, "visibility": visibility, "distance": distance}
            for ice, row in _ICE_OF_SCENARIOS.items()
            for visibility in ("good", "low")
            for distance in reversed(_DISTANCES)
        )
        return self.assess(cases)

    def sensitivity(self) -> pl.DataFrame:
        """VPTN for both outcomes, with all other basic nodes at their priors."""
        return pl.concat(
            vptn(self.network, name, "yes").with_row_index("rank", 1).with_columns(outcome=pl.lit(name))
            for name in OUTCOMES
        )

    @property
    def _distance_rules(self) -> dict[str, pl.Expr]:
        return {
            "recommended_distance": self.consequences.risk_level(),
            "balanced_distance": pl.max_horizontal(_BESETTING, _COLLISION),
        }

    @cached_property
    def _inference(self) -> Inference:
        return Inference(self.network)

    @cached_property
    def _assumed(self) -> dict[str, str]:
        return {self.network[name].name: state for name, state in self.assumed.items()}

    def _with_assumed(self, observed: pl.DataFrame) -> pl.DataFrame:
        return observed.with_columns(
            pl.col(name).fill_null(state) if name in observed.columns else pl.lit(state).alias(name)
            for name, state in self._assumed.items()
        )

    def _probabilities(self, evidence: pl.DataFrame) -> list[pl.Series]:
        found = self._inference.posteriors_by_row(evidence, OUTCOMES)
        return [found[f"{name}=yes"].alias(f"{name}_probability") for name in OUTCOMES]


def _alike_distances() -> pl.Expr:
    """The pairs of distances at which neither probability differs by more than the model's own error."""
    errors = data_file("paper")["resolution"]
    pairs = (
        pl.when(
            (pl.col(f"{name}_if_{one}") - pl.col(f"{name}_if_{other}")).abs() < errors[name] for name in OUTCOMES
        ).then(pl.lit(f"{one}={other}"))
        for one, other in combinations(reversed(_DISTANCES), 2)
    )
    return pl.concat_str(pairs, separator=" ", ignore_nulls=True).replace("", None)


def assess_escort(
    waypoints: pl.DataFrame, network: BayesianNetwork | None = None, *, itsc_probability: float = 0.2
) -> pl.DataFrame:
    """The waypoints with both probabilities, the risk level and the best distance."""
    return EscortModel(network or escort_network(), consequences=Consequences(itsc_probability)).assess(waypoints)
