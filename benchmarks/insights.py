"""Whether importance, sensitivity and predicted values are right, on functions where they are known.

    python -m benchmarks.insights [--repeats 5] [--runs 150]

Each function is searched by `auto`, whose runs crowd round the answer, and by `random`. The noise is a tenth
of the function's own spread. True shares come from 65,536 pairs of points on the function itself.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable

import numpy as np
from scipy.stats import qmc

from app.engine import Optimizer
from app.engine.common.arrays import Matrix, Vector

Function = Callable[[Matrix], Vector]


def ishigami(u: Matrix) -> Vector:
    a, b, c, _ = np.pi * (2 * u.T - 1)
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)


def sobol_g(u: Matrix) -> Vector:
    a = np.array([0, 1, 4.5, 9, 99, 99])
    return ((np.abs(4 * u - 2) + a) / (1 + a)).prod(axis=1)


def bowl(u: Matrix) -> Vector:
    return (u - 0.3) ** 2 @ [8, 4, 2, 1, 1, 0.5, 0, 0, 0, 0]


def rosenbrock(u: Matrix) -> Vector:
    x = 4 * u - 2
    return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)


def far_wall(u: Matrix) -> Vector:
    """The first parameter matters most over the space, and not at all near the optimum."""
    return 40 * np.maximum(u[:, 0] - 0.5, 0) ** 2 + 3 * np.abs(u[:, 1] - 0.4) + (u[:, 2] - 0.6) ** 2


FUNCTIONS: dict[Function, int] = {ishigami: 4, sobol_g: 6, bowl: 10, rosenbrock: 4, far_wall: 3}


def true_shares(function: Function, d: int) -> Vector:
    starts, ends = np.hsplit(qmc.Sobol(2 * d, seed=0).random(2**16), 2)
    effects = [np.var(function(np.where(axis, ends, starts)) - function(starts)) for axis in np.eye(d)]
    return np.array(effects) / sum(effects)


def search(function: Function, d: int, method: str, runs: int, seed: int) -> Optimizer:
    """With an odd seed, runs that share a seed share their noise."""
    space = {str(axis): {"type": "float", "low": 0, "high": 1} for axis in range(d)}
    optimizer = Optimizer({"space": space, "budget": runs, "method": method, "seed": seed})
    noise = 0.1 * function(np.random.default_rng(0).random((1000, d))).std()
    while trials := optimizer.ask():
        [trial] = trials
        rng = np.random.default_rng(trial.seed if seed % 2 else [seed, trial.id])
        optimizer.tell(trial, function(np.array([[*trial.params.values()]]))[0] + rng.normal(0, noise))
    return optimizer


def score(function: Function, d: int, optimizer: Optimizer) -> list[float]:
    began = time.process_time()
    importance, sensitivity, validation = (
        optimizer.importance(),
        optimizer.sensitivity(),
        optimizer.validation(),
    )
    seconds, truth = time.process_time() - began, true_shares(function, d)
    errors, held, moves_held = [], [], []
    for each in importance.shares:
        errors.append(abs(each.share - (share := truth[int(each.parameter)])))
        held.append(each.interval[0] - 0.005 <= share <= each.interval[1] + 0.005)  # shown in whole per cent
    for each in sensitivity.parameters:
        for move in each.moves:
            points = [
                [*sensitivity.params.values()],
                [*(sensitivity.params | {each.parameter: move.to}).values()],
            ]
            moves_held.append(move.interval[0] <= np.diff(function(np.array(points)))[0] <= move.interval[1])
    return [max(errors), np.mean(held), np.mean(moves_held), validation.coverage, seconds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--repeats", type=int, default=6)
    parser.add_argument("--runs", type=int, default=150)
    options = parser.parse_args()
    print(
        f"{'':20}{'worst share off':>16}{'shares held':>14}{'moves held':>14}{'runs held':>14}{'seconds':>10}"
    )
    for method in ("auto", "random"):
        rows = {}
        for function, d in FUNCTIONS.items():
            searches = (search(function, d, method, options.runs, seed) for seed in range(options.repeats))
            rows[function.__name__] = np.mean([score(function, d, each) for each in searches], axis=0)
        for name, (error, *held, seconds) in (rows | {"all": np.mean([*rows.values()], axis=0)}).items():
            print(f"{method:8}{name:12}{error:16.3f}{''.join(f'{h:14.0%}' for h in held)}{seconds:10.1f}")


if __name__ == "__main__":
    main()
