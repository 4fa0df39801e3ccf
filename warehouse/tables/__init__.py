"""The table registry, with a file of declarations for each subject."""
