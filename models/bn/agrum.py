"""Our networks as pyAgrum's, and back."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyagrum

from searisk.models.bn.network import BayesianNetwork, Node, NoisyMax
from searisk.models.geodesy import Floats

_SMALL_TABLE = 64


@dataclass(frozen=True)
class Family:
    """A plain table. A large gate becomes a chain of them, so that its size grows in step with its parents."""

    name: str
    states: tuple[str, ...]
    parents: tuple[str, ...]
    table: Floats
    owner: str | None
    """The node whose parameters the table holds, if any."""


def families(network: BayesianNetwork, *, split_all: bool = False) -> Iterator[Family]:
    """Parents first."""
    for node in map(network.nodes.__getitem__, network.order):
        if isinstance(node.gate, NoisyMax) and node.parents and (split_all or node.table_size > _SMALL_TABLE):
            yield from _chain(node, node.gate, split_all)
        else:
            yield Family(node.name, node.states, node.parents, node.table, node.name)


def to_agrum(tables: Iterable[Family], name: str = "network") -> Any:
    network = pyagrum.BayesNet(name)
    for family in tables:
        network.add(pyagrum.LabelizedVariable(family.name, "", list(family.states)))
        # Its first axis varies fastest, and the axes follow the order of the arcs.
        for parent in reversed(family.parents):
            network.addArc(parent, family.name)
        network.cpt(family.name).fillWith(family.table.ravel().tolist())
    return network


def from_agrum(network: Any, name: str) -> BayesianNetwork:
    nodes = []
    for variable in map(network.variable, sorted(network.nodes())):
        table = network.cpt(variable.name())
        nodes.append(Node(variable.name(), tuple(variable.labels()), tuple(table.names[:0:-1]), table.toarray()))
    return BayesianNetwork(name, nodes)


def _chain(node: Node, gate: NoisyMax, links_apart: bool) -> Iterator[Family]:
    count = len(node.states)
    result = np.eye(count)[(np.maximum if gate.takes_best else np.minimum).outer(range(count), range(count))]
    so_far = f"{node.name} (leak)"
    yield Family(so_far, node.states, (), gate.leak, node.name)
    for parent, link in zip(node.parents, gate.links, strict=True):
        name = node.name if parent == node.parents[-1] else f"{node.name} (up to {parent})"
        if links_apart and not np.isin(link, (0, 1)).all():
            caused = f"{node.name} (by {parent})"
            yield Family(caused, node.states, (parent,), link, node.name)
            yield Family(name, node.states, (so_far, caused), result, None)
        else:
            yield Family(name, node.states, (so_far, parent), link @ result, None)
        so_far = name
