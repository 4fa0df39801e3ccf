"""Which nodes and parameters decide the probability of one state of one node."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from scipy.special import rel_entr

from searisk.models.bn.agrum import Family
from searisk.models.bn.inference import Evidence, Inference
from searisk.models.bn.network import BayesianNetwork, NetworkError
from searisk.models.geodesy import Floats


@dataclass(frozen=True)
class _Response:
    """How the target follows one parameter, while the rest of its row keeps its proportions."""

    node: str
    state: str
    given: str
    value: float
    baseline: float
    joint_slope: float
    evidence_slope: float
    """Of P(target, evidence) and P(evidence), which are both linear in it; as shares of P(evidence)."""

    def at(self, value: float) -> float:
        change = value - self.value
        evidence = 1 + self.evidence_slope * change
        return (self.baseline + self.joint_slope * change) / evidence if evidence > 1e-12 else self.baseline

    @property
    def derivative(self) -> float:
        return self.joint_slope - self.baseline * self.evidence_slope


def tornado(
    network: BayesianNetwork, node: str, state: str, evidence: Evidence | None = None, *, change: float = 0.1
) -> pl.DataFrame:
    """The target as each prior of a root goes down and up by a share of itself; the widest swing first."""
    rows = [
        (one.node, one.state, one.value, one.baseline, low, high, abs(high - low))
        for one in _responses(network, node, state, evidence or {}, roots_only=True)
        for low, high in [(one.at(one.value * (1 - change)), one.at(min(one.value * (1 + change), 1)))]
    ]
    return _ranked(rows, "node state prior baseline with_lower with_higher swing")


def sensitivity_values(
    network: BayesianNetwork, node: str, state: str, evidence: Evidence | None = None
) -> pl.DataFrame:
    """For each node, the parameter with the steepest derivative of the target. Zeros and ones count as structure."""
    rows = [
        (one.node, one.state, one.given, one.value, one.derivative, abs(one.derivative))
        for one in _responses(network, node, state, evidence or {}, roots_only=False)
    ]
    ranked = _ranked(rows, "node state given parameter derivative sensitivity_value")
    return ranked.unique("node", keep="first", maintain_order=True)


def vptn(network: BayesianNetwork, node: str, state: str, evidence: Evidence | None = None) -> pl.DataFrame:
    """The variation in the target as each root takes each of its states (Xu and Kim 2024, Section 5.1.4)."""
    rows = []
    for root, found in given_each_root(network, node, state, evidence or {}).items():
        least, most = min(found.values()), max(found.values())
        low, high = (next(name for name in found if abs(found[name] - end) <= 1e-12 * most) for end in (least, most))
        rows.append((root, low, found[low], high, found[high], found[high] - found[low]))
    return _ranked(rows, "node lowest_state lowest highest_state highest vptn")


def given_each_root(network: BayesianNetwork, node: str, state: str, evidence: Evidence) -> dict[str, dict[str, float]]:
    """The target's probability by root and its state, in place of any evidence on that root."""
    inference, target = Inference(network), network[node]
    position, likelihoods = target.state_index(state), inference.likelihoods(evidence)
    roots = [root for root in network.roots if root is not target]
    before = inference.marginals(evidence, [target.name, *(root.name for root in roots)])
    baseline = before[target.name][position]
    # Bayes' rule gives all roots from one pass backwards.
    backwards = inference.engine_if_possible(likelihoods | {target.name: np.eye(len(target.states))[position]})
    results = {}
    for root in roots:
        if before[root.name].all():
            after = backwards.posterior(root.name).toarray() if backwards and baseline else 0
            results[root.name] = dict(
                zip(root.states, np.minimum(baseline * after / before[root.name], 1), strict=True)
            )
            continue
        # A state that the prior rules out still has an effect.
        opened = Inference(network.with_priors({root.name: np.full(len(root.states), 1 / len(root.states))}))
        results[root.name] = {
            name: engine.posterior(target.name).toarray()[position]
            for name, certain in zip(root.states, np.eye(len(root.states)), strict=True)
            if (engine := opened.engine_if_possible(likelihoods | {root.name: certain}))
        }
    return results


