"""The experiments of the SPAS slides (Figure 3 and Table 4) and the SOPS paper (Figure 1).

The slides give no settings. "As printed" is their algorithm with none of our departures, and with the
settings that the same authors give for SOPS. Two more experiments change one thing at a time, to find
why the published figures differ from ours.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from app.problems import PROBLEMS
from benchmarks.papers.experiment import (
    Experiment,
    Results,
    draw_curves,
    panels,
    summarise,
    table,
    true_values,
)
from benchmarks.parallel import run_all

Contenders = dict[str, tuple[str, dict[str, Any]]]
"""By label, a method and its options."""

CASES = [f"inventory-{number}" for number in range(1, 5)]
TABLE_4 = {
    "SPAS": ["40.47 (0.16)", "103.94 (0.24)", "750.83 (2.12)", "1499.01 (5.84)"],
    "PAS": ["98.12 (22.90)", "147.47 (18.85)", "756.51 (4.32)", "1498.68 (5.74)"],
    "SPSA": ["422.29 (36.09)", "426.78 (36.14)", "841.29 (10.25)", "1664.13 (63.44)"],
    "STRONG": ["636.50 (61.03)", "585.47 (66.83)", "941.59 (29.52)", "2476.70 (322.37)"],
}
# From the SOPS paper's Tables 1 and 2: a for the balls, then SPSA's a and A.
FUNCTIONS = {
    "sops-goldstein-price": (0.2, 1, 5000),
    "sops-schwefel": (20, 10, 1),
    "sops-rastrigin": (0.4, 1, 1000),
    "sops-trigonometric": (1, 1, 1000),
}
AS_PRINTED = {"units": "natural", "delta": 0.1, "shrinkage": 0.5, "batch": 4, "averaging": False}
CHECKPOINTS = 20


def as_printed(name: str, label: str = "as printed", **changes: Any) -> Contenders:
    """The first radius is 5 % of the shortest side, as the SOPS paper advises."""
    side = min(each["high"] - each["low"] for each in PROBLEMS[name].space.values())
    options = AS_PRINTED | {"radius": side / 20} | changes
    return {f"SPAS, {label}": ("spas", options | {"tail": False}), f"PAS, {label}": ("pas", options)}


def slides(name: str) -> Contenders:
    rivals: Contenders = {"SPSA": ("spsa", {"common_seeds": False}), "STRONG": ("strong", {})}
    return {"SPAS": ("spas", {}), "PAS": ("pas", {})} | rivals | as_printed(name)


def slides_changed(name: str) -> Contenders:
    unscaled = {"units": "natural", "common_seeds": False, "gain": 1, "perturbation": 1}
    printed = as_printed(name)["SPAS, as printed"][1]
    return as_printed(name, "as printed, a = 5", radius=5) | {
        "SPAS, as printed, linear tail": ("spas", printed | {"tail": True}),
        "SPAS, as printed, linear tail, a = 5": ("spas", printed | {"tail": True, "radius": 5}),
        "SPAS, kriging": ("spas", {"surrogate": "kriging"}),
        "SPSA, a = c = 1": ("spsa", unscaled),
        "STRONG, first radius 2": ("strong", {"units": "natural", "radius": 2}),
    }


def slides_functions(name: str) -> Contenders:
    return slides(name) | {"SPAS, radius 0.05": ("spas", {"radius": 0.05})}


def sops_and_sop(name: str, label: str = "", **changes: Any) -> Contenders:
    balls = AS_PRINTED | {"radius": FUNCTIONS[name][0]} | changes
    return {f"SOPS{label}": ("sops", balls | {"tail": False, "reach": None}), f"SOP{label}": ("sop", balls)}


def sops_paper(name: str) -> Contenders:
    _, gain, offset = FUNCTIONS[name]
    gains = {"gain": gain, "gain_offset": offset, "gain_decay": 1}
    perturbations = {"perturbation": 1, "perturbation_offset": 50_000, "perturbation_decay": 0.25}
    return sops_and_sop(name) | {
        "SPSA": ("spsa", gains | perturbations | {"units": "natural", "common_seeds": False}),
        "SOPS, defaults": ("sops", {}),
    }


def sops_paper_changed(name: str) -> Contenders:
    printed = sops_and_sop(name)
    return (
        printed
        | {"SOPS, reach 0.5": ("sops", printed["SOPS"][1] | {"reach": 0.5})}
        | sops_and_sop(name, ", batches of 40", batch=40)
        | as_printed(name, "the same with memory", radius=FUNCTIONS[name][0])
    )


def trace(job: tuple[str, list[int], str, dict[str, Any], int]) -> list[float]:
    name, checkpoints, method, options, seed = job
    return true_values(PROBLEMS[name], checkpoints, method=method, options=options, seed=seed)


@dataclass(frozen=True)
class Contest:
    """Each contender on each problem, for `budget` runs or else the problem's own."""

    problems: Sequence[str]
    contenders: Callable[[str], Contenders]
    budget: int | None = None
    published: Mapping[str, Sequence[str]] = field(default_factory=dict)
    digits: int = 2

    def checkpoints(self, name: str) -> list[int]:
        budget = self.budget or PROBLEMS[name].budget
        return [budget * step // CHECKPOINTS for step in range(1, CHECKPOINTS + 1)]

    def measure(self, runs: int, processes: int) -> Results:
        jobs = [
            (name, self.checkpoints(name), *each, seed)
            for name in self.problems
            for each in self.contenders(name).values()
            for seed in range(runs)
        ]
        traces = iter(run_all(trace, jobs, processes))
        return {
            name: {label: summarise([next(traces) for _ in range(runs)]) for label in self.contenders(name)}
            for name in self.problems
        }

    def report(self, results: Results) -> str:
        def cell(curve: Results) -> str:
            return f"{curve['mean'][-1]:.{self.digits}f} ({curve['error'][-1]:.{self.digits}f})"

        rows = [["optimum", *(f"{PROBLEMS[name].optimum:.{self.digits}f}" for name in self.problems)]]
        for label in self.contenders(self.problems[0]):
            if label in self.published:
                rows.append([f"*{label}, published*", *(f"*{each}*" for each in self.published[label])])
            rows.append([label, *(cell(results[name][label]) for name in self.problems)])
        return table(["", *(f"{name}, {self.checkpoints(name)[-1]} runs" for name in self.problems)], rows)

    def plot(self, results: Results) -> Figure:
        figure, axes = panels(len(self.problems))
        for each, name in zip(axes, self.problems, strict=True):
            gaps = {
                label: curve | {"mean": np.array(curve["mean"]) - PROBLEMS[name].optimum}
                for label, curve in results[name].items()
            }
            draw_curves(each, self.checkpoints(name), gaps)
            lowest = min(gap["mean"].min() for gap in gaps.values())
            each.set(title=name, ylabel="true value above the optimum", yscale="log")
            each.set_ylim(bottom=lowest / 1.5)
        figure.legend(
            *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
        )
        return figure

    def experiment(self, name: str, summary: str, runs: int, plotted: bool = True) -> Experiment:
        return Experiment(name, summary, runs, self.measure, self.report, self.plot if plotted else None)


EXPERIMENTS = (
    Contest(CASES, slides, published=TABLE_4).experiment(
        "spas-inventory", "SPAS, PAS, SPSA and STRONG on the four inventory cases", 30
    ),
    Contest(["spas-styblinski-tang", "spas-griewank"], slides_functions).experiment(
        "spas-functions", "The same on the slides' two test functions", 10
    ),
    Contest(CASES[:2], slides_changed).experiment(
        "spas-causes", "The same with one setting changed at a time", 30, plotted=False
    ),
    Contest(list(FUNCTIONS), sops_paper, digits=0).experiment(
        "sops-functions", "SOPS against SOP and SPSA on four noisy functions", 30
    ),
    Contest(list(FUNCTIONS), sops_paper_changed, budget=600, digits=0).experiment(
        "sops-causes", "SOPS and SOP with one setting changed at a time", 6, plotted=False
    ),
)
