"""Discrete Bayesian networks on pyAgrum: model files, exact inference, sensitivity and exchange formats."""

from searisk.models.bn.files import read_network, write_network
from searisk.models.bn.inference import Inference
from searisk.models.bn.network import BayesianNetwork, NetworkError
from searisk.models.bn.sensitivity import mutual_information, sensitivity_values, tornado, vptn

__all__ = [
    "BayesianNetwork", "Inference", "NetworkError", "mutual_information", "read_network", "sensitivity_values",
    "tornado", "vptn", "write_network",
]  # fmt: skip
