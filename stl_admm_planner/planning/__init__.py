"""Strategy: which routes to try, and how each becomes a certified plan."""
