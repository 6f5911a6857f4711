"""python -m tests.engine.stored.record: keep a half-finished `Optimizer`, as `save` gives it.

The file is named after the format's version. Once a release is out, its file is never recorded again.
"""

import json
import lzma
from pathlib import Path

from app.engine import Optimizer
from app.engine.common import codec
from tests.engine.support import PLANE, noisy_bowl


def main():
    optimizer = Optimizer({"space": PLANE, "budget": 80, "seed": 1, "start": {"x": -4, "y": 1}})
    optimizer.observe({"x": 0, "y": 5}, 5.2)
    for _ in range(40):
        [trial] = optimizer.ask()
        optimizer.tell(trial, noisy_bowl(trial))
    failed, *_running = optimizer.ask(3)
    optimizer.tell(failed, error="the solver diverged")
    optimizer.enqueue({"x": 1, "y": 7}, replications=2)
    target = Path(__file__).with_name(f"{codec.VERSION}.json.xz")
    target.write_bytes(lzma.compress(json.dumps(optimizer.save()).encode()))
    print(f"{target.name}: {target.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
