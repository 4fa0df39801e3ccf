"""From AIS reports to tracks, and from tracks to exposure."""
