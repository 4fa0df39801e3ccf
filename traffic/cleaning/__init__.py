"""From all that a ship reported to the path that it sailed. `estimate.py` has the order of the work."""
