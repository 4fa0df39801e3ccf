"""The result tables of an STPA-based network (Basnet et al. 2023, Section 3.7), and risk control options."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import polars as pl

from searisk.models.bn import BayesianNetwork, Inference, tornado
from searisk.models.bn.sensitivity import given_each_root
from searisk.models.bn.uncertainty import overall_uncertainty
from searisk.models.pilotage.analysis import LAYERS, Analysis, Prior
from searisk.models.pilotage.network import stpa_network, undivorced_network
from searisk.models.pilotage.priors import agreement, kendalls_w
from searisk.models.sums import ordered_sum

_UPPER_SHEETS = ("losses", "accidents", "hazards")
_UNCERTAINTY_OF_AGREEMENT = {"good": "low", "medium": "medium", "poor": "high"}


class Control(NamedTuple):
    name: str
    cost: float
    reduces: Mapping[str, float]
    """The share of each causal factor's or group's probability that it removes."""


@dataclass(frozen=True)
class StpaResults:
    analysis: Analysis
    own_priors: Mapping[str, Prior] = field(default_factory=dict)
    caveat: str = ""

    @cached_property
    def network(self) -> BayesianNetwork:
        network = stpa_network(self.analysis, "stpa", self.caveat)
        return _with(network, {name: prior.probability for name, prior in self.own_priors.items()})

    def tables(self) -> dict[str, pl.DataFrame]:
        return {
            "pilotage_risk": self.risk,
            "pilotage_factors": self._factors(),
            "pilotage_arcs": self._arcs(),
            "pilotage_single_failures": self._single_failures(),
            "pilotage_tornado": self._tornado(),
            "pilotage_table_sizes": self._table_sizes(),
            "pilotage_uncertainty": self._uncertainty(),
        }

    @cached_property
    def risk(self) -> pl.DataFrame:
        layers = {row["id"]: LAYERS[sheet] for sheet in reversed(LAYERS) for row in self.analysis.sheets[sheet]}
        layers |= {name: "group" for name in self.network.nodes if name not in layers}
        probability = _probabilities(self.network, list(layers))
        rows = pl.DataFrame(
            {
                "layer": layer,
                "node": name,
                "description": node.label or None,
                "probability": probability[name],
                "source": node.source or None,
            }
            for name, layer in layers.items()
            for node in [self.network[name]]
        ).with_columns(rank=pl.col("probability").round(11).rank("min", descending=True).over("layer"))
        return rows.sort(pl.col("layer").rle_id(), "rank", maintain_order=True)

    def controls(self, controls: Sequence[Control], loss_weights: Mapping[str, float]) -> dict[str, pl.DataFrame]:
        """Risk is the sum of the losses' probabilities, each times its weight."""
        weights = {name: loss_weights.get(name, 0.0 if loss_weights else 1.0) for name in self._ids("losses")}
        effects = []
        for control in controls:
            priors = dict(self._baseline)
            for name, share in control.reduces.items():
                for factor in self.analysis.factors_of(name):
                    priors[factor] *= 1 - share
            changed = _with(self.network, {name: priors[name] for name in self.analysis.priors})
            effects += [
                {
                    "control": control.name,
                    "cost": control.cost,
                    "node": name,
                    "baseline": self._baseline[name],
                    "probability": after,
                }
                for name, after in _probabilities(changed, self._ids(*_UPPER_SHEETS)).items()
            ]
        weight = pl.col("node").replace_strict(weights, default=0.0, return_dtype=pl.Float64)
        ranking = (
            pl.DataFrame(effects)
            .group_by("control", "cost", maintain_order=True)
            .agg(
                baseline_risk=ordered_sum(weight * pl.col("baseline")),
                risk_removed=ordered_sum(weight * (pl.col("baseline") - pl.col("probability"))),
            )
            .with_columns(removed_per_cost=pl.col("risk_removed") / pl.col("cost"))
            .sort("removed_per_cost", descending=True, maintain_order=True)
            .with_row_index("rank", 1)
        )
        return {"pilotage_controls": ranking, "pilotage_control_effects": pl.DataFrame(effects)}

    @cached_property
    def _baseline(self) -> dict[str, float]:
        return dict(self.risk.select("node", "probability").iter_rows())

    def _ids(self, *sheets: str) -> list[str]:
        return [row["id"] for sheet in sheets for row in self.analysis.sheets[sheet]]

    def _factors(self) -> pl.DataFrame:
        analysis = self.analysis
        return pl.DataFrame(
            {
                "factor": name,
                "description": analysis.row(name)["description"] or None,
                "probability": prior.probability,
                "prior_basis": prior.basis,
                "model_probability": analysis.priors[name].probability,
                "scenarios": " ".join(analysis.scenarios_by_factor[name]) or None,
                "unsafe_control_actions": " ".join(key for key, own in analysis.parents.items() if name in own) or None,
            }
            for name, prior in {**analysis.priors, **self.own_priors}.items()
        )

    def _arcs(self) -> pl.DataFrame:
        return pl.DataFrame(
            {
                "cause": parent,
                "node": node.name,
                "probability": self.analysis.parents.get(node.name, {}).get(parent, 1.0),
            }
            for node in self.network.nodes.values()
            for parent in node.parents
        )

    def _single_failures(self) -> pl.DataFrame:
        given = {name: given_each_root(self.network, name, "true", {}) for name in self._ids(*_UPPER_SHEETS)}
        return pl.DataFrame(
            {"factor": factor, "node": name, "baseline": self._baseline[name], "probability": own[factor]["true"]}
            for factor in self.analysis.priors
            for name, own in given.items()
        )

    def _tornado(self) -> pl.DataFrame:
        blocks = [
            tornado(self.network, name, "true")
            .rename({"node": "factor"})
            .with_row_index("rank", 1)
            .with_columns(node=pl.lit(name))
            for name in self._ids("losses", "accidents")
            if self._baseline[name]
        ]
        return pl.concat(blocks) if blocks else pl.DataFrame()

    def _table_sizes(self) -> pl.DataFrame:
        nodes = self.network.nodes.values()
        sizes = {
            "full_tables": sum(node.table_size for node in undivorced_network(self.analysis).nodes.values()),
            "divorced": sum(node.table_size for node in nodes),
            "divorced_noisy_or": sum(2 * (len(node.parents) + 1) for node in nodes),
        }
        return pl.DataFrame({"form": list(sizes), "entries": [float(size) for size in sizes.values()]})

    def _uncertainty(self) -> pl.DataFrame:
        rows = [
            {"aspect": row["aspect"], "rating": row["rating"].lower(), "reason": row["reason"], "kendalls_w": None}
            for row in self.analysis.sheets["uncertainty"]
        ] or [{"aspect": "knowledge", "rating": "high", "reason": "The analysis rates none of it.", "kendalls_w": None}]
        w = kendalls_w(list(self.analysis.levels.values())) if self.analysis.levels else None
        concordance = (
            [
                {
                    "aspect": "expert agreement",
                    "rating": _UNCERTAINTY_OF_AGREEMENT[agreement(w)],
                    "reason": f"The agreement is {agreement(w)}.",
                    "kendalls_w": w,
                }
            ]
            if w is not None
            else []
        )
        frame = pl.DataFrame([*rows, *concordance])
        overall = {
            "aspect": ["overall"],
            "rating": [overall_uncertainty(frame["rating"].to_list())],
            "reason": ["The highest of the aspects."],
        }
        return pl.concat([frame, pl.DataFrame(overall)], how="diagonal_relaxed")


def _with(network: BayesianNetwork, probabilities: Mapping[str, float]) -> BayesianNetwork:
    return network.with_priors({name: (probability, 1 - probability) for name, probability in probabilities.items()})


def _probabilities(network: BayesianNetwork, nodes: Sequence[str]) -> dict[str, float]:
    return {name: float(values[0]) for name, values in Inference(network).marginals({}, nodes).items()}
