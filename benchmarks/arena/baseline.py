"""The default method's stored results, and whether new ones fall short of them by more than chance."""

from __future__ import annotations

import json

import numpy as np

from benchmarks.arena.scoring import RESULTS, Standing

PATH = RESULTS / "baseline.json"
ALARM = 3.0  # standard errors: about one false alarm in 150 checks of all five families


def record(truths: dict[str, list[float]]) -> None:
    stored = json.loads(PATH.read_text()) if PATH.exists() else {}
    stored |= {name: [float(f"{truth:.9g}") for truth in runs] for name, runs in truths.items()}
    lines = (f" {json.dumps(name)}: {json.dumps(runs)}" for name, runs in stored.items())
    PATH.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def change(truths: dict[str, list[float]]) -> tuple[float, bool]:
    """How many times larger the gaps have become, over all these runs, and whether that is a regression.

    A session is chaotic, so any change gives other runs. They are compared as two samples of each problem.
    """
    stored, shifts, variances = json.loads(PATH.read_text()), [], []
    for name, runs in truths.items():
        before, after = (
            np.log([Standing.of(name, [truth]).ratio for truth in each]) for each in (stored[name], runs)
        )
        shifts.append(after.mean() - before.mean())
        variances.append(before.var(ddof=1) * (1 / len(before) + 1 / len(after)))
    return float(np.exp(np.mean(shifts))), bool(sum(shifts) > ALARM * sum(variances) ** 0.5 + 1e-3)
