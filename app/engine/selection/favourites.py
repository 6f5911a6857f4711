"""Which points the first stage makes likely to be chosen. They are given more of the risk of a wrong choice.

Any chances that sum to 1 keep the guarantee. Good ones only make the race shorter.
"""

from __future__ import annotations

import numpy as np

from app.engine.common.arrays import Matrix, Vector
from app.engine.selection.rounds import group_means

OUTSIDERS = 0.1  # the chance that is spread evenly, so that an unlucky start costs at most log(1 / this)
SHARPNESS = 1.8  # the log odds of being the best fall about this much for each standard error behind
LEAST_SIGNAL = 0.1  # of the variance among the means, the least share that is taken to be real


def favour(first_stage: Matrix | None, count: int, leader: int) -> Vector:
    """Against each rival, the leader's chance if that rival is set aside, as a multiple of an even chance.

    Against any one rival, these sum to `count` - 1 over the possible leaders. Until the first stage
    has ended, they are the least that they can turn out to be.
    """
    if first_stage is None:
        return np.full(count, OUTSIDERS * (count - 1) / count)
    chances = (1 - OUTSIDERS) * _chances(first_stage) + OUTSIDERS / count
    return (count - 1) * chances[leader] / (1 - chances)


def _chances(values: Matrix) -> Vector:
    """Roughly, the chance that each row has the lowest mean. A failed run counts as average."""
    count, rounds = values.shape
    shared = group_means(values.ravel(), np.tile(np.arange(rounds), count))
    own = np.nan_to_num(values - shared)
    means, errors = own.mean(axis=1), own.var(axis=1, ddof=1) / rounds * count / (count - 1)
    usual = errors.mean() + 1e-12 * means.var() + 1e-200  # never 0, even without noise
    signal = max(1 - usual / max(means.var(ddof=1), usual), LEAST_SIGNAL)
    odds = np.exp(-SHARPNESS * (means - means.min()) * np.sqrt(2 * signal / (usual + errors)))
    return odds / odds.sum()
