import itertools
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from searisk.models.bn import (
    BayesianNetwork,
    Inference,
    NetworkError,
    mutual_information,
    sensitivity_values,
    tornado,
    vptn,
)
from searisk.models.bn.divorce import divorce
from searisk.models.bn.model_file import ModelFile
from searisk.models.bn.network import Node, NoisyMax
from support import random_network

PUMPS = """
[parameters]
pump = { value = 0.1, source = "assumed" }
[nodes]
power = { table = 0.02 }
pump_1 = { table = "pump" }
pump_2 = { table = "pump" }
pump_3 = { table = "pump" }
fire = { table = 0.3 }
weather = { states = ["storm", "breeze", "calm"], table = [0.1, 0.3, 0.6] }
two_pumps = { gate = "at_least", count = 2, parents = ["pump_1", "pump_2", "pump_3"] }
no_water = { gate = "or", parents = ["power", "two_pumps"] }
spreads = { gate = "and", parents = ["fire", "weather=storm|breeze"] }
alarm = { gate = "noisy_or", causes = { fire = 0.5 }, leak = 0.1 }
[nodes.outcome]
gate = "rules"
states = ["lost", "damaged", "safe"]
rules = [[{ fire = "false" }, "safe"], [{ no_water = "true" }, "lost"], [{}, [0, 0.75, 0.25]]]
[nodes.sea]
gate = "ordinal"
states = ["high", "medium", "low"]
causes = { weather = { storm = 2, breeze = "pump + pump" } }
thresholds = [1, -1]
[nodes.delay]
gate = "noisy_max"
states = ["long", "short", "none"]
causes = { fire = [0.5, 0.3, 0.2], weather = { storm = "short" } }
leak = [0, 0.1, 0.9]
"""


def model(text):
    return ModelFile.parse(text).build()


def row_by_enumeration(node, parent_states):
    if not isinstance(node.gate, NoisyMax):
        return node.gate[parent_states]
    causes = [node.gate.leak, *(link[state] for link, state in zip(node.gate.links, parent_states, strict=True))]
    row = np.zeros(len(node.states))
    for caused in itertools.product(range(len(row)), repeat=len(causes)):
        row[(max if node.gate.takes_best else min)(caused)] += np.prod(
            [c[s] for c, s in zip(causes, caused, strict=True)]
        )
    return row


def joint(network, evidence):
    """Every combination of states, with an axis for each node. It is not normalised."""
    names, operands = list(network.nodes), []
    for node in network.nodes.values():
        sizes = [len(network[parent].states) for parent in node.parents]
        table = np.array([row_by_enumeration(node, states) for states in np.ndindex(*sizes)]).reshape(*sizes, -1)
        given = evidence.get(node.name, dict.fromkeys(node.states, 1))
        likelihood = [state == given if isinstance(given, str) else given.get(state, 0) for state in node.states]
        operands += [table * likelihood, [names.index(name) for name in (*node.parents, node.name)]]
    return np.einsum(*operands, range(len(names)))


def enumerated(network, evidence, *nodes):
    everything = joint(network, evidence)
    return (
        np.einsum(everything, range(everything.ndim), [list(network.nodes).index(n) for n in nodes]) / everything.sum()
    )


