"""The transition, logic and feasibility graphs, and the searches over them."""
