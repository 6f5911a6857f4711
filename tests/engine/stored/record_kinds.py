"""python -m tests.engine.stored.record_kinds: keep a half-finished `Optimizer` for each kind of state.

The file is named after the format's version. Once a release is out, its file is never recorded again.
"""

import json
import lzma
import random
from pathlib import Path

from app.engine import Optimizer
from app.engine.common import codec

LINE = {"type": "float", "low": -5, "high": 5}
PLANE = {"x": LINE, "y": LINE}
GRID = {name: {"type": "categorical", "choices": [-1, 0, 1, 2]} for name in "xy"}

# Each with the number of runs after which it is saved. The first five are named after `auto`'s moves.
KINDS = {
    "opening": ({"space": PLANE, "budget": 60}, 3),
    "survey": ({"space": PLANE, "budget": 60}, 22),
    "descent": ({"space": PLANE | {"z": LINE}, "budget": 300}, 60),
    "finish": ({"space": PLANE, "budget": 100}, 45),
    "census": ({"space": GRID, "budget": 200}, 30),
    "select": ({"space": GRID, "method": "select", "options": {"tolerance": 0.05}}, 60),
    "front": ({"space": PLANE, "budget": 80, "objectives": [{"metric": "cost"}, {"metric": "delay"}]}, 30),
    "quantile": ({"space": PLANE, "budget": 400, "objective": "quantile", "tail": 0.9}, 80),
    "comparison": ({"space": PLANE, "budget": 60, "method": "random"}, 10),
    "retraction": ({"space": PLANE, "budget": 60, "method": "cmaes"}, 20),
}


def work(kind, optimizer, runs):
    for _ in range(runs):
        [trial] = optimizer.ask()
        noise = 0 if kind == "finish" else random.Random(f"{trial.seed} {trial.params}").gauss(0, 0.5)
        cost, delay = (sum((x - best) ** 2 for x in trial.params.values()) + noise for best in (1, -1))
        optimizer.tell(trial, None if kind == "front" else cost, metrics={"cost": cost, "delay": delay})


def main():
    saved = {}
    for kind, (definition, runs) in KINDS.items():
        work(kind, optimizer := Optimizer(definition | {"seed": 1}), runs)
        if kind == "comparison":
            optimizer.compare([{"x": 1, "y": 1}, {"x": 1.1, "y": 1}], tolerance=0.05, budget=500)
            work(kind, optimizer, 25)
        if kind == "retraction":
            optimizer.retract([2, 5], reason="the wrong input file")
            work(kind, optimizer, 3)
        saved[kind] = optimizer.save()
        if kind in list(KINDS)[:5]:
            assert f'"move": "{kind}"' in json.dumps(saved[kind]), f"`auto` was not saved in its {kind}"
    target = Path(__file__).with_name(f"{codec.VERSION}-kinds.xz")
    target.write_bytes(lzma.compress(json.dumps(saved).encode()))
    print(f"{target.name}: {target.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
