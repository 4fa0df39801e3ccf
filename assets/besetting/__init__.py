"""Besetting events, and the model that is fitted to them."""