def random_evidence(network, rng):
    hard, other, soft = (network[name] for name in rng.choice(list(network.nodes)[:-1], 3, replace=False))
    likelihoods = dict(zip(soft.states, rng.random(3), strict=False))
    return {hard.name: rng.choice(hard.states), other.name: other.states[0], soft.name: likelihoods}


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.slow
def test_random_networks_agree_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    network = random_network(rng)
    for evidence in ({}, random_evidence(network, rng)):
        if not joint(network, evidence).sum():
            with pytest.raises(NetworkError, match="impossible"):
                Inference(network).posteriors(evidence)
            continue
        expected = np.concatenate([enumerated(network, evidence, name) for name in network.nodes])
        np.testing.assert_allclose(Inference(network).posteriors(evidence)["probability"], expected, atol=1e-12)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_divorcing_changes_no_posterior(seed):
    rng = np.random.default_rng(seed)
    network = random_network(rng, noisy_share=1)
    members = max(network.nodes.values(), key=lambda node: len(node.parents)).parents[:2]
    divorced, evidence = divorce(network, "between", members), {"n7": {"s0": 0.9, "s1": 0.2}}
    assert not any(set(members) <= set(divorced[name].parents) for name in network.nodes)
    ours = Inference(divorced).posteriors(evidence, list(network.nodes))["probability"]
    np.testing.assert_allclose(
        ours, np.concatenate([enumerated(network, evidence, n) for n in network.nodes]), atol=1e-12
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_sensitivity_measures_agree_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    network = random_network(rng, noisy_share=0, zero_share=0)
    evidence = random_evidence(network, rng) if seed % 2 else {}

    def with_entry(name, index, value):
        table = network[name].gate.copy()
        table[index[:-1]] *= (1 - value) / (1 - table[index])
        table[index] = value
        return enumerated(network.with_nodes([replace(network[name], gate=table)]), evidence, "n7")[0]

    for row in tornado(network, "n7", "s0", evidence, change=0.5).to_dicts():
        index = (int(row["state"][1]),)
        assert row["with_lower"] == pytest.approx(with_entry(row["node"], index, row["prior"] / 2))
    for row in sensitivity_values(network, "n7", "s0", evidence).head(3).to_dicts():
        table = network[row["node"]].gate
        slopes = [
            (with_entry(row["node"], index, table[index] + 1e-7) - enumerated(network, evidence, "n7")[0]) / 1e-7
            for index in np.ndindex(table.shape)
        ]
        assert row["sensitivity_value"] == pytest.approx(np.abs(slopes).max(), rel=1e-3, abs=1e-7)
    for row in vptn(network, "n7", "s0", evidence).to_dicts():
        given = [enumerated(network, evidence | {row["node"]: one}, "n7")[0] for one in network[row["node"]].states]
        assert row["vptn"] == pytest.approx(np.ptp(given), abs=1e-12)
    for name, bits in mutual_information(network, "n7", evidence).iter_rows():
        both = enumerated(network, evidence, name, "n7")
        apart = np.outer(both.sum(1), both.sum(0))
        assert bits == pytest.approx((both[both > 0] * np.log2(both[both > 0] / apart[both > 0])).sum(), abs=1e-12)


def test_a_gates_own_parameters_have_sensitivity_values():
    rows = sensitivity_values(model(PUMPS), "alarm", "true").head(2).select("node", "given", "derivative").rows()
    assert rows == [("alarm", "leak", pytest.approx(1 - 0.3 * 0.5)), ("fire", "", pytest.approx(0.5 * 0.9))]


def test_a_fault_tree_an_event_sequence_and_each_gate_match_their_closed_forms():
    inference = Inference(model(PUMPS))

    def probabilities(node, **evidence):
        return pytest.approx(inference.marginals(evidence, [node])[node].tolist())

    no_water = 1 - 0.98 * (1 - 3 * 0.01 * 0.9 - 0.001)
    assert probabilities("outcome") == [0.3 * no_water, 0.225 * (1 - no_water), 0.7 + 0.075 * (1 - no_water)]
    assert probabilities("spreads") == [0.12, 0.88]
    assert probabilities("alarm", fire="TRUE") == [0.55, 0.45]
    assert probabilities("delay", fire="true", weather="calm") == [0.5, 0.32, 0.18]
    assert probabilities("delay", fire="false", weather="storm") == [0, 1, 0]
    high, not_low = 1 / (1 + np.exp([0.8, -1.2]))
    assert probabilities("sea", weather="breeze") == [high, not_low - high, 1 - not_low]


def test_a_gate_with_sixty_parents_needs_no_table():
    causes = [f"cause_{number}" for number in range(60)]
    text = (
        "[nodes]\n"
        + "".join(f"{name}.table = 0.01\n" for name in causes)
        + f'top = {{gate = "or", parents = {causes}}}'
    )
    assert Inference(model(text)).marginals({}, ["top"])["top"][0] == pytest.approx(1 - 0.99**60)


def test_many_rows_give_what_single_queries_do():
    inference = Inference(model(PUMPS))
    rows = pl.DataFrame({"fire": ["true", None, "true", None], "weather": ["storm", "calm", "storm", None]})
    single = [inference.marginals({k: v for k, v in row.items() if v}, ["delay"])["delay"] for row in rows.to_dicts()]
    np.testing.assert_array_equal(inference.posteriors_by_row(rows, ["delay"]), single)
    with pytest.raises(NetworkError, match="in row 2, `fog` is not a state of `weather`; try storm"):
        inference.posteriors_by_row(pl.DataFrame({"weather": ["calm", "fog"]}), ["delay"])


def test_impossible_evidence_is_named_even_where_it_does_not_bear_on_the_query():
    with pytest.raises(NetworkError, match=r"rules out power=true together with no_water=false$"):
        Inference(model(PUMPS)).posteriors({"fire": "true", "power": "true", "no_water": "false"}, ["sea"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "power = { table = 0.02 }",
            'power = { gate = "or", parents = ["no_water"] }',
            "cycle: power -> no_water -> power",
        ),
        ('["power", "two_pumps"]', '["power", "pumps"]', "`no_water` has the parent `pumps`, which is not a node"),
        ("[0.1, 0.3, 0.6]", "[0.1, 0.3, 0.5]", "the row of `weather` sums to 0.9, not 1"),
        ("[0, 0.75, 0.25]", "[0, 0.75, 0.5]", "`outcome` for fire=true, no_water=false sums to 1.25"),
        ("fire = 0.5", "fire = 1.5", "`alarm` for fire=true has a negative"),
        (", [{}, [0, 0.75, 0.25]]", "", "in `outcome`, no rule covers fire=true, no_water=false"),
        ("[1, -1]", "[-1, 1]", "in `sea`, `thresholds`"),
        ('pump_3 = { table = "pump" }', 'pump_3 = { table = "pmup" }', "`pmup` is not a parameter"),
        ("count = 2", "leak = 0.1", "takes no `leak`"),
        ("count = 2", "cuont = 2", "nodes.two_pumps.cuont"),
    ],
)
def test_a_faulty_model_gets_a_message_that_names_the_fault(old, new, message):
    assert old in PUMPS
    with pytest.raises(NetworkError, match=message):
        model(PUMPS.replace(old, new))


def test_a_network_too_dense_for_exact_inference_is_refused():
    roots = [Node(f"r{number}", ("a", "b"), (), np.full(2, 0.5)) for number in range(30)]
    pairs = [
        Node(f"{one.name}_{other.name}", ("a", "b"), (one.name, other.name), np.full(8, 0.5))
        for one, other in itertools.combinations(roots, 2)
    ]
    with pytest.raises(NetworkError, match="exact inference would need"):
        Inference(BayesianNetwork("dense", roots + pairs))
