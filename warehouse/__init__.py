"""Study settings, the table registry, the store and releases."""
