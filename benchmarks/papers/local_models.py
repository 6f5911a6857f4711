"""The runs that local models save a direct search: section 5.6 of Ma's thesis (2013).

The thesis has only plots. Here the four orders of polling set out from the same point, and race to a
value that all of them reach: 1 % above the worst of their final gaps to the optimum, or CLOSE_ENOUGH.
Its baseline there is the random order. The usual fixed order has a race of its own against that.
"""

from __future__ import annotations

import itertools
import typing
from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import qmc

from app.engine.common.arrays import Matrix
from app.engine.surrogates.poll_order import Order
from app.problems import PROBLEMS
from benchmarks.papers.bare import answers
from benchmarks.papers.experiment import Experiment, Results, panels, summarise, table
from benchmarks.papers.thesis import PATTERN_SEARCH, fixed
from benchmarks.parallel import run_all

NAMES = (
    "schwefel",
    "easom",
    "rosenbrock",
    "branin",
    "goldstein-price",
    "price-transistor",
    "singular",
    "shekel5",
)
ORDERS, PLAIN_ORDERS = typing.get_args(Order), ("random", "fixed")
SCHEMES = {
    "GPS": {"directions": "gps"},
    "MADS": {"directions": "mads"},
    "GPS, ρ = Δ^1.8": {"directions": "gps", "forcing": 1},
    "MADS, ρ = Δ^1.8": {"directions": "mads", "forcing": 1},
}
RUNS_PER_PARAMETER, CLOSE_ENOUGH, PLOTTED_POINTS = 50, 1e-4, 25


def race(job: tuple[str, str, int, int, Sequence[str]]) -> tuple[Matrix, Matrix]:
    """The log of each order's runs to the target over the random order's, and each order's log gaps."""
    name, scheme, run, runs, orders = job
    problem = PROBLEMS[f"thesis-{name}"]
    low, high = np.array([(each["low"], each["high"]) for each in problem.space.values()]).T
    start = qmc.scale(qmc.LatinHypercube(len(low), rng=0).random(runs), low, high)[run]
    budget = RUNS_PER_PARAMETER * len(low)
    paths = [
        answers(
            problem,
            range(1, budget + 1),
            method="direct-search",
            options=PATTERN_SEARCH | fixed(1) | SCHEMES[scheme] | {"order": order},
            start=dict(zip(problem.space, start.tolist(), strict=True)),
            seed=run,
        )
        for order in orders
    ]
    gaps = np.maximum(
        [[problem.truth(params) - problem.optimum for params in path] for path in paths], CLOSE_ENOUGH
    )
    needed = 1 + np.argmax(gaps <= 1.01 * gaps[:, -1].max(), axis=1)
    stride = budget // PLOTTED_POINTS
    return np.log(needed[1:] / needed[0]), np.log10(gaps[:, stride - 1 :: stride])


def measure(runs: int, processes: int, orders: Sequence[str] = ORDERS) -> Results:
    jobs = list(itertools.product(NAMES, SCHEMES, range(runs), [runs], [orders]))
    ratios, curves = (
        np.reshape(part, (len(NAMES), len(SCHEMES), runs, *part[0].shape))
        for part in zip(*run_all(race, jobs, processes), strict=True)
    )
    groups = {name: ratios[index] for index, name in enumerate(NAMES)}
    groups |= {scheme: ratios[:, index] for index, scheme in enumerate(SCHEMES)} | {"all": ratios}
    return {
        "log_ratios": {
            label: summarise(group.reshape(-1, len(orders) - 1)) for label, group in groups.items()
        },
        "log_gaps": dict(zip(NAMES, curves[:, :2].mean(axis=2).round(2).tolist(), strict=True)),
    }


def report(results: Results, orders: Sequence[str] = ORDERS) -> str:
    def savings(logs: Results) -> list[str]:
        shares = np.exp(logs["mean"])
        return [
            f"{round(100 * (1 - s))} ({100 * s * e:.0f})" for s, e in zip(shares, logs["error"], strict=True)
        ]

    groups = results["log_ratios"]
    return table(["% of runs saved", *groups], zip(orders[1:], *map(savings, groups.values()), strict=True))


def plot(results: Results) -> Figure:
    figure, all_axes = panels(len(NAMES))
    spent = np.arange(1, PLOTTED_POINTS + 1) * RUNS_PER_PARAMETER / PLOTTED_POINTS
    for axes, (name, by_scheme) in zip(all_axes, results["log_gaps"].items(), strict=True):
        for scheme, style, curves in zip(("GPS", "MADS"), ("-", "--"), by_scheme, strict=True):
            for order, color, curve in zip(ORDERS, ("black", "C0", "C1", "C2"), curves, strict=True):
                axes.plot(spent, curve, style, color=color, label=f"{scheme}, {order}")
        axes.set(title=name, xlabel="runs per parameter", ylabel="mean of log₁₀ gap")
    figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


EXPERIMENTS = (
    Experiment("local-models", "The runs that local models save", 5, measure, report, plot),
    Experiment(
        "fixed-order",
        "The fixed order against the random one",
        5,
        partial(measure, orders=PLAIN_ORDERS),
        partial(report, orders=PLAIN_ORDERS),
    ),
)
