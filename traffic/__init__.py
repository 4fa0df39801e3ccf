"""Algorithms on any track: cleaning, linking, cutting, gates and nearness. None knows a risk method."""
