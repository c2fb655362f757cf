"""Scenario, map and plan files, and plots."""
