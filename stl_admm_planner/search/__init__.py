"""The first route: a roadmap over the cells, and a timed search on it."""
