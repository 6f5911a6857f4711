"""Shrinking balls against replications: Figure 1, Tables 2 to 5 and section 4.6 of Linz et al. (2017).

The paper scores a problem for the ball if, by eye, its mean curve has crossed below its rival's by 2500
runs. Here the ball must be lower at 2500 runs by more than one standard error of the difference.

Three guesses at what the paper leaves out are each tried both ways: the exponent of Ackley's function,
a constant in the sinusoidal ones, and whether CMA-ES's noise handling may repeat runs.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from app.problems import Problem
from app.problems.comparison import CASES, LANDSCAPES, Case, cases
from benchmarks.papers.bare import answers
from benchmarks.papers.experiment import Experiment, Results, panels, summarise, table
from benchmarks.parallel import run_all

JUDGED_AT = 2500
CHECKPOINTS = range(250, 5001, 250)

# By name, each other form of a function, and the usual one whose seeds it shares.
RAISED = {f"{name}+3.5": name for name in ("sinusoidal-shifted", "sinusoidal-centered")}
FORMS = {"ackley-0.02": "ackley"} | RAISED
TABULATED = cases("ackley-0.02", *(name for name in LANDSCAPES if name != "ackley"))
PLOTTED = [case for case in TABULATED if case[1:] == (10, 0, 10)]
SAMPLE = [case for case in TABULATED if case[1:3] == (10, 0)]  # for the costlier side questions

SEARCHES = {
    "SAPHR": ("annealing", {"temperature": 500}),
    "IPAPHR": ("interacting-particles", {"temperature": 500, "population": 100}),
    "PSO": ("pso", {"population": 40, "inertia": 0.7, "own_pull": 2, "swarm_pull": 2}),
    "CMAES": ("cmaes", {}),
}
ESTIMATORS = {
    "sb": {"estimator": "shrinking-ball", "radius": 1, "final_radius": 0.5, "units": "natural"},
    "mr": {"estimator": "replications", "replications": 20},
    "nh": {"estimator": "replications", "replications": 1, "noise_handling": True, "most_effort": 1},
    "nh100": {"estimator": "replications", "replications": 1, "noise_handling": True, "most_effort": 100},
    "wide": {"estimator": "shrinking-ball", "radius": 1, "final_radius": 0.1, "units": "range"},
    "wider": {"estimator": "shrinking-ball", "radius": 1, "final_radius": 0.5, "units": "range"},
}
RIVALS = [*(f"{search}-mr" for search in SEARCHES), "CMAES-nh"]
OPTIMISERS = [*(f"{search}-sb" for search in SEARCHES), *RIVALS]
DUELS = [
    *((f"{search}-wide", f"{search}-mr") for search in SEARCHES),
    *((f"{search}-wider", f"{search}-mr") for search in SEARCHES if search != "SAPHR"),  # the costliest
    ("CMAES-nh", "CMAES-sb"),
    ("CMAES-nh100", "CMAES-sb"),
]
PAIRINGS = [
    *itertools.product(cases(*LANDSCAPES, "ackley-0.02"), OPTIMISERS),
    *itertools.product(SAMPLE, [name for name, _ in DUELS if name not in OPTIMISERS]),
    *itertools.product(cases(*RAISED), [name for name in OPTIMISERS if name.startswith(("PSO", "CMAES"))]),
]

# For each table, the field of a case that it groups by, and the paper's percentages against each rival.
PAPER: dict[str, dict[Any, tuple[int, ...]]] = {
    "function": {
        "ackley-0.02": (50, 42, 58, 67, 33),
        "griewank": (83, 83, 100, 100, 25),
        "rastrigin": (58, 58, 83, 67, 8),
        "rosenbrock": (100, 100, 100, 100, 8),
        "sinusoidal-shifted": (17, 0, 25, 58, 25),
        "sinusoidal-centered": (33, 25, 0, 0, 0),
    },
    "noise": {10: (81, 72, 75, 83, 19), 20: (33, 31, 47, 47, 14)},
    "dimension": {10: (67, 61, 69, 69, 17), 20: (47, 42, 53, 61, 17)},
    "integers": {0: (54, 46, 58, 63, 8), 50: (54, 50, 63, 67, 17), 100: (63, 58, 63, 67, 25)},
}


def problem_of(case: Case) -> Problem:
    if case.function not in RAISED:
        return case.problem()
    usual = LANDSCAPES[FORMS[case.function]]
    return case.problem(usual._replace(function=lambda x: usual.function(x) + 3.5, optimum=0))


def is_plotted(case: Case, optimiser: str) -> bool:
    return case in PLOTTED and optimiser in OPTIMISERS


def trajectory(job: tuple[Case, str, int]) -> list[float]:
    """The true value of the point with the lowest estimate. Only plotted cases need go past 2500 runs."""
    case, optimiser, run = job
    search, estimator = optimiser.split("-")
    method, options = SEARCHES[search]
    problem, usual = problem_of(case), case._replace(function=FORMS.get(case.function, case.function))
    records = answers(
        problem,
        CHECKPOINTS if is_plotted(case, optimiser) else [JUDGED_AT],
        method=method,
        options=options | ESTIMATORS[estimator] | {"reestimate": False},
        seed=run * len(CASES) + CASES.index(usual),
    )
    return [problem.truth(params) for params in records]


def measure(runs: int, processes: int, pairings: Sequence[tuple[Case, str]] = PAIRINGS) -> Results:
    outcomes = iter(
        run_all(trajectory, [(*each, run) for each in pairings for run in range(runs)], processes)
    )
    judged: Results = {}
    curves: Results = {}
    for case, optimiser in pairings:
        paths, column = [next(outcomes) for _ in range(runs)], 0
        if is_plotted(case, optimiser):
            curves.setdefault(case.function, {})[optimiser] = summarise(paths)["mean"]
            column = CHECKPOINTS.index(JUDGED_AT)
        judged.setdefault(case.name, {})[optimiser] = summarise([path[column] for path in paths])
    return {"judged": judged, "curves": curves}


def beats(one: Results, other: Results) -> bool:
    return other["mean"] - one["mean"] > math.hypot(one["error"], other["error"])


def report(results: Results) -> str:
    def wins(among: Sequence[Case], one: str, other: str) -> int:
        outcomes = [results["judged"][case.name] for case in among]
        return sum(beats(each[one], each[other]) for each in outcomes)

    def cell(among: Sequence[Case], rival: str, printed: int) -> str:
        if rival not in results["judged"][among[0].name]:
            return ""
        return f"{100 * wins(among, rival[:-2] + 'sb', rival) / len(among):.0f} ({printed})"

    def row(label: object, among: Sequence[Case], printed: tuple[int, ...]) -> list[object]:
        return [label, *(cell(among, *each) for each in zip(RIVALS, printed, strict=True))]

    units = {"function": "", "noise": " % noise", "dimension": " parameters", "integers": " % whole numbers"}
    rows = [
        row(f"{group}{units[field]}", [case for case in TABULATED if getattr(case, field) == group], printed)
        for field, groups in PAPER.items()
        for group, printed in groups.items()
    ]
    for name, same in (FORMS | {"ackley": "ackley-0.02"}).items():
        if same in PAPER["function"]:
            rows.append(row(f"*{name}*", cases(name), PAPER["function"][same]))
    scores = [
        [f"{one} against {other}", wins(SAMPLE, one, other), wins(SAMPLE, other, one)] for one, other in DUELS
    ]
    return "\n\n".join(
        [table(["problems", *RIVALS], rows), table([f"of {len(SAMPLE)} problems", "wins", "losses"], scores)]
    )


def plot(results: Results) -> Figure:
    figure, all_axes = panels(len(PLOTTED))
    for axes, (function, *_) in zip(all_axes, PLOTTED, strict=True):
        for optimiser, curve in results["curves"][function].items():
            search, estimator = optimiser.split("-")
            style = {"sb": "-", "mr": "--", "nh": ":"}[estimator]
            axes.plot(CHECKPOINTS, curve, style, color=f"C{list(SEARCHES).index(search)}", label=optimiser)
        axes.set(title=function, xlabel="runs of the simulator", ylabel="true value")
        axes.set_yscale("linear" if function.startswith(("sinusoidal", "ackley")) else "log")
    figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


EXPERIMENTS = (
    Experiment("comparison", "Nine optimisers on the 72 problems of Linz et al.", 5, measure, report, plot),
)
