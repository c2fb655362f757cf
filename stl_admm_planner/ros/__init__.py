"""The planner's and the executor's nodes, their conversions, and the command's client."""
