"""Stepping a scenario, with any controller."""
