"""Draws the two pictures of docs/objectives.md, and prints the figures that it quotes. Needs `cc`.

python -m benchmarks.objectives.pictures
"""

from __future__ import annotations

import json
import random
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import yaml

from app.engine import Optimizer, Trial
from app.engine.estimators.tail import Tail
from app.problems.inventory import Warehouse

DOCS = Path(__file__).parents[2] / "docs"
BLUE, ORANGE, GREY = "#2a6fb0", "#d9741a", "#a8adb3"


def solved(definition: dict[str, Any], simulate: Callable[[Trial], dict[str, Any]]) -> Optimizer:
    optimizer = Optimizer(definition)
    while not optimizer.finished:
        for trial in optimizer.ask():
            optimizer.tell(trial, **simulate(trial))
    return optimizer


def draw_front(axes: plt.Axes, program: Path) -> None:
    def simulate(trial: Trial) -> dict[str, Any]:
        return json.loads(subprocess.check_output([program, *map(str, [*trial.params.values(), trial.seed])]))

    optimizer = solved(yaml.safe_load((DOCS / "examples/trade_off.yaml").read_text()), simulate)
    runs = np.array([[trial.value, trial.metrics["in_stock"]] for trial in optimizer.trials()])
    axes.scatter(*runs.T, s=12, color=GREY, label="single runs")
    for knee, colour, label in ((False, BLUE, "the front, with 95 % intervals"), (True, ORANGE, "its knee")):
        points = [point for point in optimizer.front().points if point.knee == knee]
        x, y = (
            np.array([[each.metrics[name].estimate, *each.metrics[name].interval] for each in points]).T
            for name in ("value", "in_stock")
        )
        errors = {"xerr": abs(x[1:] - x[0]), "yerr": abs(y[1:] - y[0]), "elinewidth": 0.5 + knee}
        axes.errorbar(x[0], y[0], **errors, fmt="o", markersize=4 + 3 * knee, color=colour, label=label)
    axes.set(xlim=(95, 200), ylim=(0.8, 1.02), xlabel="cost per period", ylabel="share of periods in stock")
    axes.legend(loc="lower right", frameon=False)
    print("knee:", optimizer.best().params, optimizer.best().metrics)


def draw_tail(axes: plt.Axes) -> None:
    shop = Warehouse(demand=20, penalty=100, order_charge=100)

    def year(reorder_at: float, extra: float, seed: int) -> float:
        rng, top = random.Random(seed), reorder_at + extra
        return shop.run_from(top, reorder_at, top, np.array([rng.expovariate(1 / 20) for _ in range(50)]))

    space = {name: {"type": "float", "low": 0, "high": 200} for name in ("reorder_at", "extra")}
    definition = {"space": space, "objective": "cvar", "tail": 0.95, "budget": 1500, "seed": 1}
    best = solved(definition, lambda trial: {"value": year(**trial.params, seed=trial.seed)}).best()
    print("answer:", best.params, best.estimate, best.interval)
    low, top = shop.best_policy()
    usual = {"reorder_at": low, "extra": top - low}
    for params, colour, name in ((usual, GREY, "best on average"), (best.params, BLUE, "the answer")):
        costs = np.array([year(**params, seed=seed) for seed in range(20_000)])
        cvar = Tail("cvar", 0.95).of(costs)
        label = f"{name}, reordering at {params['reorder_at']:.0f}: mean {costs.mean():.0f}, CVaR {cvar:.0f}"
        axes.hist(costs, np.arange(90, 330, 2), density=True, color=colour, alpha=0.6, label=label)
        axes.axvline(cvar, color=colour, linestyle="--", ymax=0.7)
        print(label)
    axes.set(xlabel="a year's cost per week; a dashed line is the mean of the worst 5 %", yticks=[])
    axes.margins(y=0.25)
    axes.legend(loc="upper right", frameon=False)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "inventory"
        subprocess.run(["cc", "-O2", "-o", program, DOCS / "examples/inventory.c", "-lm"], check=True)
        for name, draw in (("front", lambda axes: draw_front(axes, program)), ("tail", draw_tail)):
            figure, axes = plt.subplots(figsize=(7, 3.6), layout="constrained")
            axes.spines[["top", "right"]].set_visible(False)
            draw(axes)
            figure.savefig(DOCS / f"images/{name}.png", dpi=110)


if __name__ == "__main__":
    main()
