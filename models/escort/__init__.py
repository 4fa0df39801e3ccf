"""The combined risk of icebreaker escorts: our reconstruction of the Bayesian network of Xu and Kim (2024)."""

from searisk.models.escort.assessment import assess_escort
from searisk.models.escort.network import escort_network

__all__ = ["assess_escort", "escort_network"]
