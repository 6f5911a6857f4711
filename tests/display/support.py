"""Studies in this process, with known functions behind them."""

import html
import io
import re

import numpy as np

from app.engine import Optimizer

UNIT = {"type": "float", "low": 0, "high": 1}
MIXED = {
    "trucks": {"type": "int", "low": 2, "high": 41, "step": 2},
    "policy": {"type": "categorical", "choices": ["fifo", 3, "3", True, None]},
    "rate": {"type": "float", "low": 1e-4, "high": 1, "log": True},
    "batch": {"type": "int", "low": 1, "high": 500, "log": True},
    "share": {"type": "float", "low": 0.1, "high": 0.7, "step": 0.1},
    "fixed": {"type": "float", "low": 5, "high": 5},
}


def cube(names):
    return dict.fromkeys(names, UNIT)


def searched(simulate, space, runs, noise=0.0, seed=1, **definition):
    """`simulate(params)` gives a value, or a value and metrics. Its noise ignores the trial's seed."""
    optimizer = Optimizer({"space": space, "budget": runs, "method": "random", "seed": seed} | definition)
    rng = np.random.default_rng(seed)
    while trials := optimizer.ask(10):
        for trial in trials:
            found = simulate(trial.params)
            value, metrics = found if isinstance(found, tuple) else (found, None)
            optimizer.tell(trial, value + noise * rng.normal(), metrics=metrics)
    return optimizer


def words(optimizer):
    optimizer.report(file := io.BytesIO())
    page = re.sub(r"<(script|style)\b.*?</\1>", "", file.getvalue().decode(), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page.replace("<wbr>", ""))).split())


def traces(figure):
    return {trace.name: trace for trace in figure.data}


def caption(figure):
    return figure.layout.meta["caption"]
