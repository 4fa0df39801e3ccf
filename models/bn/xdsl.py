"""GeNIe's XDSL files. pyAgrum's own reader and writer transpose the parents, so we use neither.

In a table the child's state varies fastest, and then the last parent's.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element, ParseError, SubElement, indent, tostring

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from searisk.models.bn.layout import positions
from searisk.models.bn.network import BayesianNetwork, NetworkError, Node, NoisyMax, find_name, parents_first
from searisk.models.geodesy import Floats

_KINDS = ("cpt", "deterministic", "noisymax")
_BOX_WIDTH, _BOX_HEIGHT, _STEP_ACROSS, _STEP_DOWN = 130, 56, 150, 130


def read_xdsl(content: bytes) -> BayesianNetwork:
    try:
        root = ElementTree.fromstring(content)
    except DefusedXmlException as error:
        raise NetworkError("it declares XML entities, which are not expanded") from error
    except (ParseError, ValueError, LookupError) as error:
        raise NetworkError(f"it is not valid XML ({error})") from error
    if root.tag != "smile":
        raise NetworkError(f"it is not an XDSL file: its root is <{root.tag}>")
    elements = root.findall("nodes/*")
    if others := [f"`{one.get('id')}` ({one.tag})" for one in elements if one.tag not in _KINDS]:
        raise NetworkError(f"only chance, deterministic and noisy-MAX nodes are supported, and not {', '.join(others)}")
    if root.find("dynamic") is not None or any(one.get("dynamic") for one in elements):
        raise NetworkError("it is a dynamic network, and those are not supported")
    states = {one.get("id", ""): tuple(state.get("id", "") for state in one.findall("state")) for one in elements}
    parents_first({one.get("id", ""): _words(one, "parents") for one in elements})
    genie = root.find("extensions/genie")
    shown = dict(_shown(genie, ())) if genie is not None else {}
    nodes = []
    for element in elements:
        name, parents = element.get("id", ""), _words(element, "parents")
        gate = _gate(element, states[name], [len(states[parent]) for parent in parents])
        nodes.append(Node(name, states[name], parents, gate, *shown.get(name, ())))
    return BayesianNetwork(root.get("id", "network"), nodes, root.findtext("extensions/genie/comment", ""))


def write_xdsl(network: BayesianNetwork) -> bytes:
    network = with_identifiers(network)
    root = Element("smile", version="1.0", id=network.name, numsamples="10000", discsamples="10000")
    nodes = SubElement(root, "nodes")
    for name in network.order:
        nodes.append(_definition(network[name]))
    genie = SubElement(SubElement(root, "extensions"), "genie", version="1.0", app="searisk", name=network.name)
    if network.caveat:
        SubElement(genie, "comment").text = network.caveat
    _draw(network, genie, (), set(network.nodes))
    indent(root, "\t")
    return bytes(tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def with_identifiers(network: BayesianNetwork) -> BayesianNetwork:
    """With names of letters, digits and underscores, as other programs need them."""
    taken: set[str] = set()
    names = {name: _identifier(name, taken) for name in network.nodes}
    nodes = []
    for node in network.nodes.values():
        taken = set()
        states = tuple(_identifier(state, taken) for state in node.states)
        parents = tuple(names[parent] for parent in node.parents)
        nodes.append(
            replace(node, name=names[node.name], states=states, parents=parents, label=node.label or node.name)
        )
    return BayesianNetwork(_identifier(network.name, set()), nodes, network.caveat)


def _identifier(text: str, taken: set[str]) -> str:
    name = re.sub(r"[^A-Za-z0-9_]", "_", text)
    name = name if name[:1].isalpha() else f"x{name}"
    while name.lower() in taken:
        name += "_"
    taken.add(name.lower())
    return name


def _words(element: Element, tag: str) -> tuple[str, ...]:
    return tuple(element.findtext(tag, "").split())


def _numbers(element: Element, tag: str) -> Floats:
    try:
        return np.array(_words(element, tag), float)
    except ValueError as error:
        raise NetworkError(f"the {tag} of `{element.get('id')}` are not all numbers") from error


def _gate(element: Element, states: Sequence[str], sizes: Sequence[int]) -> Floats | NoisyMax:
    name = element.get("id")
    if element.tag == "cpt":
        return _numbers(element, "probabilities")
    if element.tag == "deterministic":
        results = [find_name(word, states, f"a state of `{name}`") for word in _words(element, "resultingstates")]
        return np.eye(len(states))[[states.index(result) for result in results]]
    strengths, parameters = _numbers(element, "strengths"), _numbers(element, "parameters")
    edges = np.cumsum([0, *sizes])
    orders = np.split(strengths, edges[1:])
    if [sorted(order) for order in orders] != [[*range(size)] for size in (*sizes, 0)]:
        raise NetworkError(f"the strengths of `{name}` do not list each state of each parent once")
    if len(parameters) != (edges[-1] + 1) * len(states):
        raise NetworkError(f"`{name}` needs {(edges[-1] + 1) * len(states)} parameters, and has {len(parameters)}")
    *links, leak = np.split(parameters.reshape(-1, len(states)), edges[1:])
    return NoisyMax(tuple(link[np.argsort(order)] for link, order in zip(links, orders, strict=False)), leak[0])


def _shown(element: Element, path: tuple[str, ...]) -> Iterator[tuple[str, tuple[str, str, str]]]:
    """Each node's label, submodel and source."""
    for node in element.findall("node"):
        yield node.get("id", ""), (node.findtext("name", ""), "/".join(path), node.findtext("comment", ""))
    for submodel in element.findall("submodel"):
        yield from _shown(submodel, (*path, submodel.findtext("name") or submodel.get("id", "")))


