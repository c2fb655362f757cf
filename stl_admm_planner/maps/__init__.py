"""Turns a description of the world into a reusable cover of convex free regions."""
