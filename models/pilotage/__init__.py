"""STPA-based Bayesian networks (Basnet et al. 2023), with remote pilotage as the built-in case."""

from searisk.models.pilotage.network import pilotage_network

__all__ = ["pilotage_network"]
