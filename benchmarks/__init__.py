"""Measurements of the planner: `python -m benchmarks`, and `python -m benchmarks.node_latency`."""
