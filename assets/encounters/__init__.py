"""Close encounters, and collision candidates from replayed tracks."""
