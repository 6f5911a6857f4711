"""`shrinkball demo`: a real server, workers that reach it over HTTP, and a problem whose answer is known."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import json
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import TYPE_CHECKING, Any

import client
from client import _text as text
from client._cli.commands import Commands, UsageError, count
from client._cli.progress import following
from client._cli.signals import exit_on_signals

if TYPE_CHECKING:
    from app.problems import Problem

# If our own server goes away, nobody will bring it back.
RETRY_SECONDS = 5.0


def add_commands(commands: Commands) -> None:
    summary = "optimise a test problem on a temporary server"
    parser = commands.add_parser("demo", help=summary, description=f"{summary.capitalize()}.")
    parser.set_defaults(run=demo)
    parser.add_argument(
        "--problem", default="inventory-2", metavar="NAME", help="the test problem (default: %(default)s)"
    )
    parser.add_argument("--list", action="store_true", help="list the problems")
    parser.add_argument("--method", default="auto", metavar="NAME", help="the method (default: %(default)s)")
    parser.add_argument("--budget", type=count, metavar="N", help="the runs (default: the problem's own)")
    parser.add_argument(
        "--workers", type=count, default=4, metavar="N", help="runs at a time (default: %(default)s)"
    )
    parser.add_argument("--seed", type=int, metavar="N", help="with one worker, it makes the run repeatable")
    parser.add_argument("--keep-serving", action="store_true", help="keep the dashboard up until Ctrl-C")
    parser.add_argument("--port", type=int, default=0, help="the dashboard's port (default: any free one)")
    parser.add_argument("--json", action="store_true", help="print the comparison as JSON")


def demo(options: argparse.Namespace) -> None:
    from app.problems import PROBLEMS

    if options.list:
        rows = [(each.name, len(each.space), each.budget, each.summary) for each in PROBLEMS.values()]
        print(text.table(rows, ["problem", "parameters", "budget", "summary"]))
        return
    if (problem := PROBLEMS.get(options.problem)) is None:
        raise UsageError(
            f"there is no problem {options.problem!r}; {text.suggest(options.problem, [*PROBLEMS])}"
        )
    if not 0 <= options.port < 2**16:
        raise UsageError(f"--port must be from 0 to 65535, not {options.port}")
    definition = problem.definition()
    definition.update(name=problem.name, method=options.method, seed=options.seed)
    definition["budget"] = options.budget or problem.budget

    _say(f"{problem.name}: {problem.summary}")
    with exit_on_signals(), _temporary_server(options.port) as url:
        session = client.Session(url, token="", retry_seconds=RETRY_SECONDS, **definition)
        workers = text.counted(options.workers, "worker")
        _say(f"{definition['budget']} noisy runs, chosen by {options.method}, on {workers}")
        _say(f"Dashboard: {url}/")
        with following(session.status):
            _run_workers(session, problem, options.workers)
        _say("")
        comparison = _compare(session.best(), problem)
        print(json.dumps(comparison, indent=2) if options.json else _describe(comparison), flush=True)
        if not options.keep_serving:
            _say("\nTo look round the dashboard, run this again with --keep-serving.")
            return
        with contextlib.suppress(SystemExit):
            _say(f"\nStill serving at {url}/ until Ctrl-C.")
            while True:
                time.sleep(1)


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _run_workers(session: client.Session, problem: Problem, workers: int) -> None:
    def work(name: str) -> None:
        with client.Session(
            session.url, id=session.id, token="", worker=name, retry_seconds=RETRY_SECONDS
        ) as own:
            for trial in own:
                own.tell(trial, problem.simulate(trial.params, trial.seed))

    with ThreadPoolExecutor(workers) as pool:
        try:
            running = {pool.submit(work, f"demo-{number + 1}") for number in range(workers)}
            while running:
                done, running = wait(running, timeout=1, return_when=FIRST_EXCEPTION)
                for worker in done:
                    worker.result()
                if (status := session.status())["state"] == "paused" and status["reason"]:
                    raise client.Paused(f"the session has paused: {status['reason']}")
        except BaseException:
            # This is what ends the other workers' loops.
            session.finish()
            raise


def _compare(best: client.Best, problem: Problem) -> dict[str, Any]:
    return {
        "problem": problem.name,
        "best": dataclasses.asdict(best),
        "true_value": problem.truth(best.params) if best.params else None,
        "solution": problem.solution,
        "optimum": problem.optimum,
    }


def _describe(comparison: dict[str, Any]) -> str:
    best = comparison["best"]
    if not best["params"]:
        return "The session ended before any result."
    rows = [(name, best["params"][name], exact) for name, exact in comparison["solution"].items()]
    rows.append(("true value", comparison["true_value"], comparison["optimum"]))
    estimate = text.estimate(best["estimate"], best["interval"], best["level"])
    lines = [text.table(rows, ["", "recommended", "exact optimum"]), ""]
    lines.append(f"From the noisy runs alone, Shrinkball puts its value at {estimate}.")
    if lucky := best["best_observed"]:
        lines.append(f"The best single run gave {text.cell(lucky['value'])}.")
    return "\n".join(lines)


@contextlib.contextmanager
def _temporary_server(port: int) -> Iterator[str]:
    """The address of a server on a database that goes with it."""
    from app.embedded.processes import private_server

    with (
        tempfile.TemporaryDirectory(prefix="shrinkball-demo-") as folder,
        private_server(f"sqlite:///{folder}/demo.db", port) as url,
    ):
        yield url
