"""Nodes and networks. Gates take a node's states to run from the worst to the absent one, as in `true, false`."""

import difflib
import graphlib
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from searisk.models.geodesy import Floats

TRUE_FALSE = ("true", "false")
MOST_TABLE_ENTRIES = 2**24
_ROUNDING = 1e-5


class NetworkError(ValueError):
    """A model, its file or the evidence is at fault. The message says where."""


@dataclass(frozen=True, eq=False)
class NoisyMax:
    """Each parent and the leak cause a state on their own, and the worst of those is the result."""

    links: tuple[Floats, ...]
    """For each parent: by its state and the state that it causes."""
    leak: Floats
    takes_best: bool = False
    """The best is the result instead, as in an AND gate."""

    def table(self) -> Floats:
        order = slice(None, None, 1 if self.takes_best else -1)
        so_far = reduce(
            lambda product, link: product[..., None, :] * link[:, order].cumsum(-1),
            self.links,
            self.leak[order].cumsum(),
        )
        return np.asarray(np.maximum(np.diff(so_far, prepend=0), 0)[..., order])


@dataclass(frozen=True, eq=False)
class Node:
    name: str
    states: tuple[str, ...]
    parents: tuple[str, ...]
    gate: Floats | NoisyMax
    """A table is by each parent's state, and last by the node's own."""
    label: str = ""
    submodel: str = ""
    """Nested ones are separated by `/`."""
    source: str = ""

    @property
    def table_size(self) -> int:
        if isinstance(self.gate, NoisyMax):
            return math.prod(map(len, self.gate.links)) * len(self.states)
        return self.gate.size

    @property
    def table(self) -> Floats:
        if self.table_size > MOST_TABLE_ENTRIES:
            raise NetworkError(
                f"the table of `{self.name}` would have {self.table_size:,} entries; divorce its parents"
            )
        return self.gate.table() if isinstance(self.gate, NoisyMax) else self.gate

    def state_index(self, state: str) -> int:
        return self.states.index(find_name(state, self.states, f"a state of `{self.name}`"))


class BayesianNetwork:
    def __init__(self, name: str, nodes: Iterable[Node], caveat: str = "") -> None:
        self.name, self.caveat = name, caveat
        listed = list(nodes)
        _require_distinct([node.name for node in listed], "nodes")
        if not listed:
            raise NetworkError("the network has no nodes")
        by_name = {node.name: node for node in listed}
        self.order = parents_first({node.name: node.parents for node in listed})
        self.nodes = {node.name: _checked(node, [by_name[parent] for parent in node.parents]) for node in listed}

    def __getitem__(self, name: str) -> Node:
        """In any letter case."""
        return self.nodes.get(name) or self.nodes[find_name(name, list(self.nodes), "a node")]

    @property
    def roots(self) -> list[Node]:
        return [node for node in self.nodes.values() if not node.parents]

    def with_nodes(self, nodes: Iterable[Node]) -> "BayesianNetwork":
        """With nodes added or replaced."""
        return BayesianNetwork(self.name, (self.nodes | {node.name: node for node in nodes}).values(), self.caveat)

    def with_priors(self, priors: Mapping[str, ArrayLike]) -> "BayesianNetwork":
        """With other distributions for some roots."""
        if inner := [name for name in priors if self[name].parents]:
            raise NetworkError(f"`{inner[0]}` has parents, so it has no prior of its own")
        return self.with_nodes(replace(self[name], gate=np.asarray(prior, float)) for name, prior in priors.items())


def find_name(name: str, known: Sequence[str], what: str) -> str:
    if name in known:
        return name
    found = [one for one in known if _plain(one) == _plain(name)]
    if len(found) == 1:
        return found[0]
    close = known if len(known) <= 8 else difflib.get_close_matches(name, known, cutoff=0.5)
    raise NetworkError(f"`{name}` is not {what}" + (f"; try {', '.join(close)}" if close else ""))


def parents_first(parents: Mapping[str, Sequence[str]]) -> list[str]:
    for name, own in parents.items():
        _require_distinct(own, f"parents of `{name}`")
        if unknown := [parent for parent in own if parent not in parents]:
            raise NetworkError(f"`{name}` has the parent `{unknown[0]}`, which is not a node")
    try:
        return list(graphlib.TopologicalSorter(parents).static_order())
    except graphlib.CycleError as error:
        raise NetworkError(f"there is a cycle: {' -> '.join(error.args[1])}") from error


def _plain(name: str) -> str:
    return name.strip().casefold().replace(" ", "_")


def _require_distinct(names: Sequence[str], what: str) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise NetworkError(f"two {what} are named `{repeated[0]}`")


def _checked(node: Node, parents: Sequence[Node]) -> Node:
    _require_distinct(node.states, f"states of `{node.name}`")
    if len(node.states) < 2:
        raise NetworkError(f"`{node.name}` needs at least two states")
    if not isinstance(node.gate, NoisyMax):
        return replace(node, gate=_distributions(node.gate, node, parents))
    links = tuple(_distributions(link, node, [one]) for link, one in zip(node.gate.links, parents, strict=True))
    return replace(node, gate=replace(node.gate, links=links, leak=_distributions(node.gate.leak, node, [])))


def _distributions(table: Floats, node: Node, parents: Sequence[Node]) -> Floats:
    shape = (*(len(parent.states) for parent in parents), len(node.states))
    if table.size != math.prod(shape):
        raise NetworkError(f"`{node.name}` needs {math.prod(shape):,} probabilities, and has {table.size:,}")
    table = table.reshape(shape)
    sums = table.sum(-1, keepdims=True)
    if (wrong := ~(np.abs(sums - 1) <= _ROUNDING) | (table.min(-1, keepdims=True) < 0)).any():
        row = np.argwhere(wrong)[0]
        given = ", ".join(f"{parent.name}={parent.states[state]}" for parent, state in zip(parents, row, strict=False))
        fault = (
            "has a negative probability"
            if table[tuple(row[:-1])].min() < 0
            else f"sums to {sums[tuple(row)]:.6g}, not 1"
        )
        raise NetworkError(f"the row of `{node.name}`{' for ' * bool(given)}{given} {fault}")
    return table if np.abs(sums - 1).max() < 1e-12 else table / sums
