"""Seeded synthetic fleets, ice and events with known truth, for the demo, tests and benchmarks."""
