"""Runs Shrinkball on a simulated farm. Job times are lognormal, so results come back out of order."""

from __future__ import annotations

import heapq
import time
import warnings
from typing import Any

import numpy as np

from app.engine import Optimizer, Trial
from app.engine.common.arrays import Vector
from benchmarks.arena.contests import Contest
from benchmarks.arena.suite import SUITE

CHECKPOINTS = (0.1, 0.2, 0.35, 0.5, 0.7)  # shares of the budget at which the answer so far is scored


def vector(params: dict[str, Any]) -> Vector:
    return np.array(list(params.values()), float)


def compete(name: str, run: int, method: str, workers: int, curve: bool = False) -> dict[str, Any]:
    """An overflow or a NaN anywhere in the engine stops the benchmark."""
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        return _session(SUITE[name](run), run, method, workers, CHECKPOINTS * curve)


def _session(
    contest: Contest, run: int, method: str, workers: int, shares: tuple[float, ...]
) -> dict[str, Any]:
    optimizer = Optimizer({"space": contest.space(), "budget": contest.budget, "seed": run, "method": method})
    checkpoints = {round(share * contest.budget) for share in shares}
    job_times = np.random.default_rng([run, 3])
    jobs: list[tuple[float, int, Trial]] = []
    clock = work = engine_seconds = 0.0
    curve = []
    for done in range(1, contest.budget + 1):
        started = time.process_time()
        while len(jobs) < workers and (trials := optimizer.ask(workers - len(jobs))):
            for trial in trials:
                work += (job_time := job_times.lognormal(0, 0.5))
                heapq.heappush(jobs, (clock + job_time, trial.id, trial))
        engine_seconds += time.process_time() - started
        clock, _, trial = heapq.heappop(jobs)
        value, started = contest.simulate(vector(trial.params), trial.seed), time.process_time()
        optimizer.tell(trial, value)
        engine_seconds += time.process_time() - started
        if done in checkpoints:
            curve.append(contest.truth(vector(optimizer.best().params)))
    best = optimizer.best()
    truth = contest.truth(vector(best.params))
    held = best.interval is not None and best.interval[0] <= truth <= best.interval[1]
    return {
        "truth": truth,
        "curve": [*curve, truth],
        "covered": held if contest.truth_is_mean else None,
        "busy": work / workers / clock,
        "ms": 1e3 * engine_seconds / contest.budget,
    }
