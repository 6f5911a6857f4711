"""Other optimisers, each at its documented setting for noise; the last three are for problems with none.

They need the `peers` dependency group. Each takes a Meter and returns its answer in the unit cube.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import optimize

from app.engine.common.arrays import Vector
from benchmarks.arena.contests import Contest
from benchmarks.arena.suite import SUITE


class OutOfBudget(Exception):
    pass


class Meter:
    """The contest over the unit cube, counting runs. Each has a new seed unless a replication is named."""

    def __init__(self, contest: Contest, run: int) -> None:
        self.contest, self.run, self.used = contest, run, 0
        self.dimension, self.budget = len(contest.low), contest.budget
        self.start = np.random.default_rng([run, 2]).uniform(0.2, 0.8, self.dimension)
        self.lowest = math.inf, self.start

    def __call__(self, unit: Vector, replication: int | None = None) -> float:
        if self.used == self.budget:
            raise OutOfBudget
        self.used += 1
        seed = 100_000 * self.run + 1 + (self.used if replication is None else replication)
        value = self.contest.simulate(self.contest.from_unit(unit), seed)
        self.lowest = min(self.lowest, (value, np.array(unit)), key=lambda run: run[0])
        return value


def _random(meter: Meter) -> Vector:
    return min(np.random.default_rng(meter.run).random((meter.budget, meter.dimension)), key=meter)


def _optuna(sampler: str, most_trials: float, meter: Meter) -> Vector:
    """To stay within `most_trials`, a trial averages replications on common seeds."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    contest, replications = meter.contest, max(math.ceil(meter.budget / most_trials), 1)

    def unit(params: dict[str, float]) -> Vector:
        return (np.array(list(params.values())) - contest.low) / (contest.high - contest.low)

    study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=meter.run))
    for number in range(meter.budget // replications):
        trial = study.ask()
        for name, axis in contest.space().items():
            getattr(trial, f"suggest_{axis['type']}")(name, axis["low"], axis["high"])
        seeds = range(replications) if replications > 1 else [number]
        study.tell(trial, float(np.mean([meter(unit(trial.params), seed) for seed in seeds])))
    return unit(study.best_params)


def _pycma(noise: str, meter: Meter) -> Vector:
    import cma

    settings = {"bounds": [0, 1], "seed": meter.run + 1, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(meter.start, 0.25, settings)
    handler = cma.NoiseHandler(meter.dimension, maxevals=[1, 1, 30])
    with contextlib.suppress(OutOfBudget):
        while noise == "handled":
            generation = strategy.ask_and_eval(meter, evaluations=handler.evaluations)
            strategy.tell(*generation)
            strategy.sigma *= handler(*generation, meter, strategy.ask)
        while True:
            units, seed = strategy.ask(), strategy.countiter if noise == "common seeds" else None
            strategy.tell(units, [meter(unit, seed) for unit in units])
    return strategy.result.xfavorite


def _nevergrad(meter: Meter) -> Vector:
    import nevergrad

    parameters = nevergrad.p.Array(init=meter.start, lower=0, upper=1)
    parameters.function.deterministic = False
    parameters.random_state.seed(meter.run)
    np.random.seed(meter.run)
    return nevergrad.optimizers.NGOpt(parameters, budget=meter.budget).minimize(meter).value


def _bads(meter: Meter, start: Vector, seed: int, **settings: object) -> Vector:
    import pybads

    bounds = [np.full(meter.dimension, bound) for bound in (0.0, 1.0, 0.05, 0.95)]  # hard, then plausible
    settings |= {"display": "off", "random_seed": seed}
    return pybads.BADS(meter, start, *bounds, options=settings).optimize()["x"]


def _pybads(meter: Meter) -> Vector:
    return _bads(meter, meter.start, meter.run, uncertainty_handling=True, max_fun_evals=meter.budget)


def _ax(meter: Meter) -> Vector:
    from ax.api.client import Client
    from ax.api.configs import RangeParameterConfig

    names, client = [f"u{axis}" for axis in range(meter.dimension)], Client(random_seed=meter.run)
    client.configure_experiment([RangeParameterConfig(name, (0.0, 1.0), "float") for name in names])
    client.configure_optimization(objective="-value")
    while meter.used < meter.budget:
        ((index, params),) = client.get_next_trials(max_trials=1).items()
        client.complete_trial(index, {"value": meter(np.array([params[name] for name in names]))})
    return np.array([client.get_best_parameterization()[0][name] for name in names])


def _lra_cma(meter: Meter) -> Vector:
    """CMA-ES that adapts its learning rates, from the cmaes package."""
    import cmaes

    cube = np.array([[0.0, 1.0]] * meter.dimension)
    strategy = cmaes.CMA(meter.start, 0.25, cube, seed=meter.run, lr_adapt=True)
    while meter.used + strategy.population_size <= meter.budget:
        units = [strategy.ask() for _ in range(strategy.population_size)]
        strategy.tell(list(zip(units, map(meter, units), strict=True)))
    return strategy.mean


def _restarted(descend: Callable[[Meter, Vector, int], object], meter: Meter) -> Vector:
    """Without noise, a local search starts again until the budget is spent, and the lowest run wins."""
    rng, start = np.random.default_rng([meter.run, 4]), meter.start
    with contextlib.suppress(OutOfBudget):
        for seed in itertools.count(1000 * meter.run + 1):
            descend(meter, start, seed)
            start = rng.uniform(0.1, 0.9, meter.dimension)
    return meter.lowest[1]


def _lq_cma(meter: Meter, start: Vector, seed: int) -> object:
    import cma

    return cma.fmin_lq_surr2(meter, start, 0.25, {"bounds": [0, 1], "seed": seed, "verbose": -9})


def _cobyqa(meter: Meter, start: Vector, seed: int) -> object:
    cube = optimize.Bounds(np.zeros(len(start)), np.ones(len(start)))
    return optimize.minimize(meter, start, method="COBYQA", bounds=cube, options={"initial_tr_radius": 0.2})


def run_simopt(name: str, problem: Any, run: int) -> Any:
    """The last solution that a SimOpt solver, at its defaults, recommends; None if there is none."""
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.directory import solver_directory

    solver = solver_directory[name]()
    solver.attach_rngs([MRG32k3a(s_ss_sss_index=[run + 3, source, 0]) for source in range(3)])
    sources = range(problem.model.n_rngs)
    solver.solution_progenitor_rngs = [
        MRG32k3a(s_ss_sss_index=[2, source, 100_000 * run]) for source in sources
    ]
    try:
        answers = list(solver.run(problem)["solution"])
    except OutOfBudget:
        answers = [solution.x for solution in solver.recommended_solns]
    return answers[-1] if answers else None


def _simopt(name: str, meter: Meter) -> Vector:
    from simopt.problem import Objective, RepResult

    def replicate(solution: Any, count: int = 1) -> None:
        for _ in range(count):
            solution.add_replicate_result(RepResult([Objective(meter(solution.x, solution.n_reps))]))

    problem = SimpleNamespace(dim=meter.dimension, minmax=(-1,), gradient_available=False)
    problem.lower_bounds, problem.upper_bounds = (0.0,) * meter.dimension, (1.0,) * meter.dimension
    problem.factors = {"budget": meter.budget, "initial_solution": tuple(meter.start)}
    problem.model, problem.vector_to_factor_dict = SimpleNamespace(n_rngs=1), lambda x: {}
    problem.get_random_solution = lambda rng: tuple(rng.random() for _ in meter.start)
    problem.simulate = replicate
    problem.simulate_up_to = lambda solutions, n_reps: [replicate(s, n_reps - s.n_reps) for s in solutions]
    return np.array(run_simopt(name, problem, meter.run) or meter.start)


PEERS: dict[str, Callable[[Meter], Vector]] = {
    "random": _random,
    "optuna-tpe": partial(_optuna, "TPESampler", math.inf),
    "optuna-tpe-mean": partial(_optuna, "TPESampler", 200),
    "optuna-gp": partial(_optuna, "GPSampler", 100),
    "pycma": partial(_pycma, "ignored"),
    "pycma-crn": partial(_pycma, "common seeds"),
    "pycma-noise": partial(_pycma, "handled"),
    "nevergrad": _nevergrad,
    "pybads": _pybads,
    "astro-df": partial(_simopt, "ASTRODF"),
    "simopt-nelder-mead": partial(_simopt, "NELDMD"),
    "ax": _ax,
    "lra-cma": _lra_cma,
    "lq-cma": partial(_restarted, _lq_cma),
    "cobyqa": partial(_restarted, _cobyqa),
    "pybads-exact": partial(_restarted, partial(_bads, uncertainty_handling=False)),
}


def compete(name: str, run: int, peer: str) -> dict[str, Any]:
    contest = SUITE[name](run)
    return {"truth": contest.truth(contest.from_unit(PEERS[peer](Meter(contest, run))))}
