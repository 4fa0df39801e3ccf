"""Calibrating the network's named parameters on the 14 scenarios of Xu and Kim (2024)."""

import re
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
import polars as pl
from scipy.optimize import least_squares

from searisk.models.escort.network import OUTCOMES, PARAMETER_SETS, data_file, model_file
from searisk.models.geodesy import Floats

# The captains' scatter follows from scenarios 6 and 9, which are the same; the paper's model has only its rounding.
_NOISE_POINTS = {"captains": 7.0, "paper": 1.0}
_PULL_SD_LOG_ODDS, _PULL_SD_PROBABILITY = 2.0, 0.3


@cache
def scenarios() -> pl.DataFrame:
    """The state of every basic node."""
    paper = data_file("paper")
    return pl.DataFrame([paper["base"] | own for own in paper["scenarios"].values()]).drop(PARAMETER_SETS)


def published_percent(who: str) -> Floats:
    """By scenario and outcome."""
    return np.array([own[who] for own in data_file("paper")["scenarios"].values()], float)


def calibrate(who: str, without: int | None = None) -> dict[str, float]:
    """Least squares within the bounds, drawn towards the starting values. Nothing in it is random."""
    parameters = model_file().parameters
    start = np.array([one.value for one in parameters.values()])
    bounds = np.array([one.bounds for one in parameters.values()]).T
    pull_sd = np.where(bounds[1] == 1, _PULL_SD_PROBABILITY, _PULL_SD_LOG_ODDS)
    used = np.arange(len(scenarios())) != without

    def residuals(values: Floats) -> Floats:
        misses = scenario_percent(dict(zip(parameters, values, strict=True))) - published_percent(who)
        return np.append(misses[used] / _NOISE_POINTS[who], (values - start) / pull_sd)

    found = least_squares(residuals, start, bounds=bounds, ftol=1e-7).x
    return {name: round(float(value), 3) for name, value in zip(parameters, found, strict=True)}


def each_left_out(who: str) -> Floats:
    """Each scenario as a fit to the other 13 gives it."""
    return np.array([scenario_percent(calibrate(who, without))[without] for without in range(len(scenarios()))])


def scenario_percent(values: Mapping[str, float]) -> Floats:
    """By scenario and outcome. A fit needs thousands of these, so all scenarios go through NumPy at once."""
    operands = _operands(values)
    return np.column_stack(
        [100 * np.einsum(*operands, [0, _axis(name)], optimize=_order(name))[:, 0] for name in OUTCOMES]
    )


def _operands(values: Mapping[str, float]) -> list[Any]:
    return [
        operand
        for name, used in _parameters_used().items()
        for operand in _node_operands(name, tuple(values.get(one, model_file().parameters[one].value) for one in used))
    ]


@lru_cache(maxsize=256)
def _node_operands(name: str, values: tuple[float, ...]) -> tuple[Floats, list[int]]:
    """A node's table by scenario, with its basic parents filled in. Most steps of a fit change only one node."""
    node = model_file().node(name, dict(zip(_parameters_used()[name], values, strict=True)))
    given = [parent for parent in node.parents if parent in _positions()]
    table = np.moveaxis(node.table, [node.parents.index(parent) for parent in given], range(len(given)))
    axes = [_axis(one) for one in (*node.parents, name) if one not in given]
    return table[tuple(_positions()[parent] for parent in given)], [0] * bool(given) + axes


@cache
def _parameters_used() -> dict[str, list[str]]:
    """By inner node."""
    model = model_file()
    return {
        name: sorted(model.parameters.keys() & re.findall(r"\w+", node.model_dump_json()))
        for name, node in model.nodes.items()
        if node.parent_names
    }


@cache
def _positions() -> dict[str, Sequence[int]]:
    nodes = model_file().nodes
    return {column.name: [nodes[column.name].states.index(state) for state in column] for column in scenarios()}


@cache
def _axis(name: str) -> int:
    return 1 + [other for other in model_file().nodes if other not in _positions()].index(name)


@cache
def _order(outcome: str) -> list[Any]:
    return np.einsum_path(*_operands({}), [0, _axis(outcome)], optimize=("greedy", 10**7))[0]
