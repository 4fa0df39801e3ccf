"""Grounding and allision on a route network, after Pedersen (1995) and IWRAP Mk2."""

from searisk.models.grounding.frequency import grounding_frequencies
from searisk.models.grounding.seabed import Obstacle

__all__ = ["Obstacle", "grounding_frequencies"]
