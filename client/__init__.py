"""The Python client of Shrinkball, an ask/tell optimisation service for noisy simulations."""

from client._errors import Conflict, Error, Finished, NotFound, Paused, Refused, Unreachable
from client._records import Best, Comparison, Front, Trial
from client._session import AsyncSession, Session, methods, sessions
from client._space import Categorical, Float, Int

__all__ = [
    "AsyncSession",
    "Best",
    "Categorical",
    "Comparison",
    "Conflict",
    "Error",
    "Finished",
    "Float",
    "Front",
    "Int",
    "NotFound",
    "Paused",
    "Refused",
    "Session",
    "Trial",
    "Unreachable",
    "methods",
    "sessions",
]
