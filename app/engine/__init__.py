"""The optimisation engine: NumPy and SciPy, with no database or network.

The names exported here are public. The modules below are internal and may change between releases.
"""

from app.engine.common.errors import Conflict, InputError, Paused, StateError
from app.engine.common.fronts import Front
from app.engine.common.reports import Best, Comparison
from app.engine.methods import describe_methods
from app.engine.session.optimizer import Optimizer, Trial

__all__ = [
    "Best",
    "Comparison",
    "Conflict",
    "Front",
    "InputError",
    "Optimizer",
    "Paused",
    "StateError",
    "Trial",
    "describe_methods",
]
