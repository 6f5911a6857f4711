"""Choosing the best of a list of points, with a guarantee. Like a method, it always minimises."""

from app.engine.selection.gathering import Entrants
from app.engine.selection.race import Race, Standing, choose_leader
from app.engine.selection.rounds import Runs

__all__ = ["Entrants", "Race", "Runs", "Standing", "choose_leader"]
