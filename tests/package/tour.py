"""Uses every part of the client once. test_oldest_python.py runs it where only the client is installed."""

import asyncio
import importlib
import json
import pickle
import pkgutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import shrinkball

import client


def bowl(trial):
    return {"value": trial.params["x"] ** 2, "metrics": {"size": abs(trial.params["x"])}}


def command(*words):
    script = Path(sys.executable).with_name("shrinkball")
    return subprocess.run([script, *words], check=True, stdout=subprocess.PIPE, text=True).stdout


async def awaited(session_id):
    async def slowly(trial):
        await asyncio.sleep(0.01)
        return bowl(trial)

    async with shrinkball.AsyncSession(id=session_id) as session:
        await session.optimize(slowly, workers=3, max_trials=4)


def main():
    for module in pkgutil.walk_packages(client.__path__, "client."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)

    space = {"x": shrinkball.Float(-1, 1), "rule": shrinkball.Categorical(["a", "b"], ordered=True)}
    session = shrinkball.Session(space=space, budget=14, method="random")
    asyncio.run(awaited(session.id))
    with ProcessPoolExecutor(2) as pool:
        session.optimize(bowl, executor=pool, max_trials=4)
    for trial in pickle.loads(pickle.dumps(session)):
        session.tell(trial, bowl(trial))
    assert session.best().interval and all(row["finished_at"].tzinfo for row in session.trials())
    session.export_csv("trials.csv")

    Path("a.toml").write_text('method = "random"\nspace.x = { type = "float", low = -1, high = 1 }')
    Path("a.yaml").write_text("method: random\nspace: {x: {type: int, low: 0, high: 9}}")
    for file in ("a.toml", "a.yaml"):
        created = json.loads(command("create", file, "--budget", "3", "--json"))["id"]
        assert "recommended" in command("work", created, "--jobs", "2", "--", "echo", "{x}")
    assert command("trials", created).count("completed") == 3
    print(command("--version"), sys.version_info[:2])


if __name__ == "__main__":
    main()
