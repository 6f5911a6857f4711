"""Noisy constraints: `auto` beside Optuna and SimOpt's solvers, on three SimOpt problems at equal budgets.

python -m benchmarks.service_levels [--runs 10] [--budget 1000] [SOLVER ...]
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from app.engine import Optimizer
from app.engine.common.arrays import Vector
from benchmarks.arena.farm import vector
from benchmarks.arena.peers import run_simopt
from benchmarks.arena.testbed import Testbed
from benchmarks.parallel import run_all

TRUTH_REPLICATIONS = 5000


@dataclass
class Case:
    """`shift` turns SimOpt's form of a chance constraint back into the 0/1 event that a user would report."""

    name: str
    low: float
    high: float
    shift: float = 0.0
    sign: int = 1

    @cached_property
    def testbed(self) -> Testbed:
        return Testbed(self.name)

    @property
    def names(self) -> list[str]:
        return [f"x{i}" for i in range(self.testbed.problem.dim)]


CASES = {
    case.name: case
    for case in (
        Case("FACSIZE-1", 0, 400, shift=0.05),
        Case("CONTAM-2", 0, 1, shift=-0.8, sign=-1),
        Case("SAN-2", 0.01, 10),
    )
}


def _auto(case: Case, run: int, budget: int) -> Vector:
    metrics = [f"g{i}" for i in range(case.testbed.problem.n_stochastic_constraints)]
    side = "at_most" if case.sign > 0 else "at_least"
    optimizer = Optimizer(
        {
            "space": {name: {"type": "float", "low": case.low, "high": case.high} for name in case.names},
            "outcome_constraints": [{"metric": name, side: case.sign * case.shift} for name in metrics],
            "budget": budget,
            "seed": run,
        }
    )
    while not optimizer.finished:
        for trial in optimizer.ask():
            value, constraints = case.testbed.run(vector(trial.params), trial.seed)
            amounts = np.round(case.sign * (constraints + case.shift), 12)
            optimizer.tell(trial, value, metrics=dict(zip(metrics, amounts, strict=True)))
    return vector(optimizer.best().params)


def _optuna(replications: int, case: Case, run: int, budget: int) -> Vector:
    """TPE with constraints. A trial averages replications on common seeds; the best feasible one wins."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        sampler = optuna.samplers.TPESampler(
            seed=run, constraints_func=lambda trial: trial.user_attrs["means"]
        )
    study = optuna.create_study(sampler=sampler)

    def objective(trial: optuna.Trial) -> float:
        x = [trial.suggest_float(name, case.low, case.high) for name in case.names]
        values, constraints = zip(
            *(case.testbed.run(x, 1000 * run + i) for i in range(replications)), strict=True
        )
        trial.set_user_attr("means", np.mean(constraints, axis=0).round(12).tolist())
        return float(np.mean(values))

    study.optimize(objective, n_trials=budget // replications)
    return vector(
        min(study.trials, key=lambda trial: (max(0, *trial.user_attrs["means"]), trial.value)).params
    )


def _simopt(solver: str, case: Case, run: int, budget: int) -> Vector:
    """From the problem's own start point, within its own bounds."""
    problem = type(case.testbed.problem)(fixed_factors={"budget": budget})
    with warnings.catch_warnings(action="ignore"):
        return np.array(run_simopt(solver, problem, run) or problem.factors["initial_solution"], float)


SOLVERS: dict[str, Callable[[Case, int, int], Vector]] = {
    "auto": _auto,
    "optuna-tpe-10": partial(_optuna, 10),
    "optuna-tpe-40": partial(_optuna, 40),
    "simopt-random": partial(_simopt, "RNDSRCH"),
    "simopt-fcsa": partial(_simopt, "FCSA"),
}


def _compete(job: tuple[str, str, int, int]) -> tuple[float, bool]:
    name, solver, run, budget = job
    value, constraints = CASES[name].testbed.truth(
        SOLVERS[solver](CASES[name], run, budget), TRUTH_REPLICATIONS
    )
    return value, bool((constraints <= 0).all())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("solvers", nargs="*", metavar="SOLVER", help=", ".join(SOLVERS))
    parser.add_argument("--problem", choices=CASES, action="append")
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--budget", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=2, help="processes")
    arguments = parser.parse_args()
    entries = [
        (name, solver) for name in arguments.problem or CASES for solver in arguments.solvers or SOLVERS
    ]
    jobs = [(*entry, run, arguments.budget) for entry in entries for run in range(arguments.runs)]
    outcomes = np.reshape(run_all(_compete, jobs, arguments.jobs), (len(entries), arguments.runs, 2))
    print("| problem | solver | truly feasible | median cost |\n| --- | --- | ---: | ---: |")
    for (name, solver), runs in zip(entries, outcomes, strict=True):
        print(f"| {name} | {solver} | {runs[:, 1].sum():.0f} of {len(runs)} | {np.median(runs[:, 0]):.4g} |")


if __name__ == "__main__":
    main()