def mutual_information(network: BayesianNetwork, node: str, evidence: Evidence | None = None) -> pl.DataFrame:
    """In bits, between the target and each other node (Montewka et al. 2014, Section 5)."""
    inference, target = Inference(network), network[node]
    others = [name for name in network.nodes if name != target.name]
    marginal = inference.marginals(evidence or {}, [target.name, *others])
    likelihoods, bits = inference.likelihoods(evidence or {}), np.zeros(len(others))
    for certain, probability in zip(np.eye(len(target.states)), marginal[target.name], strict=True):
        if probability > 0 and (engine := inference.engine_if_possible(likelihoods | {target.name: certain})):
            divergences = [rel_entr(engine.posterior(name).toarray(), marginal[name]).sum() for name in others]
            bits += probability * np.array(divergences) / np.log(2)
    return _ranked(list(zip(others, np.maximum(bits, 0), strict=True)), "node mutual_information_bits")


def _ranked(rows: Sequence[tuple[object, ...]], columns: str) -> pl.DataFrame:
    names = columns.split()
    # Rounding keeps ties in the network's order.
    return pl.DataFrame(rows, names, orient="row").sort(
        -pl.col(names[-1]).cast(pl.Float64).round(11), maintain_order=True
    )


def _responses(
    network: BayesianNetwork, node: str, state: str, evidence: Evidence, *, roots_only: bool
) -> Iterator[_Response]:
    inference, target = Inference(network, split_all=not roots_only), network[node]
    position, likelihoods = target.state_index(state), inference.likelihoods(evidence)
    baseline = float(inference.marginals(evidence, [node])[target.name][position])
    with_target = likelihoods | {target.name: np.eye(len(target.states))[position]}
    if not baseline:
        raise NetworkError(f"{target.name}={target.states[position]} cannot happen, so nothing moves it")
    cases = [(inference.engine_if_possible(one), one) for one in (with_target, likelihoods)]
    for family in inference.families:
        free = (family.table > 0) & (family.table < 1)
        if family.owner is None or not free.any() or (roots_only and network[family.owner].parents):
            continue
        joint_slopes, evidence_slopes = (_slopes(family, _family_posterior(family, *case)) for case in cases)
        # With two states, the second says what the first does.
        for index in map(tuple, np.argwhere(free[..., :1] if len(family.states) == 2 else free)):
            given = [f"{name}={network[name].states[at]}" for name, at in zip(family.parents, index, strict=False)]
            condition = "leak" if family.name != family.owner and not given else ", ".join(given)
            figures = family.table[index], baseline, baseline * joint_slopes[index], evidence_slopes[index]
            yield _Response(family.owner, family.states[index[-1]], condition, *figures)


def _slopes(family: Family, posterior: Floats) -> Floats:
    """The derivative of the log probability of the evidence by each entry."""
    with np.errstate(divide="ignore", invalid="ignore"):
        rest = posterior.sum(-1, keepdims=True) - posterior
        return np.asarray(posterior / family.table - rest / (1 - family.table))


def _family_posterior(family: Family, engine: Any, likelihoods: dict[str, Floats]) -> Floats:
    names = [*family.parents, family.name]
    # pyAgrum's joint leaves out the nodes whose state is certain.
    certain = {
        name: int(likelihoods[name].argmax()) for name in names if np.count_nonzero(likelihoods.get(name, ())) == 1
    }
    open_names = [name for name in names if name not in certain]
    posterior = np.zeros(family.table.shape)
    where = tuple(certain.get(name, slice(None)) for name in names)
    if len(open_names) > 1:
        posterior[where] = engine.jointPosterior(set(open_names)).reorganize(open_names[::-1]).toarray()
    else:
        posterior[where] = engine.posterior(open_names[0]).toarray() if open_names else 1
    return posterior
