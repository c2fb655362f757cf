"""The continuous problem along a path, and its two solvers."""
