"""The nodes that the demos run beside the planner: simulated drones, and executives."""
