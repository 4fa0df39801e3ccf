"""The escort network with one of its fitted parameter sets."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

import polars as pl

from searisk.models.bn.model_file import ModelFile
from searisk.models.bn.network import BayesianNetwork, NetworkError, find_name

OUTCOMES = ("besetting", "collision")
PARAMETER_SETS = ("captains", "paper")


@cache
def data_file(name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text("utf-8"))


@cache
def model_file() -> ModelFile:
    return ModelFile.model_validate(data_file("network"))


def escort_network(parameters: str = "captains") -> BayesianNetwork:
    """Calibrated on the captains' judgements, or with `paper` on the outputs of the paper's model."""
    return model_file().build(data_file("fitted")[find_name(parameters, PARAMETER_SETS, "a parameter set")])


def parameter_table(parameters: str) -> pl.DataFrame:
    """Every number of the network, and whether it is published, fitted or assumed."""
    numbers = model_file().numbers(data_file("fitted")[parameters])
    return pl.DataFrame(list(numbers), ["node", "parameter", "value", "source"], orient="row")


def require_escort_nodes(network: BayesianNetwork) -> None:
    """A user's own network needs what the assessment reads and sets. Its other nodes are free."""
    ours = model_file().nodes
    for name in (*OUTCOMES, "distance", "visibility", "darkness", *data_file("paper")["limits"]):
        if name not in network.nodes or set(network[name].states) != set(ours[name].states):
            raise NetworkError(f"it needs a node `{name}` with the states {', '.join(ours[name].states)}")
