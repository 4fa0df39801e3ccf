"""The traffic on the legs of a route network."""
