"""`OptunaSampler` beside Optuna's default, TPE, on the same objectives with that one line changed.

python -m benchmarks.optuna_sampler [--runs 10] [--budget 150] [--processes 1]
"""

from __future__ import annotations

import argparse
import dataclasses
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import optuna
import shrinkball

from app.problems import PROBLEMS
from benchmarks.parallel import run_all

Params = dict[str, Any]


@dataclasses.dataclass
class Case:
    """A trial is the mean of `replications` runs, and may be pruned after each."""

    suggest: Callable[[optuna.Trial], Params]
    simulate: Callable[[Params, int], float]
    gap: Callable[[Params], float]
    replications: int = 1


def from_problem(name: str) -> Case:
    problem = PROBLEMS[name]

    def suggest(trial: optuna.Trial) -> Params:
        kinds = {"float": trial.suggest_float, "int": trial.suggest_int}
        return {
            name: kinds[each["type"]](name, each["low"], each["high"]) for name, each in problem.space.items()
        }

    return Case(suggest, problem.simulate, lambda params: problem.truth(params) - problem.optimum)


def conditional() -> Case:
    """Three designs with two parameters each. The best has the narrowest basin."""
    floors = {"a": 1.0, "b": 0.5, "c": 0.0}

    def suggest(trial: optuna.Trial) -> Params:
        design = trial.suggest_categorical("design", list(floors))
        return {"design": design} | {design + i: trial.suggest_float(design + i, -2, 2) for i in "12"}

    def gap(params: Params) -> float:
        design = params["design"]
        return floors[design] + (1.5 - floors[design]) * sum((params[design + i] - 0.7) ** 2 for i in "12")

    return Case(suggest, lambda params, seed: gap(params) + np.random.default_rng(seed).normal(0, 0.5), gap)


def sized() -> Case:
    """Four shared parameters, and one more for each of one to three stages, which a whole number counts."""

    def suggest(trial: optuna.Trial) -> Params:
        names = [*"wxyz", *(f"stage{i}" for i in range(trial.suggest_int("stages", 1, 3)))]
        return {name: trial.suggest_float(name, -2, 2) for name in names}

    def gap(params: Params) -> float:
        numbers = [value for name, value in params.items() if name != "stages"]
        return abs(len(numbers) - 6) + sum((value - np.sin(i)) ** 2 for i, value in enumerate(numbers))

    return Case(suggest, lambda params, seed: gap(params) + np.random.default_rng(seed).normal(0, 0.5), gap)


def failing(case: Case) -> Case:
    """One run in five is lost, wherever it is."""
    return dataclasses.replace(case, simulate=lambda p, seed: case.simulate(p, seed) if seed % 5 else np.nan)


CASES = {
    "Goldstein-Price, 2 parameters": from_problem("sops-goldstein-price"),
    "Griewank, 2": from_problem("spas-griewank"),
    "Styblinski-Tang, 10": from_problem("spas-styblinski-tang"),
    "Rosenbrock, 10, half whole": from_problem("rosenbrock-10d-int50-noise10"),
    "conditional, 7": conditional(),
    "conditional, with failures": failing(conditional()),
    "conditional, with pruning": dataclasses.replace(conditional(), replications=4),
    "a varying number of parameters, 8": sized(),
    "Styblinski-Tang, with pruning": dataclasses.replace(
        from_problem("spas-styblinski-tang"), replications=4
    ),
}


def gaps(job: tuple[str, int, int]) -> list[float]:
    """The true gaps of TPE's best trial, of the sampler's best trial, and of the sampler's answer."""
    name, seed, budget = job
    case, rng = CASES[name], np.random.default_rng(seed)

    def objective(trial: optuna.Trial) -> float:
        params, values = case.suggest(trial), []
        for step in range(case.replications):
            if step and trial.should_prune():
                raise optuna.TrialPruned
            values.append(case.simulate(params, int(rng.integers(2**31))))
            trial.report(np.mean(values), step)
        return np.mean(values)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    found, ours = [], shrinkball.OptunaSampler(budget, seed=seed)
    for sampler in (optuna.samplers.TPESampler(seed=seed), ours):
        study = optuna.create_study(sampler=sampler)
        study.optimize(objective, n_trials=budget)
        found.append(study.best_params)
    return [case.gap(params) for params in (*found, ours.best(study).params)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for option, default in {"runs": 10, "budget": 150, "processes": 1}.items():
        parser.add_argument(f"--{option}", type=int, default=default)
    options = parser.parse_args()
    jobs = itertools.product(CASES, range(options.runs), [options.budget])
    means = np.reshape(run_all(gaps, jobs, options.processes), (len(CASES), options.runs, -1)).mean(1)
    print("| problem | TPE's gap | `best_trial` | `sampler.best` |\n| --- | --- | --- | --- |")
    for name, (tpe, lucky, answer) in zip(CASES, means, strict=True):
        print(f"| {name} | {tpe:.3g} | {lucky / tpe:.2f} | {answer / tpe:.2f} |")
    lucky, answer = np.exp(np.log(means[:, 1:] / means[:, :1]).mean(0))
    print(f"| geometric mean | | {lucky:.2f} | {answer:.2f} |")


if __name__ == "__main__":
    main()
