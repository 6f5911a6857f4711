"""Trials a second for one worker, beside Optuna on the same Postgres. The two take turns, in rounds."""

from __future__ import annotations

import itertools
import os
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import client
from benchmarks.service.workload import SPACE, cpu_seconds, simulate
from tests.harness import Postgres, Server

if TYPE_CHECKING:
    import optuna

ROUNDS = 5

Step = Callable[[], int]
"""Runs some trials and returns how many."""


def single(postgres: Postgres) -> dict[str, Any]:
    """`auto` through `optimize` against TPE, each over the first 300 trials of a study."""
    with Server(postgres.create_database()) as server:
        seeds = itertools.count(1)

        def step() -> int:
            session = client.Session(server.url, space=SPACE, method="auto", seed=next(seeds))
            session.optimize(lambda trial: simulate(trial.params, trial.seed), max_trials=300)
            return 300

        return _compare(
            {"shrinkball": (step, 300 * ROUNDS), "optuna": (_optuna(postgres, "TPESampler"), 300)}
        )


def batches(postgres: Postgres) -> dict[str, Any]:
    """`random` in batches of 64 against Optuna's random sampler, which has no batches."""
    with Server(postgres.create_database()) as server:
        session = client.Session(server.url, space=SPACE, method="random", seed=1)

        def step() -> int:
            trials = session.ask_many(64)
            session.tell_many((trial, simulate(trial.params, trial.seed)) for trial in trials)
            return len(trials)

        return _compare({"shrinkball": (step, 19_200), "optuna": (_optuna(postgres, "RandomSampler"), 200)})


def _optuna(postgres: Postgres, sampler: str) -> Step:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    storage = postgres.create_database().replace("postgresql:", "postgresql+psycopg:")
    study: optuna.Study = optuna.create_study(
        storage=storage, sampler=getattr(optuna.samplers, sampler)(seed=1)
    )

    def step() -> int:
        trial = study.ask()
        params = {name: trial.suggest_float(name, each["low"], each["high"]) for name, each in SPACE.items()}
        study.tell(trial, simulate(params, trial.number))
        return 1

    return step


def _compare(contestants: dict[str, tuple[Step, int]]) -> dict[str, Any]:
    """CPU time is that of this process, the server and Postgres together."""
    done, wall, cpu = (dict.fromkeys(contestants, 0.0) for _ in range(3))
    for number in range(1, ROUNDS + 1):
        for name, (step, trials) in contestants.items():
            cpu[name] -= cpu_seconds(os.getpid())
            wall[name] -= time.perf_counter()
            while done[name] < trials * number / ROUNDS:
                done[name] += step()
            wall[name] += time.perf_counter()
            cpu[name] += cpu_seconds(os.getpid())
    figures: dict[str, Any] = {
        name: {
            "trials_per_second": round(done[name] / wall[name], 1),
            "cpu_ms_per_trial": round(1000 * cpu[name] / done[name], 3),
        }
        for name in contestants
    }
    ours, theirs = figures["shrinkball"], figures["optuna"]
    return figures | {
        "times_faster": round(ours["trials_per_second"] / theirs["trials_per_second"], 1),
        "times_less_cpu": round(theirs["cpu_ms_per_trial"] / ours["cpu_ms_per_trial"], 1),
    }