def _definition(node: Node) -> Element:
    gate, kind = node.gate, "cpt"
    # GeNIe wants a state of each parent that has no effect, and wants it last.
    if isinstance(gate, NoisyMax) and gate.links and not gate.takes_best and all(1 in one[:, -1] for one in gate.links):
        orders = [np.argsort(link[:, -1] == 1, kind="stable") for link in gate.links]
        rows = [link[order] for link, order in zip(gate.links, orders, strict=True)]
        kind, parts = "noisymax", {"strengths": np.concatenate(orders), "parameters": np.vstack([*rows, gate.leak])}
    elif node.parents and np.isin(node.table, (0, 1)).all():
        kind, parts = "deterministic", {"resultingstates": np.array(node.states)[node.table.argmax(-1)]}
    else:
        parts = {"probabilities": node.table}
    element = Element(kind, id=node.name)
    for state in node.states:
        SubElement(element, "state", id=state)
    if node.parents:
        SubElement(element, "parents").text = " ".join(node.parents)
    for tag, values in parts.items():
        SubElement(element, tag).text = " ".join(map(str, values.ravel().tolist()))
    return element


def _draw(network: BayesianNetwork, window: Element, path: tuple[str, ...], taken: set[str]) -> None:
    for item, (across, down) in positions(network, path).items():
        if item.is_submodel:
            element = SubElement(window, "submodel", id=_identifier(f"submodel_{item.name}", taken))
        else:
            element = SubElement(window, "node", id=item.name)
        SubElement(element, "name").text = item.name if item.is_submodel else network[item.name].label
        SubElement(element, "interior", color="fff2cc" if item.is_submodel else "e5f6f7")
        SubElement(element, "outline", color="000080")
        SubElement(element, "font", color="000000", name="Arial", size="8")
        left, top = 20 + round(across * _STEP_ACROSS), 20 + down * _STEP_DOWN
        SubElement(element, "position").text = f"{left} {top} {left + _BOX_WIDTH} {top + _BOX_HEIGHT}"
        if item.is_submodel:
            _draw(network, element, (*path, item.name), taken)
        elif network[item.name].source:
            SubElement(element, "comment").text = network[item.name].source
