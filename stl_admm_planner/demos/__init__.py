"""The nodes that the demos run beside the planner: a simulated drone, and an executive."""
