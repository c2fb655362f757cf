"""Motion planning for Signal Temporal Logic missions."""
