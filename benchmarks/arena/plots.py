"""How the answer improves with the runs, beside where each peer ended."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchmarks.arena.farm import CHECKPOINTS
from benchmarks.arena.scoring import RECORDS, Standing


def convergence(results: dict[str, list[dict[str, Any]]], path: Path) -> None:
    rows = len(results) // 4 + 1
    figure = Figure(figsize=(12, 2.5 * rows), layout="constrained")
    *panels, key = figure.subplots(rows, 4).ravel()
    shares = 100 * np.array([*CHECKPOINTS, 1])
    for panel, (name, runs) in zip(panels, results.items(), strict=False):
        standing = Standing.of(name, [run["truth"] for run in runs])
        floor = min(standing.peers.values()) / 300
        gaps = np.maximum(np.array([run["curve"] for run in runs]) - RECORDS[name]["optimum"], floor)
        low, median, high = np.quantile(gaps, [0.25, 0.5, 0.75], axis=0)
        panel.fill_between(shares, low, high, alpha=0.2, linewidth=0, label="auto: middle half of the runs")
        panel.semilogy(shares, median, marker=".", label="auto: median")
        panel.axhline(
            standing.peers[standing.leader], color="C1", linestyle="--", label="the best peer, at the end"
        )
        panel.plot(
            [103] * len(standing.peers),
            [*standing.peers.values()],
            "_",
            color="0.3",
            label="each peer, at the end",
        )
        panel.set_title(f"{name} (against {standing.leader})", fontsize=9)
        panel.tick_params(labelsize=8, which="both")
    for panel in (*panels[len(results) :], key):
        panel.set_axis_off()
    key.legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    figure.supxlabel("share of the budget spent, %")
    figure.supylabel("true objective of the answer, above the optimum")
    figure.savefig(path, dpi=80)
