"""Parts of the default method, and the constants that switch each off."""

from __future__ import annotations

from app.engine.common import constants

PARTS: dict[str, dict[str, object]] = {
    "survey": {"MOST_SURVEYED": -1},
    "finish": {"FINISH_DIMENSIONS": 0},
    "warp": {"LOG_WIDTHS": ()},
    "glitches": {"FEWEST_STRAYS": 10**9},
    "valleys": {"RESHAPE": 0, "DRIFT_STRETCH": 0},
    "census": {"MOST_LISTED": 0},
    "gaps": {"GAP_SHARE": 0},
    "challengers": {"CHALLENGERS": 0},
    "suspects": {"SUSPECT_NEIGHBOURS": 10**9},
}


def switch_off(part: str) -> None:
    for name, value in PARTS[part].items():
        assert hasattr(constants, name), name
        setattr(constants, name, value)
