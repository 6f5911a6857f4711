"""The ways to choose the next runs. The first that is due is made."""

from app.engine.methods.auto.moves.census import Census
from app.engine.methods.auto.moves.descent import Descent
from app.engine.methods.auto.moves.finish import Finish
from app.engine.methods.auto.moves.opening import Opening
from app.engine.methods.auto.moves.survey import Survey
from app.engine.methods.auto.search import Move

MOVES: dict[str, type[Move]] = {move.name: move for move in (Census, Opening, Survey, Finish, Descent)}
