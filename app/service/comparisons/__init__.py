"""Comparisons of named points on shared fresh seeds."""
