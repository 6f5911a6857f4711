import dataclasses
import json
import os
import pickle
import random
import signal
import socket
import subprocess
import sys
import threading
import uuid
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest
import shrinkball

from app.embedded.functions import read_space
from app.embedded.generators import Copies
from tests.harness import wait_until
from tests.harness.servers import ROOT

SPACE = {"x": (-5.0, 5.0)}
CHEAP = {"method": "random", "seed": 1, "progress": False}


@pytest.fixture
def ctrl_c():
    """A job that a shell put in the background ignores it, and so would that job's children."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def bowl(x, seed):
    return (x - 1) ** 2 + random.Random(seed).gauss(0, 0.1)


def test_one_call_finds_the_answer_and_shows_its_progress(capsys):
    def simulate(x, n, rule, seed):
        return -bowl(x, seed) - abs(n - 3) - (rule == "fifo")

    best = shrinkball.maximize(simulate, SPACE | {"n": (1, 9), "rule": ["fifo", "lifo"]}, budget=50, seed=1)
    assert isinstance(best, shrinkball.Best) and (best.basis, best.reason) == ("confirmed", "budget")
    assert best.interval[0] < best.estimate < best.interval[1] and best.estimate > -3
    assert len(best.study.trials()) == 50 and "50/50" in capsys.readouterr().err
    assert pickle.loads(pickle.dumps(best)) == best and json.dumps(dataclasses.asdict(best))


def test_the_short_way_to_write_a_space():
    short = {
        "a": (0, 1.5),
        "b": (np.int64(1), 9),
        "c": [1, 9],
        "d": range(10, 0, -3),
        "e": np.array([0.5, 2]),
        "f": (True, False),
        "g": "fixed",
        "h": shrinkball.Float(1, 9, log=True),
    }
    choices = shrinkball.Categorical
    assert list(read_space(short).values()) == [
        *(shrinkball.Float(0, 1.5), shrinkball.Int(1, 9), choices([1, 9]), shrinkball.Int(1, 10, step=3)),
        *(choices([0.5, 2.0]), choices([True, False]), choices(["fixed"]), short["h"]),
    ]


@pytest.mark.parametrize(
    ("simulate", "space", "arguments", "message"),
    [
        (bowl, [(0, 1)], {}, "must name its parameters"),
        (bowl, {"x": (0, 1, 2)}, {}, r"x: a range is \(low, high\)"),
        (bowl, {"x": (1.0, 0.0)}, {}, "space.x"),
        (bowl, {"y": (0, 1)}, {}, r"by name \(y\), but it takes \(x, seed\)"),
        (1.5, SPACE, {}, "the function to run"),
        (bowl, SPACE, {"budgte": 5}, "did you mean 'budget'"),
        (bowl, SPACE, {"workers": 0}, "at least 1"),
        (bowl, SPACE, {"url": "a", "database": "b"}, "not both"),
    ],
)
def test_a_mistake_is_named_before_any_run(simulate, space, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        shrinkball.minimize(simulate, space, **arguments)


@pytest.mark.parametrize(
    "simulate",
    [
        lambda x: (2, {"fill": np.float32(0.5), "worst": None, "waits": np.ones(3)}),
        lambda x, *, seed: {"value": 2, "metrics": {"fill": 0.5 * (seed > 0)}},
        lambda **params: {"value": 2 * len(params), "fill": 0.5, "note": "text"},
    ],
)
def test_the_ways_to_take_a_seed_and_return_metrics(simulate):
    best = shrinkball.minimize(simulate, SPACE, budget=4, **CHEAP)
    assert best.estimate == 2 and {name: each.estimate for name, each in best.metrics.items()} == {
        "fill": 0.5
    }


def test_a_function_that_never_works_raises_and_one_that_breaks_later_loses_nothing():
    with pytest.raises(shrinkball.Paused, match="ZeroDivisionError"):
        shrinkball.minimize(lambda x: x / 0, SPACE, budget=10, **CHEAP)
    licences = [1.0] * 5
    best = shrinkball.minimize(lambda x: licences.pop(), SPACE, budget=50, **CHEAP)
    assert (best.reason, best.estimate) == ("failures", 1)


@pytest.mark.parametrize("mishap", [sys.exit, lambda: 1e9], ids=["exits", "gives no metric"])
def test_a_mishap_in_one_run_fails_only_that_run(mishap):
    runs = iter(range(99))
    best = shrinkball.minimize(
        lambda x: mishap() if next(runs) == 2 else (x, {"fill": 1}),
        SPACE,
        budget=4,
        outcome_constraints=[{"metric": "fill", "at_least": 0.9}],
    )
    assert [trial.id for trial in best.study.trials() if trial.error] == [3] and best.reason == "budget"


def test_an_exit_on_a_signal_is_no_failure():
    before = signal.signal(signal.SIGUSR1, lambda *_: sys.exit(9))
    try:
        with pytest.raises(SystemExit):
            shrinkball.minimize(lambda x: signal.raise_signal(signal.SIGUSR1), SPACE, budget=4, **CHEAP)
    finally:
        signal.signal(signal.SIGUSR1, before)


def test_an_executor_that_breaks_loses_nothing():
    class Breaking(ThreadPoolExecutor):
        left = 3

        def submit(self, *arguments):
            if not self.left:
                raise BrokenExecutor
            self.left -= 1
            return super().submit(*arguments)

    with Breaking(1) as pool:
        best = shrinkball.minimize(bowl, SPACE, budget=9, executor=pool, **CHEAP)
    assert best.reason == "failures" and best.params


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState, random.Random])
def test_copies_of_a_generator_part_once_they_are_drawn_from(make):
    one, other, untouched = make(0), make(0), make(0)
    copies = Copies()
    first = one.random(), other.random()
    copies.part()
    assert one.random() != other.random() and (untouched.random(),) * 2 == first


@pytest.mark.parametrize("own_executor", [False, True])
def test_runs_go_at_once(own_executor):
    together = threading.Barrier(3, timeout=60)
    with ThreadPoolExecutor(3) as pool:
        how = {"executor": pool} if own_executor else {"workers": 3}
        best = shrinkball.minimize(lambda x: together.wait(), SPACE, budget=6, **how, **CHEAP)
    assert [trial.state for trial in best.study.trials()] == ["completed"] * 6


def test_ctrl_c_inside_the_method_waits_for_its_step(monkeypatch, ctrl_c):
    ask, asked = shrinkball.Optimizer.ask, []

    def interrupted(optimizer, n):
        if len(asked) == 5:
            signal.raise_signal(signal.SIGINT)
        asked.append(ask(optimizer, n))
        return asked[-1]

    monkeypatch.setattr(shrinkball.Optimizer, "ask", interrupted)
    best = shrinkball.minimize(bowl, SPACE, budget=50, **CHEAP)
    assert best.reason == "interrupted" and best.params and len(asked) == 6
    assert [trial.state for trial in best.study.trials()] == ["completed"] * 5 + ["expired"]


@pytest.mark.parametrize("on_a_server", [False, True])
def test_an_answer_makes_the_runs_of_a_comparison_and_no_others(server, on_a_server):
    runs = []

    def simulate(x, seed):
        runs.append(x)
        if len(runs) in (4, 14):
            raise KeyboardInterrupt
        return bowl(x, seed)

    where = {"url": server.url, "name": uuid.uuid4().hex} if on_a_server else {}
    best = shrinkball.minimize(simulate, SPACE, **where, **CHEAP)
    runs[:] = [None] * 4
    done = best.compare([{"x": 3}, {"x": 1}], runs=3)
    assert isinstance(done, shrinkball.Comparison) and done.selected == {"x": 1}
    assert done.points[1].difference.estimate == pytest.approx(-4) and runs.count(1) == runs.count(3) == 3
    assert len(runs) <= 11  # the run that Ctrl-C handed back may come first
    assert best.compare([{"x": 3}, {"x": 1}], runs=30).cancelled and len(runs) == 14


@pytest.mark.parametrize("simulate", [lambda x: (x, -x), lambda x: {"gain": -x, "error": x, "note": "text"}])
def test_several_objectives(simulate):
    best = shrinkball.minimize(simulate, SPACE, objectives=["error", "gain"], budget=6)
    assert best.metrics.keys() == {"error", "gain"} and best.estimate == best.metrics["error"].estimate
    assert len(best.study.front().points) > 1


def test_a_result_may_have_a_standard_error():
    best = shrinkball.minimize(lambda x: {"value": x, "standard_error": 0.5}, SPACE, budget=2, **CHEAP)
    assert [(trial.standard_error, trial.metrics) for trial in best.study.trials()] == [(0.5, {})] * 2


UNGUARDED = """
import os, pathlib, time, shrinkball

