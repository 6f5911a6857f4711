"""Trials as tables: read as people and other tools save them, and written so that they read back exactly."""

from app.engine.tabular.options import ImportOptions
from app.engine.tabular.reader import Reading
from app.engine.tabular.sizes import MOST_BYTES, TooLarge
from app.engine.tabular.skipping import Outside, Skipped
from app.engine.tabular.writer import write_trials

__all__ = [
    "MOST_BYTES",
    "ImportOptions",
    "Outside",
    "Reading",
    "Skipped",
    "TooLarge",
    "write_trials",
]
