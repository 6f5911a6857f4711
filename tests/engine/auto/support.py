"""What the default method's tests share. A session is chaotic, so they assert how often it succeeds."""

import numpy as np

from tests.engine.support import solve, usually, vector


def sessions(definition, simulate, is_right, **rate):
    return usually(lambda seed: is_right(solve(definition | {"seed": seed}, simulate)), **rate)


def answers(definition, simulate, is_right, **rate):
    return sessions(definition, simulate, lambda optimizer: is_right(optimizer.best()), **rate)


def distance(trial, center=0.4):
    return np.linalg.norm(vector(trial.params) - center)


def chance(trial):
    """Uniform, and decided by the seed alone."""
    return np.random.default_rng(trial.seed).random()
