"""python -m tests.server.stored.record: keep a database with a half-finished session of every method.

The file is named after its schema's revision. Once a release is out, its file is never recorded again:
every later release has to open it and go on.
"""

import contextlib
import lzma
import sqlite3
import tempfile
from pathlib import Path

from tests.server.support import SPACE, answer, expire, result_of, serving

BUDGET = 40
MIXED = {
    "trucks": {"type": "int", "low": 2, "high": 8},
    "policy": {"type": "categorical", "choices": ["a", 3, None]},
}
GRID = {name: {"type": "int", "low": 0, "high": 2} for name in SPACE}
NEEDED = {"select": {"space": GRID, "options": {"tolerance": 0.05}}}
AIMS = {
    "front": {"objectives": [{"metric": "cost"}, {"metric": "fill", "direction": "maximize"}]},
    "quantile": {"objective": "quantile", "tail": 0.8},
}


def measure(trial):
    numbers = {name: trial["params"][name] for name in SPACE}
    metrics = {"fill": 0.5 + numbers["x"] / 10, "cost": numbers["x"] + numbers["y"] ** 2}
    return result_of(trial | {"params": numbers}) | {"metrics": metrics}


def half_finish(session):
    """Leave it with every kind of trial, and with runs in both lanes of its queue."""
    for _ in range(BUDGET // 2):
        answer(session.post("tell", **measure(session.ask(worker="first")[0])))
    [failed] = session.ask()
    answer(session.post("tell", trial=failed["id"], error="the solver diverged"))
    expire(session, *session.ask())
    [running] = session.ask(key="an ask")
    answer(session.post("enqueue", params=running["params"]))
    observed = {"params": failed["params"], "value": 30.0, "metrics": {"fill": 0.5, "cost": 30.0}}
    answer(session.post("observations", observations=[observed]))
    answer(session.get("best"))


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "stored.db")
        with serving(str(path)) as api:
            for method in answer(api.get("/v1/methods"))["methods"]:
                name = method["name"]
                half_finish(api.create(name=name, method=name, budget=BUDGET, **NEEDED.get(name, {})))
            for name, fields in AIMS.items():
                half_finish(api.create(name=name, method="auto", budget=BUDGET, **fields))
            half_finish(revised := api.create(name="revised", budget=BUDGET, tags=["old"]))
            answer(revised.post("retract", trials=[2, 5], reason="the wrong input file"))
            points = [{"x": 1, "y": 1}, {"x": 2, "y": 1}]
            revised.post("comparisons", points=points, runs=4).raise_for_status()
            answer(revised.post("tell", results=list(map(measure, revised.ask(3)))))
            answer(revised.get("best"))
            everything = {
                "space": SPACE | MIXED,
                "constraints": ["x + y <= trucks"],
                "outcome_constraints": [{"metric": "fill", "at_least": 0.4}],
                "start": {"x": 0, "y": 0, "trucks": 4, "policy": None},
            }
            half_finish(api.create(name="everything", method="auto", budget=BUDGET, **everything))
        with contextlib.closing(sqlite3.connect(path)) as connection:
            connection.executescript("PRAGMA journal_mode = DELETE; VACUUM")
            [revision] = connection.execute("SELECT version_num FROM alembic_version").fetchone()
        target = Path(__file__).with_name(f"{revision}.sqlite.xz")
        target.write_bytes(lzma.compress(path.read_bytes()))
    print(f"{target.name}: {target.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
