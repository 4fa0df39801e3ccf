"""Collision frequency on the legs, and the tests of the network."""
