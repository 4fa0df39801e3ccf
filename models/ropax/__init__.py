"""The consequences of a collision for a RoPax ship that is struck (Montewka et al. 2014)."""

from searisk.models.ropax.network import ropax_network
from searisk.models.ropax.results import ropax_tables

__all__ = ["ropax_network", "ropax_tables"]
