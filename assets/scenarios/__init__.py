"""Scenarios, run through collisions, groundings, allisions and lives lost."""
