"""Exact inference, by pyAgrum's junction tree."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
import pyagrum

from searisk.models.bn.agrum import families, to_agrum
from searisk.models.bn.network import BayesianNetwork, NetworkError
from searisk.models.geodesy import Floats

Evidence = Mapping[str, str | Mapping[str, float]]
"""For each node a state, or the likelihood of some of its states."""
_MOST_CLIQUE_ENTRIES = 2**26


class Inference:
    def __init__(self, network: BayesianNetwork, *, split_all: bool = False) -> None:
        self.network = network
        self.families = list(families(network, split_all=split_all))
        self._agrum = to_agrum(self.families)
        self._refuse_if_too_dense()

    def posteriors(self, evidence: Evidence | None = None, nodes: Sequence[str] = ()) -> pl.DataFrame:
        """Rows of `node, state, probability`, by default for all nodes."""
        found = self.marginals(evidence or {}, nodes or list(self.network.nodes))
        rows = [(name, *row) for name, own in found.items() for row in zip(self.network[name].states, own, strict=True)]
        return pl.DataFrame(rows, {"node": pl.String, "state": pl.String, "probability": pl.Float64}, orient="row")

    def posteriors_by_row(self, evidence: pl.DataFrame, nodes: Sequence[str]) -> pl.DataFrame:
        """For rows with a column of states for each observed node: a column `node=state` for each state of `nodes`.

        A null is not observed. Equal rows are computed once.
        """
        columns = [f"{node.name}={state}" for node in map(self.network.__getitem__, nodes) for state in node.states]
        stated = evidence.cast(pl.String)
        distinct = stated.with_row_index("first row").unique(stated.columns, keep="first", maintain_order=True)
        results = np.empty((len(distinct), len(columns)))
        for at, row in enumerate(distinct.iter_rows(named=True)):
            number = row.pop("first row") + 1
            try:
                found = self.marginals({name: state for name, state in row.items() if state}, nodes)
            except NetworkError as error:
                raise NetworkError(f"in row {number}, {error}") from error
            results[at] = np.concatenate(list(found.values()))
        answers = distinct.hstack(pl.DataFrame(results, columns, orient="row"))
        return stated.join(answers, stated.columns, "left", nulls_equal=True, maintain_order="left").select(columns)

    def marginals(self, evidence: Evidence, nodes: Sequence[str]) -> dict[str, Floats]:
        names = [self.network[name].name for name in nodes]
        engine = self.engine(evidence)
        return {name: engine.posterior(name).toarray() for name in names}

    def engine(self, evidence: Evidence) -> Any:
        """pyAgrum's, with evidence that is possible."""
        likelihoods = self.likelihoods(evidence)
        if (engine := self.engine_if_possible(likelihoods)) is not None:
            return engine
        for name in list(likelihoods):
            rest = {other: values for other, values in likelihoods.items() if other != name}
            if self.engine_if_possible(rest) is None:
                likelihoods = rest
        parts = [
            f"{name}={'|'.join(np.array(self.network[name].states)[values > 0])}"
            for name, values in likelihoods.items()
        ]
        raise NetworkError(f"the evidence is impossible: the model rules out {' together with '.join(parts)}")

    def engine_if_possible(self, likelihoods: Mapping[str, Floats]) -> Any:
        engine = pyagrum.LazyPropagation(self._agrum)
        # Threads only add overhead at these sizes, and would change the last bits.
        engine.setNumberOfThreads(1)
        try:
            engine.setEvidence({name: values.tolist() for name, values in likelihoods.items()})
            return engine if not likelihoods or engine.evidenceProbability() > 0 else None
        except pyagrum.GumException as error:
            if "incompatible" not in str(error).lower():
                raise
            return None

    def likelihoods(self, evidence: Evidence) -> dict[str, Floats]:
        found: dict[str, Floats] = {}
        for name, given in evidence.items():
            node = self.network[name]
            values = np.zeros(len(node.states))
            for state, value in ({given: 1.0} if isinstance(given, str) else given).items():
                values[node.state_index(state)] = value
            if not (np.isfinite(values).all() and values.min() >= 0 and values.any()):
                raise NetworkError(f"the likelihoods of `{node.name}` must be 0 or more, and not all 0")
            if node.name in found:
                raise NetworkError(f"there is evidence on `{node.name}` twice")
            found[node.name] = values / values.max()
        return found

    def _refuse_if_too_dense(self) -> None:
        tree = pyagrum.JunctionTreeGenerator().junctionTree(self._agrum)
        largest = max(
            math.prod(self._agrum.variable(node).domainSize() for node in tree.clique(clique))
            for clique in tree.nodes()
        )
        if largest > _MOST_CLIQUE_ENTRIES:
            raise NetworkError(
                f"exact inference would need a table of {largest:.1e} entries; group parents that act together"
            )
