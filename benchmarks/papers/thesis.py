"""Smoothing and growing samples: Figure 3.10 and Tables 4.1 and 4.5 of Ma's thesis (2013)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import qmc

from app.engine.common.arrays import Matrix
from app.problems import PROBLEMS
from benchmarks.papers.bare import answers
from benchmarks.papers.experiment import Experiment, Results, panels, summarise, table
from benchmarks.parallel import run_all

# The thesis leaves these to MATLAB's patternsearch, and does not print them.
PATTERN_SEARCH = {"units": "natural", "mesh": 1, "order": "fixed"}
PROBABILITIES = ("thesis-prob1", "thesis-prob2")
ACCURACY = 0.01
SAMPLES, WIDTHS = (5, 10, 50), (0, 0.5, 1, 2, 3, 4, 5)


class Job(NamedTuple):
    problem: str
    method: str
    options: dict[str, Any]
    start: Sequence[float]
    budgets: Sequence[int]
    seed: int
    heeds_seeds: bool = True


def approach(job: Job) -> Iterator[float]:
    """How far the answer is from the optimum, after each budget."""
    problem = PROBLEMS[job.problem]
    if not job.heeds_seeds:
        simulator, own = problem.simulator, np.random.default_rng(job.seed)
        problem = replace(problem, simulator=lambda x, _: simulator(x, own))
    found = answers(
        problem,
        job.budgets,
        method=job.method,
        options=PATTERN_SEARCH | job.options,
        start=dict(zip(problem.space, job.start, strict=True)),
        seed=job.seed,
    )
    return (math.dist([*params.values()], problem.minimiser) for params in found)


def distances(job: Job) -> list[float]:
    return list(approach(job))


def offsets(reach: float, runs: int) -> Matrix:
    """Of the starts from the optimum."""
    return reach * (2 * qmc.LatinHypercube(2, rng=0).random(runs) - 1)


def count_failures(runs: int, processes: int) -> Results:
    jobs = [
        Job(
            name,
            "direct-search",
            {"samples": n, "smoothing": width, "tolerance": ACCURACY},
            (2, 2),
            [10**6],
            run,
        )
        for name, n, width, run in itertools.product(PROBABILITIES, SAMPLES, WIDTHS, range(runs))
    ]
    missed = np.reshape(run_all(distances, jobs, processes), (2, len(SAMPLES), len(WIDTHS), runs)) > ACCURACY
    return {"failures": dict(zip(PROBABILITIES, missed.sum(axis=-1).tolist(), strict=True))}


def report_failures(results: Results) -> str:
    rows = [
        [name, n, *counts]
        for name, by_size in results["failures"].items()
        for n, counts in zip(SAMPLES, by_size, strict=True)
    ]
    return table(["problem", "N", *(f"ε = {width}" for width in WIDTHS)], rows)


def plot_failures(results: Results) -> Figure:
    figure, all_axes = panels(len(PROBABILITIES))
    for axes, (name, by_size) in zip(all_axes, results["failures"].items(), strict=True):
        for n, (unsmoothed, *counts) in zip(SAMPLES, by_size, strict=True):
            (line,) = axes.plot(WIDTHS[1:], counts, "o-", label=f"N = {n}")
            axes.axhline(unsmoothed, linestyle="--", color=line.get_color())
        axes.set(title=name, xlabel="ε (dashed: no smoothing)", ylabel=f"failures in {results['runs']} runs")
    all_axes[0].legend()
    return figure


class Row(NamedTuple):
    """Starts lie within `reach` of the optimum in each coordinate. `options` add to every column's."""

    problem: str
    reach: float
    options: dict[str, Any] = {}
    heeds_seeds: bool = True


class Table(NamedTuple):
    """A column has a method, its options, and the thesis' mean distance after each budget."""

    rows: dict[str, Row]
    budgets: Sequence[int]
    columns: dict[str, tuple[str, dict[str, Any], Sequence[float]]]

    def measure(self, runs: int, processes: int) -> Results:
        jobs = [
            Job(name, method, options | more, start.tolist(), self.budgets, run, heeds_seeds)
            for name, reach, more, heeds_seeds in self.rows.values()
            for method, options, _ in self.columns.values()
            for run, start in enumerate(PROBLEMS[name].minimiser + offsets(reach, runs))
        ]
        shape = len(self.rows), len(self.columns), runs, len(self.budgets)
        found = np.reshape(run_all(distances, jobs, processes), shape).transpose(0, 2, 1, 3)
        return {label: summarise(each) for label, each in zip(self.rows, found, strict=True)}

    def report(self, results: Results) -> str:
        def cell(means: Sequence[float], errors: Sequence[float]) -> str:
            return " → ".join(f"{mean:.2f} ({error:.2f})" for mean, error in zip(means, errors, strict=True))

        printed = [
            "*" + " → ".join(f"{mean:.2f}" for mean in means) + "*" for *_, means in self.columns.values()
        ]
        rows = [[label, *map(cell, results[label]["mean"], results[label]["error"])] for label in self.rows]
        heading = " → ".join(f"{budget:,}" for budget in self.budgets) + " runs"
        return table([heading, *self.columns], [["*published*", *printed], *rows])


def fixed(samples: int, **more: float) -> dict[str, Any]:
    return {"samples": samples, "tolerance": 1e-6} | more


TABLE_4_1 = Table(
    rows={
        "noisy-rosenbrock": Row("thesis-noisy-rosenbrock", 1),
        "the same, the simulator ignoring its seed": Row("thesis-noisy-rosenbrock", 1, heeds_seeds=False),
    },
    budgets=(1000, 10_000),
    columns={
        "RA-DS": ("retrospective", {"samples": 5, "tolerance": 0.01 / 5**0.5}, (0.5863, 0.3342)),
        "N = 10": ("direct-search", fixed(10), (0.6886, 0.5893)),
        "N = 20": ("direct-search", fixed(20), (0.7287, 0.6416)),
        "N = 50": ("direct-search", fixed(50), (0.7202, 0.7160)),
    },
)
TABLE_4_5 = Table(
    rows={
        "prob1": Row("thesis-prob1", 5),
        "prob2": Row("thesis-prob2", 5),
        "prob2, Δ capped at 1": Row("thesis-prob2", 5, {"max_mesh": 1}),
        "prob2, Δ not capped": Row("thesis-prob2", 5, {"max_mesh": 1e100}),
        "prob2, starts within 2.5": Row("thesis-prob2", 2.5),
    },
    budgets=(600, 2000),
    columns={
        "RS-DS": ("retrospective", {"samples": 5, "tolerance": 1, "smoothing": 2}, (0.4004, 0.0939)),
        "N = 10, ε = 2": ("direct-search", fixed(10, smoothing=2), (0.5006, 0.4997)),
        "N = 20, ε = 1": ("direct-search", fixed(20, smoothing=1), (0.6977, 0.6621)),
    },
)

EXPERIMENTS = (
    Experiment(
        "smoothing",
        "Failures with and without smoothing",
        30,
        count_failures,
        report_failures,
        plot_failures,
    ),
    Experiment("ra-ds", "RA-DS against fixed samples: Table 4.1", 20, TABLE_4_1.measure, TABLE_4_1.report),
    Experiment("rs-ds", "RS-DS against fixed samples: Table 4.5", 60, TABLE_4_5.measure, TABLE_4_5.report),
)
