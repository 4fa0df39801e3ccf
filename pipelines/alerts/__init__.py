"""Telling someone when things go wrong, once, and again when they have cleared."""
