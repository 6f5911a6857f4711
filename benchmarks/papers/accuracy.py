"""The runs needed to come within a distance of the optimum: Tables 3.1 and 4.3 of Ma's thesis."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from benchmarks.papers.experiment import Experiment, Results, table
from benchmarks.papers.thesis import ACCURACY, PROBABILITIES, Job, approach, fixed, offsets
from benchmarks.parallel import run_all

ORDERS = ("fixed", "random")
ACCURACIES = (1e-1, 1e-2, 1e-3, 1e-4)
MOST_RUNS = 20_000
# Table 4.2's schemes, ε = c / N^p: c and p, then Table 4.3's mean runs to each accuracy.
SCHEMES = {
    "4/√N": (4, 0.5, (1540, 2853, 6058, 10177)),
    "5/√N": (5, 0.5, (1192, 2522, 5011, 8718)),
    "8/N": (8, 1, (3769, 20189, 34282, 78064)),
    "10/N": (10, 1, (1810, 15670, 29606, 63547)),
}
# The power of N by which the tolerance falls. The published runs double for each tenfold gain in
# accuracy, as N does in one stage, which suggests the second.
DECAYS = {"halved each stage, as printed": 1, "cut to a tenth each stage": math.log2(10)}


def runs_to_reach(job: tuple[Job, Sequence[float]]) -> list[int | None]:
    """For each accuracy, the first of the job's budgets at which the answer is that close, if any is."""
    search, accuracies = job
    needed: list[int | None] = []
    for budget, distance in zip(search.budgets, approach(search), strict=True):
        needed += [budget for accuracy in accuracies[len(needed) :] if distance < accuracy]
        if len(needed) == len(accuracies):
            break
    return needed + [None] * (len(accuracies) - len(needed))


def typical(needed: Sequence[int | None]) -> str:
    """The median, which unlike the mean is known even if some searches never arrive."""
    median = np.median([math.inf if runs is None else runs for runs in needed])
    return f"{median:,.0f}" if math.isfinite(median) else "–"


def measure_one_sample(runs: int, processes: int) -> Results:
    budgets = range(5, 501, 5)
    jobs = [
        (
            Job(name, "direct-search", fixed(5, smoothing=3) | {"order": order}, (2, 2), budgets, run),
            [ACCURACY],
        )
        for name, order, run in itertools.product(PROBABILITIES, ORDERS, range(runs))
    ]
    found = iter(run_all(runs_to_reach, jobs, processes))
    return {
        name: {order: [next(found)[0] for _ in range(runs)] for order in ORDERS} for name in PROBABILITIES
    }


def report_one_sample(results: Results) -> str:
    def cell(needed: Sequence[int | None]) -> str:
        arrived = [runs for runs in needed if runs is not None]
        return f"{len(arrived)} of {len(needed)} arrive, in {typical(arrived or [None])} runs"

    rows = [[name, *(cell(results[name][order]) for order in ORDERS)] for name in PROBABILITIES]
    return table(["published: 60 runs", *(f"{order} order" for order in ORDERS)], rows)


def measure_schemes(runs: int, processes: int) -> Results:
    budgets = np.unique(np.geomspace(5, MOST_RUNS, 400).round().astype(int)).tolist()  # 2 % apart
    jobs = []
    for decay, (constant, power, _) in itertools.product(DECAYS.values(), SCHEMES.values()):
        options = {"samples": 5, "tolerance": 5, "tolerance_decay": decay}
        options |= {"smoothing": constant / 5**power, "smoothing_decay": power}
        jobs += [
            (Job("thesis-prob2", "retrospective", options, start, budgets, run), ACCURACIES)
            for run, start in enumerate(offsets(5, runs).tolist())
        ]
    found = iter(run_all(runs_to_reach, jobs, processes))
    return {label: {scheme: [next(found) for _ in range(runs)] for scheme in SCHEMES} for label in DECAYS}


def report_schemes(results: Results) -> str:
    rows = [
        ["*published*", *("*" + "; ".join(f"{n:,}" for n in each) + "*" for *_, each in SCHEMES.values())]
    ]
    rows += [
        [label, *("; ".join(map(typical, zip(*results[label][scheme], strict=True))) for scheme in SCHEMES)]
        for label in DECAYS
    ]
    return table(["tolerance", *(f"ε = {scheme}" for scheme in SCHEMES)], rows)


EXPERIMENTS = (
    Experiment("one-sample", "Smoothing five seeds: Table 3.1", 100, measure_one_sample, report_one_sample),
    Experiment(
        "schemes", "How fast the smoothing should fall: Table 4.3", 15, measure_schemes, report_schemes
    ),
)
