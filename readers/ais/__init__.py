"""AIS reports, from tables, JSON and receiver logs."""
