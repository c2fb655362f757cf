"""Scenario files, plan files and plots."""
