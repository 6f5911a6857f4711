"""One run of Shrinkball, or of a peer, on one problem. Each gives the figures that are reported of it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from app.engine import Optimizer
from app.engine.common.arrays import Vector
from app.engine.estimators.tail import Tail
from benchmarks.objectives import fronts, tails

SAMPLERS = {"optuna-gp": "GPSampler", "optuna-tpe": "TPESampler", "optuna-nsga2": "NSGAIISampler"}
MOST_GP_TRIALS = 100  # beyond them it takes minutes, so a trial averages several runs
BATCH = 50  # runs for one value of a tail, of which five reach it


def front(name: str, solver: str, run: int, workers: int) -> dict[str, float]:
    problem, rng = fronts.SUITE[name], np.random.default_rng([run, 1])
    names = [f"f{index}" for index in range(len(problem.noise))]
    if solver in SAMPLERS:
        repeats = math.ceil(problem.budget / MOST_GP_TRIALS) if solver == "optuna-gp" else 1

        def average(x: Vector) -> list[float]:
            return np.mean([problem.simulate(x, rng) for _ in range(repeats)], axis=0).tolist()

        found = _optuna(solver, run, problem.dimension, len(names), problem.budget // repeats, average)
        return {"score": problem.uncovered(np.array(found))}

    def simulate(x: Vector) -> dict[str, Any]:
        return {"metrics": dict(zip(names, problem.simulate(x, rng), strict=True))}

    goals = [{"metric": n, "reference": r} for n, r in zip(names, problem.reference, strict=True)]
    started, fields = time.process_time(), {"objectives": goals, "budget": problem.budget, "seed": run}
    points = _shrinkball(fields, problem.dimension, simulate, workers).front().points
    held = [
        point.metrics[name].interval[0] <= truth <= point.metrics[name].interval[1]
        for point in points
        for name, truth in zip(names, problem.means(_vector(point.params)), strict=True)
    ]
    return {
        "ms": 1000 * (time.process_time() - started) / problem.budget,
        "score": problem.uncovered(np.array([_vector(point.params) for point in points])),
        "held": float(np.mean(held)),
    }


def tail(name: str, solver: str, run: int, workers: int) -> dict[str, float]:
    """`name` is such as "skewed/cvar"."""
    name, measure = name.split("/")
    problem, rng = tails.SUITE[name], np.random.default_rng([run, 1])
    if solver in SAMPLERS:

        def of_batch(x: Vector) -> float:
            return Tail(measure, tails.TAIL).of(problem.inverse(x, rng.random(BATCH)))

        found = _optuna(solver, run, problem.dimension, 1, tails.BUDGET // BATCH, of_batch)
        return {"score": problem.closed(found[0], measure)}

    started = time.process_time()
    fields = {"objective": measure, "tail": tails.TAIL, "budget": tails.BUDGET, "seed": run}
    best = _shrinkball(
        fields, problem.dimension, lambda x: {"value": problem.simulate(x, rng)}, workers
    ).best()
    return {
        "ms": 1000 * (time.process_time() - started) / tails.BUDGET,
        "score": problem.closed(_vector(best.params), measure),
        "held": float(best.interval[0] <= problem.truth(_vector(best.params), measure) <= best.interval[1]),
    }


def _shrinkball(
    fields: dict[str, Any], dimension: int, simulate: Callable[[Vector], dict[str, Any]], workers: int
) -> Optimizer:
    space = {f"x{axis}": {"type": "float", "low": 0, "high": 1} for axis in range(dimension)}
    optimizer, running = Optimizer({"space": space} | fields), []
    while not optimizer.finished:
        running += optimizer.ask(workers - len(running))
        trial = running.pop(0)
        optimizer.tell(trial, **simulate(_vector(trial.params)))
    return optimizer


def _optuna(
    solver: str, run: int, dimension: int, objectives: int, trials: int, evaluate: Callable[[Vector], Any]
) -> list[Vector]:
    """Its best trials."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    options = {"population_size": 20} if solver == "optuna-nsga2" else {}
    sampler = getattr(optuna.samplers, SAMPLERS[solver])(seed=run, **options)
    study = optuna.create_study(directions=["minimize"] * objectives, sampler=sampler)
    space = {f"x{axis}": optuna.distributions.FloatDistribution(0, 1) for axis in range(dimension)}
    for _ in range(trials):
        trial = study.ask(space)
        study.tell(trial, evaluate(_vector(trial.params)))
    return [_vector(trial.params) for trial in study.best_trials]


def _vector(params: dict[str, Any]) -> Vector:
    return np.array([params[f"x{axis}"] for axis in range(len(params))])
