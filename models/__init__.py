"""The risk methods as plain functions on arrays and frames. None needs a study."""
