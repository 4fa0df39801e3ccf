"""POLARIS, IMO's index of the risk of operating a ship in ice (MSC.1/Circ.1519)."""

from searisk.models.polaris.index import RiskIndex, risk_index

__all__ = ["RiskIndex", "risk_index"]
