"""Parent divorcing (Basnet et al. 2023, Section 2.3): a group of parents acts through a node of its own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from searisk.models.bn.network import BayesianNetwork, NetworkError, Node, NoisyMax


def divorce(
    network: BayesianNetwork, name: str, members: Sequence[str], label: str = "", submodel: str = ""
) -> BayesianNetwork:
    """Divorce them from every gate that has them all. No posterior changes.

    Children share the new node only where it is certain, since they would otherwise share its noise too.
    """
    members = [network[member].name for member in members]
    added: list[Node] = []
    changed = []
    for child in network.nodes.values():
        gate = child.gate
        if not isinstance(gate, NoisyMax) or not set(members) <= set(child.parents):
            continue
        links = dict(zip(child.parents, gate.links, strict=True))
        no_leak = np.eye(len(child.states))[0 if gate.takes_best else -1]
        own = NoisyMax(tuple(links.pop(member) for member in members), no_leak, gate.takes_best)
        between = next((node for node in added if _same_and_certain(node.gate, own)), None)
        if between is None:
            new_name = f"{name}_{child.name}" if added else name
            if new_name in network.nodes:
                raise NetworkError(f"two nodes are named `{new_name}`")
            between = Node(new_name, child.states, tuple(members), own, label, submodel, child.source)
            added.append(between)
        links[between.name] = np.eye(len(child.states))
        changed.append(replace(child, parents=tuple(links), gate=replace(gate, links=tuple(links.values()))))
    if not added:
        raise NetworkError(f"no OR, AND or noisy gate has all the parents of `{name}`: {', '.join(members)}")
    return network.with_nodes([*added, *changed])


def _same_and_certain(one: object, other: NoisyMax) -> bool:
    return (
        isinstance(one, NoisyMax)
        and one.takes_best == other.takes_best
        and all(np.array_equal(a, b) and np.isin(a, (0, 1)).all() for a, b in zip(one.links, other.links, strict=True))
    )
