"""Our own model files: TOML with a table for each node. docs/bayesian-networks.md describes them."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from searisk.models.bn import gates
from searisk.models.bn.divorce import divorce
from searisk.models.bn.network import (
    TRUE_FALSE,
    BayesianNetwork,
    NetworkError,
    Node,
    NoisyMax,
    find_name,
    parents_first,
)
from searisk.models.geodesy import Floats

Number = float | str
"""A number, or the name of a parameter; `a + b` and `-a` work too."""
_KEYS = {
    "table": {"parents", "table"},
    "rules": {"parents", "rules"},
    "or": {"parents"},
    "and": {"parents"},
    "at_least": {"parents", "count"},
    "noisy_or": {"causes", "leak"},
    "noisy_max": {"causes", "leak"},
    "ordinal": {"causes", "thresholds"},
}


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Parameter(_Strict):
    value: float
    source: str
    bounds: tuple[float, float] | None = None
    """Where a fit may move it."""
    meaning: str = ""


class _Node(_Strict):
    gate: Literal["table", "rules", "or", "and", "at_least", "noisy_or", "noisy_max", "ordinal"] = "table"
    states: tuple[str, ...] = TRUE_FALSE
    label: str = ""
    submodel: str = ""
    source: str = ""
    parents: tuple[str, ...] = ()
    table: Any = None
    rules: tuple[tuple[dict[str, str | tuple[str, ...]], Any], ...] = ()
    count: int = 1
    causes: dict[str, Any] = {}
    leak: Any = None
    thresholds: tuple[Number, ...] = ()

    @property
    def parent_names(self) -> tuple[str, ...]:
        from_rules = dict.fromkeys(name for condition, _ in self.rules for name in condition)
        return tuple(parent.partition("=")[0].strip() for parent in self.parents or self.causes or from_rules)


class _Group(_Strict):
    members: tuple[str, ...]
    label: str = ""
    submodel: str = ""


class ModelFile(_Strict):
    name: str = "network"
    caveat: str = ""
    parameters: dict[str, Parameter] = {}
    nodes: dict[str, _Node]
    divorce: dict[str, _Group] = {}

    @classmethod
    def parse(cls, text: str) -> Self:
        try:
            return cls.model_validate(tomllib.loads(text))
        except tomllib.TOMLDecodeError as error:
            raise NetworkError(f"it is not valid TOML: {error}") from error
        except ValidationError as error:
            fault = error.errors()[0]
            raise NetworkError(f"{'.'.join(map(str, fault['loc']))}: {fault['msg'].lower()}") from error

    def build(self, values: Mapping[str, float] | None = None) -> BayesianNetwork:
        """`values` stand in for those of some parameters."""
        for name in values or ():
            find_name(name, list(self.parameters), "a parameter")
        numbers = {name: parameter.value for name, parameter in self.parameters.items()} | dict(values or {})
        parents_first({name: node.parent_names for name, node in self.nodes.items()})
        network = BayesianNetwork(self.name, [self.node(name, numbers) for name in self.nodes], self.caveat)
        for name, group in self.divorce.items():
            network = divorce(network, name, group.members, group.label, group.submodel)
        return network

    def node(self, name: str, numbers: Mapping[str, float]) -> Node:
        """`numbers` are the values of the parameters that it uses."""
        node, states = self.nodes[name], {other: one.states for other, one in self.nodes.items()}
        try:
            gate = _GateBuilder(node, states, numbers).build()
        except NetworkError as error:
            raise NetworkError(f"in `{name}`, {error}") from error
        return Node(name, node.states, node.parent_names, gate, node.label, node.submodel, node.source)

    def numbers(self, values: Mapping[str, float]) -> Iterator[tuple[str, str, float, str]]:
        """Each number as its node, its place there, its value and its source."""
        known = {name: parameter.value for name, parameter in self.parameters.items()} | dict(values)
        for name, node in self.nodes.items():
            declared = node.model_dump(include={"table", "causes", "leak", "thresholds"})
            for place, given in _leaves(declared | {"rules": [outcome for _, outcome in node.rules]}, ()):
                if given is not None and given not in node.states:
                    source = (
                        self.parameters[given.split()[0].lstrip("-")].source if isinstance(given, str) else node.source
                    )
                    yield name, ".".join(place), _GateBuilder(node, {}, known).number(given), source


def _leaves(given: Any, place: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    if not isinstance(given, dict | list | tuple):
        yield place, given
        return
    for key, inner in given.items() if isinstance(given, dict) else enumerate(given, start=1):
        yield from _leaves(inner, (*place, str(key)))


@dataclass(frozen=True)
class _GateBuilder:
    node: _Node
    states: Mapping[str, Sequence[str]]
    numbers: Mapping[str, float]

    def build(self) -> Floats | NoisyMax:
        node = self.node
        if stray := (node.model_fields_set & set().union(*_KEYS.values())) - _KEYS[node.gate]:
            raise NetworkError(f"the gate `{node.gate}` takes no `{min(stray)}`")
        if node.gate in ("or", "and", "at_least", "noisy_or") and len(node.states) != 2:
            raise NetworkError(f"the gate `{node.gate}` needs two states")
        if node.gate in ("or", "and", "at_least") and not 1 <= node.count <= len(node.parents):
            raise NetworkError(f"the gate `{node.gate}` needs at least {max(node.count, 1)} of its `parents`")
        if node.gate == "table":
            return self._distribution(node.table) if not node.parents else self._array(node.table)
        if node.gate == "rules":
            return self._from_rules()
        if node.gate == "noisy_max":
            absent = np.eye(len(node.states))[-1]
            links = tuple(self._by_state(name, given, absent) for name, given in node.causes.items())
            return NoisyMax(links, absent if node.leak is None else self._distribution(node.leak))
        effects = [self._by_state(name, given, np.zeros(())) for name, given in node.causes.items()]
        if node.gate == "noisy_or":
            return gates.noisy_or(effects, self.number(node.leak or 0))
        if node.gate == "ordinal":
            thresholds = self._array(node.thresholds)
            if len(thresholds) != len(node.states) - 1 or (np.diff(thresholds) > 0).any():
                raise NetworkError("`thresholds` needs one falling number for each state but the last")
            return gates.ordinal(effects, thresholds)
        active = [self._active(parent) for parent in node.parents]
        if node.gate == "at_least":
            return gates.at_least(node.count, active)
        return gates.noisy_or(active) if node.gate == "or" else gates.noisy_and(active)

    def _from_rules(self) -> Floats:
        """The first rule that fits a row decides it."""
        parents = self.node.parent_names
        table = np.full((*(len(self.states[name]) for name in parents), len(self.node.states)), np.nan)
        for condition, outcome in reversed(self.node.rules):
            for name in condition:
                find_name(name, parents, "a parent")
            rows = [self._positions(name, condition.get(name, self.states[name])) for name in parents]
            table[np.ix_(*rows)] = self._distribution(outcome)
        if len(open_rows := np.argwhere(np.isnan(table[..., 0]))):
            row = ", ".join(f"{name}={self.states[name][at]}" for name, at in zip(parents, open_rows[0], strict=True))
            raise NetworkError(f"no rule covers {row}")
        return table

    def _active(self, parent: str) -> Floats:
        """`name` stands for its first state, and `name=a|b` for those."""
        name, _, given = (part.strip() for part in parent.partition("="))
        return np.isin(range(len(self.states[name])), self._positions(name, given.split("|")) if given else 0).astype(
            float
        )

    def _by_state(self, parent: str, given: Any, default: Floats) -> Floats:
        """A value by state, or one value for the first state."""
        values = np.array([default] * len(self.states[parent]))
        for state, value in (given if isinstance(given, dict) else {self.states[parent][0]: given}).items():
            values[self._positions(parent, state)] = self._distribution(value) if default.ndim else self.number(value)
        return values

    def _positions(self, parent: str, states: str | Sequence[str]) -> list[int]:
        known = self.states[parent]
        names = [states] if isinstance(states, str) else states
        return [known.index(find_name(name, known, f"a state of `{parent}`")) for name in names]

    def _distribution(self, given: Any) -> Floats:
        """All probabilities, or a certain state, or with two states the first one's probability."""
        states = self.node.states
        if isinstance(given, str) and given in states:
            return np.asarray(np.eye(len(states))[states.index(given)])
        values = self._array(given)
        if values.ndim == 0 and len(states) == 2:
            return np.array([values, 1 - values])
        if values.shape != (len(states),):
            raise NetworkError(f"{given} is not a probability for each of {', '.join(states)}")
        return values

    def _array(self, given: Any) -> Floats:
        if not isinstance(given, list | tuple):
            return np.array(self.number(given))
        rows = [self._array(one) for one in given]
        if len({row.shape for row in rows}) > 1:
            raise NetworkError("the rows of the table differ in length")
        return np.array(rows)

    def number(self, given: Any) -> float:
        if isinstance(given, int | float):
            return float(given)
        if not isinstance(given, str):
            raise NetworkError("a probability is missing" if given is None else f"{given} is not a number")
        terms = [term.strip() for term in given.split("+")]
        return sum((-1 if term.startswith("-") else 1) * self._parameter(term.removeprefix("-")) for term in terms)

    def _parameter(self, name: str) -> float:
        return self.numbers[name if name in self.numbers else find_name(name, list(self.numbers), "a parameter")]