def simulate(x):
    if x == 0.5:
        os._exit(7)
    if len(os.listdir("runs")) >= 4:
        pathlib.Path(f"{os.getpid()}.asleep").touch()
        time.sleep(60)
    pathlib.Path("runs", repr(x)).touch()
    return os.getpid()

space = {"x": (0.0, 1.0)}
best = shrinkball.minimize(simulate, space, start={"x": 0.5}, method="random", workers=2, budget=7)
print(best.reason, best.best_observed.value != os.getpid(), best.study.trials()[0].error)
"""


def test_workers_are_processes_that_may_crash_and_that_ctrl_c_ends(tmp_path, ctrl_c):
    (tmp_path / "runs").mkdir()
    for name, text in {"study": UNGUARDED, "app": "", "client": ""}.items():
        (tmp_path / f"{name}.py").write_text(text)
    environment = os.environ | {"PYTHONPATH": f"{ROOT}/client/import_name"}
    how = {"cwd": tmp_path, "env": environment, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "study.py"], start_new_session=True, text=True, **how) as study:
        wait_until(lambda: study.poll() or len(list(tmp_path.glob("*.asleep"))) == 2)
        os.killpg(study.pid, signal.SIGINT)
        out, err = study.communicate(timeout=50)
    assert out.startswith("interrupted True the run's process died") and "Traceback" not in err, err
    assert not any(psutil.pid_exists(int(run.stem)) for run in tmp_path.glob("*.asleep"))


def test_a_database_keeps_the_study_and_the_same_call_resumes_it(tmp_path):
    runs = []

    def simulate(x, seed):
        if len(runs) == 5:
            runs.append(None)
            raise KeyboardInterrupt
        runs.append(x)
        return bowl(x, seed)

    before = set(psutil.Process().children())
    first = shrinkball.minimize(simulate, SPACE, budget=8, database=tmp_path / "top 5%25.db", **CHEAP)
    assert first.reason == "interrupted" and len(list(tmp_path.iterdir())) == 1
    (tmp_path / "top 5%25.db").rename(tmp_path / "study.db")
    assert all("tracker" in str(each.cmdline()) for each in set(psutil.Process().children()) - before)
    best = shrinkball.minimize(simulate, SPACE, budget=12, database=f"sqlite:///{tmp_path}/study.db", **CHEAP)
    assert (best.reason, best.study.name, len(runs)) == ("budget", "simulate", 13)
    assert [row["x"] for row in best.study.trials(state="completed")] == runs[:5] + runs[6:]


def test_on_a_server_it_takes_over_from_a_killed_call_and_after_a_mend(server):
    kept = {"url": server.url, "name": uuid.uuid4().hex, "budget": 6, **CHEAP}
    with pytest.raises(shrinkball.Paused):
        shrinkball.minimize(lambda x: x / 0, SPACE, **kept)
    with subprocess.Popen(["true"]) as gone:
        killed = shrinkball.Session(
            server.url, name=kept["name"], worker=f"{socket.gethostname()}:{gone.pid}"
        )
    killed.resume()
    killed.ask()

    assert shrinkball.minimize(bowl, SPACE, **kept).reason == "budget"
    with pytest.raises(shrinkball.Conflict, match="direction"):
        shrinkball.maximize(bowl, SPACE, **kept)
