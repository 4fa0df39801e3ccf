"""Collision frequency on a route network (Mazurek et al. 2022, doi:10.1016/j.ress.2021.108024)."""

from searisk.models.collision.from_tables import collision_frequencies
from searisk.models.legs.drawing import Line

__all__ = ["Line", "collision_frequencies"]
