"""Trials as tables: read as people and other tools save them, and written so that they read back exactly."""

from app.tabular.options import ImportOptions
from app.tabular.reader import Reading, read_observations
from app.tabular.sizes import MOST_BYTES, TooLarge
from app.tabular.skipping import Outside, Skipped
from app.tabular.writer import write_trials

__all__ = [
    "MOST_BYTES",
    "ImportOptions",
    "Outside",
    "Reading",
    "Skipped",
    "TooLarge",
    "read_observations",
    "write_trials",
]
