"""The files that a page needs to show figures, and the report's own."""

from __future__ import annotations

from importlib.metadata import distribution
from pathlib import Path


def text(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def plotly() -> bytes:
    """The chart library, which comes with plotly.py."""
    return Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js"))).read_bytes()
