"""Three checks on the default method, besides the arena.

python -m benchmarks.auto inventory   the four inventory cases, beside the published SPAS
python -m benchmarks.auto intervals   how often the 95 % interval holds the true mean
python -m benchmarks.auto cost        engine CPU and memory as a session grows
"""

from __future__ import annotations

import argparse
import resource
import time
from collections.abc import Callable

import numpy as np

from app.engine import Best, Optimizer
from app.engine.common.records import Params
from app.problems import PROBLEMS
from app.problems.problem import box
from benchmarks.arena.farm import vector
from benchmarks.parallel import run_all

PUBLISHED_SPAS = {"inventory-1": 40.47, "inventory-2": 103.94, "inventory-3": 750.83, "inventory-4": 1499.01}

# Each has the mean 0.
NOISES: dict[str, Callable[[np.random.Generator], float]] = {
    "normal": lambda rng: rng.standard_normal(),
    "skewed (exponential)": lambda rng: rng.exponential() - 1,
    "heavy-tailed (t, 3 degrees)": lambda rng: rng.standard_t(3),
    "a loss of 20 deviations in 1 run of 20": lambda rng: (
        rng.standard_normal() + 20 * (rng.random() < 0.05) - 1
    ),
}


def _spend(optimizer: Optimizer, simulate: Callable[[Params, int], float], runs: int) -> None:
    for _ in range(runs):
        trial = optimizer.ask()[0]
        optimizer.tell(trial, simulate(trial.params, trial.seed))


def _holds(best: Best, truth: float) -> bool:
    return best.interval is not None and best.interval[0] <= truth <= best.interval[1]


def _bowl(params: Params) -> float:
    return float(20 * ((vector(params) - 0.3) ** 2).sum())


def _inventory_run(job: tuple[str, int]) -> tuple[float, bool]:
    problem = PROBLEMS[job[0]]
    optimizer = Optimizer(problem.definition() | {"seed": job[1]})
    _spend(optimizer, problem.simulate, problem.budget)
    truth = problem.truth(optimizer.best().params)
    return truth, _holds(optimizer.best(), truth)


def inventory(jobs: int) -> None:
    outcomes = run_all(_inventory_run, [(name, run) for name in PUBLISHED_SPAS for run in range(30)], jobs)
    print("| case | optimum | auto | published SPAS | intervals held |\n| --- | ---: | ---: | ---: | ---: |")
    for (name, spas), runs in zip(PUBLISHED_SPAS.items(), np.reshape(outcomes, (4, 30, 2)), strict=True):
        costs, held = runs.T
        ours = f"{costs.mean():.2f} ({costs.std(ddof=1) / 30**0.5:.2f})"
        print(f"| {name} | {PROBLEMS[name].optimum:.2f} | {ours} | {spas} | {held.sum():.0f} of 30 |")


def _interval_run(job: tuple[str, int]) -> tuple[bool, bool]:
    """Whether the model's interval held half way through, and the confirmed one at the end."""
    noise, run = NOISES[job[0]], job[1]
    optimizer, held = Optimizer({"space": box(2, 0, 1), "budget": 120, "seed": run}), []

    def simulate(params: Params, seed: int) -> float:  # in every other session, common seeds gain nothing
        return _bowl(params) + noise(np.random.default_rng([seed, run % 2 * round(1e9 * params["x1"])]))

    for _ in range(2):
        _spend(optimizer, simulate, 60)
        held.append(_holds(optimizer.best(), _bowl(optimizer.best().params)))
    return held[0], held[1]


def intervals(jobs: int) -> None:
    outcomes = run_all(_interval_run, [(name, run) for name in NOISES for run in range(100)], jobs)
    print("| noise | `model`, half way | `confirmed` |\n| --- | ---: | ---: |")
    for name, runs in zip(NOISES, np.reshape(outcomes, (len(NOISES), 100, 2)), strict=True):
        print(f"| {name} | {runs[:, 0].sum()} % | {runs[:, 1].sum()} % |")


def cost(jobs: int) -> None:
    """One session of 10 parameters with no budget. Each figure is over the 1,000 runs before it."""
    optimizer, rng = Optimizer({"space": box(10, 0, 1), "seed": 1}), np.random.default_rng(0)
    milliseconds = {}
    for done in range(1000, 20_001, 1000):
        started = time.process_time()
        _spend(optimizer, lambda params, seed: _bowl(params) + rng.standard_normal(), 1000)
        milliseconds[done] = time.process_time() - started
    early, late = milliseconds[2000], milliseconds[20_000]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{early:.2f} ms a run at 2,000, {late:.2f} at 20,000: a ratio of {late / early:.2f}")
    print(f"the dearest thousand after that: {max(list(milliseconds.values())[2:]):.2f} ms a run")
    print(f"peak memory {peak:.0f} MB; the answer's gap {_bowl(optimizer.best().params):.2g}")


def main() -> None:
    checks = {check.__name__: check for check in (inventory, intervals, cost)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("check", choices=checks)
    parser.add_argument("--jobs", type=int, default=2, help="processes")
    arguments = parser.parse_args()
    checks[arguments.check](arguments.jobs)


if __name__ == "__main__":
    main()
