"""Sessions and loops that the engine's tests share."""

import json

import numpy as np

from app.engine import Optimizer

PLANE = {"x": {"type": "float", "low": -5, "high": 5}, "y": {"type": "float", "low": 0, "high": 10}}

MIXED = {
    "s": {"type": "float", "low": 0, "high": 1000},
    "S": {"type": "float", "low": 0, "high": 2000},
    "rate": {"type": "float", "low": 1e-4, "high": 1, "log": True},
    "share": {"type": "float", "low": 0, "high": 1, "step": 0.1},
    "trucks": {"type": "int", "low": 2, "high": 40, "step": 2},
    "policy": {"type": "categorical", "choices": ["fifo", "priority", 3, True, None]},
    "depots": {"type": "int", "low": 4, "high": 4},
}


def floats(count, low=0, high=1):
    return {f"x{i}": {"type": "float", "low": low, "high": high} for i in range(count)}


def noise(trial):
    """Standard normal, decided by the trial's id and seed: common seeds gain nothing."""
    return np.random.default_rng([trial.id, trial.seed]).standard_normal()


def bowl(params):
    return (params["x"] - 1) ** 2 + (params["y"] - 7) ** 2


def noisy_bowl(trial):
    return bowl(trial.params) + 0.5 * noise(trial)


def run(optimizer, simulate, workers=1, between=lambda optimizer: optimizer, rng=None):
    """Runs to the end. With `rng`, results come back in random order. `between` follows every event."""
    running = []
    while not optimizer.finished:
        running += optimizer.ask(workers - len(running))
        optimizer = between(optimizer)
        if not running:
            assert optimizer.finished, "waiting, with no trial outstanding"
            break
        trial = running.pop(0 if rng is None else rng.integers(len(running)))
        result = simulate(trial)
        optimizer.tell(trial.id, **(result if isinstance(result, dict) else {"value": result}))
        optimizer = between(optimizer)
    return optimizer


def solve(definition, simulate, **how):
    return run(Optimizer({"seed": 1} | definition), simulate, **how)


def reloaded(optimizer):
    return Optimizer.load(json.loads(json.dumps(optimizer.save(), allow_nan=False, sort_keys=True)))


def runs_of(optimizer):
    return [(trial.params, trial.seed) for trial in optimizer.trials()]


def vector(params):
    return np.array(list(params.values()), float)


def usually(succeeds, least=3, of=6):
    """Whether `succeeds(seed)` holds for at least so many seeds. It stops as soon as that is decided.

    By default, a method that succeeds 9 times in 10 fails this once in 800, and one that succeeds 1 time in
    10 passes it once in 60. `python -m benchmarks.arena --check` notices smaller losses.
    """
    outcomes = []
    while sum(outcomes) < least and len(outcomes) - sum(outcomes) <= of - least:
        outcomes.append(bool(succeeds(len(outcomes))))
    return sum(outcomes) >= least
