"""The STPA-based network."""
