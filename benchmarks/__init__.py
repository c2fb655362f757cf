"""Measurements of the planner. Run each as `python -m benchmarks.NAME`."""
