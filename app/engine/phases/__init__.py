"""The stages that a session goes through. Each is asked in turn, and the first that has a plan decides."""

from app.engine.phases.base import Phase
from app.engine.phases.comparing import Comparing
from app.engine.phases.confirming import Confirming
from app.engine.phases.search import Search
from app.engine.phases.stopping import Stopping

PHASES: tuple[type[Phase], ...] = (Comparing, Stopping, Search, Confirming)
