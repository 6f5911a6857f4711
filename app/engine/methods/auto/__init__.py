"""The default method: promising area search, with every part made for noise. See docs/auto.md.

method      the loop: check on the models, then make the first move that is due
search      the state that the moves share, and their interface
checks      repeats that test for noise, for luck, and for a better point than the models' choice
ripples     a second opinion on the answer, where noise has drowned all that the models look for
moves       census, opening, survey (global), finish (exact) and descent (local)
overview    the survey's models
trust       the finish's region; `view` is its model, and the runs that it picks
local       the descent's models and region

The tuning constants are in `app.engine.common.constants`.
"""

from app.engine.methods.auto.method import Auto

__all__ = ["Auto"]
