"""Convex sets with their projections, Bezier curves and the trajectory type."""
