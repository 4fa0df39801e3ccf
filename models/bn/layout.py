"""Placing a network's nodes in rows, causes above their effects."""

from collections import defaultdict
from statistics import fmean
from typing import NamedTuple

from searisk.models.bn.network import BayesianNetwork

_WIDEST_ROW = 12


class Item(NamedTuple):
    name: str
    is_submodel: bool


def positions(network: BayesianNetwork, path: tuple[str, ...]) -> dict[Item, tuple[float, int]]:
    """Column and row of what is seen inside one submodel; the empty path is the whole network."""
    depth: dict[str, int] = {}
    members = defaultdict(list)
    for node in map(network.nodes.__getitem__, network.order):
        depth[node.name] = 1 + max((depth[parent] for parent in node.parents), default=-1)
    for node in network.nodes.values():
        own = tuple(filter(None, node.submodel.split("/")))
        if own[: len(path)] == path:
            members[Item(own[len(path)], True) if own != path else Item(node.name, False)].append(node)
    layers = defaultdict(list)
    for item, nodes in members.items():
        layers[max(depth[node.name] for node in nodes)].append(item)

    placed: dict[Item, tuple[float, int]] = {}
    column_of: dict[str, float] = {}
    row, width = 0, min(max(map(len, layers.values())), _WIDEST_ROW)

    def under_its_parents(item: Item) -> float:
        return fmean([column_of[name] for node in members[item] for name in node.parents if name in column_of] or [0])

    for _, layer in sorted(layers.items()):
        layer.sort(key=under_its_parents)
        for first in range(0, len(layer), width):
            line = layer[first : first + width]
            for at, item in enumerate(line):
                placed[item] = (at + (width - len(line)) / 2, row)
                column_of |= {node.name: placed[item][0] for node in members[item]}
            row += 1
    return placed
