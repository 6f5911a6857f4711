"""Shrinkball inside a Python program: `minimize`, and the doors from SciPy and Optuna."""
