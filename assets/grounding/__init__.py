"""Grounding and allision."""
