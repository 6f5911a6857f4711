"""How much each result counts, where some are means with a known standard error."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from app.engine.common.arrays import Indices, Vector
from app.engine.estimators.mean import Mean
from app.engine.history import History

_MOST_PLAIN = 500  # the latest single runs, from which their variance is judged
_FINEST = 1e-12  # of the largest variance: what stands in for a standard error of 0


def variances(history: History) -> Vector:
    """Each row's variance. If no standard error is known they are all 1, since only their ratios matter."""
    known = ~np.isnan(history.errors)
    if not known.any():
        return np.ones(len(history))
    squares = history.errors**2
    plain = np.flatnonzero(history.completed & ~known)[-_MOST_PLAIN:]
    if len(plain) > 1:
        # Neighbours differ by their noise, and by a little more where they are not the same point.
        distances = cdist(*[history.space.embed(history.points[plain])] * 2) + np.diag([np.inf] * len(plain))
        squares[~known] = (
            np.mean((history.values[plain] - history.values[plain[distances.argmin(1)]]) ** 2) / 2
        )
    else:
        squares[~known] = squares[known].max()
    return np.maximum(squares, _FINEST * (squares.max() or _FINEST))


def mean_of(history: History, rows: Indices) -> Mean:
    """The objective's mean over these completed rows."""
    known = ~np.isnan(history.errors[rows])
    if not known.any():
        return Mean.of(history.values[rows])
    return Mean.weighed(history.values[rows], variances(history)[rows], bool(known.all()))
