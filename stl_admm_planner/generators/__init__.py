"""Seeded scenarios for demos, tests and benchmarks."""
