"""Keeps each session's queue filled, by running its planner."""
