"""A route network: its geometry, how it is drawn or found, and where ships sail across a leg."""
