"""The paper's graphs: of transitions, of logic and of feasibility, with its Pareto search."""
