"""The commands that compare points."""

from __future__ import annotations

import argparse
import time
from dataclasses import asdict
from typing import Any

import client
from client import _text as text
from client._cli.commands import Commands, UsageError, add_command, count, open_session, show
from client._cli.manage import assignment
from client._cli.report import POLL_SECONDS
from client._records import JSON

WAIT_HELP = "wait until it is done; some worker must be running"


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "compare", compare)
    parser.add_argument(
        "--point",
        action="append",
        nargs="+",
        metavar="NAME=VALUE",
        help="a point; may be repeated (default: the answer, the start and the runners-up)",
    )
    parser.add_argument("--runs", type=count, metavar="N", help="of each point (default: 30)")
    parser.add_argument("--tolerance", type=float, help="run until one point is within this of the best")
    parser.add_argument("--level", type=float, default=0.95, help="the confidence (default: 0.95)")
    parser.add_argument("--budget", type=count, metavar="N", help="with a tolerance, the most runs in all")
    parser.add_argument("--wait", action="store_true", help=WAIT_HELP)

    parser = add_command(commands, "comparisons", comparisons)
    parser.add_argument("id", metavar="ID", nargs="?", type=count, help="only this one")
    parser.add_argument("--wait", action="store_true", help=WAIT_HELP)
    parser.add_argument("--cancel", action="store_true", help="end it where it has got to")


def compare(options: argparse.Namespace) -> None:
    """Compare points on shared fresh seeds.

    `work` makes the runs, even on a session that had finished. They spend none of its budget.
    """
    session = open_session(options)
    space = session.status()["space"]
    points = options.point and [dict(assignment(word, space) for word in words) for words in options.point]
    terms = {key: getattr(options, key) for key in ("runs", "tolerance", "level", "budget")}
    _show(options, session, session.compare(points, **terms))


def comparisons(options: argparse.Namespace) -> None:
    """Show a session's comparisons, or cancel one."""
    if options.id is None and (options.cancel or options.wait):
        raise UsageError("give the comparison's ID after the session")
    session = open_session(options)
    if options.cancel:
        session.cancel_comparison(options.id)
    if options.id is not None:
        _show(options, session, options.id)
    else:
        found = list(map(asdict, session.comparisons()))
        show(options, found, lambda found: "\n\n".join(map(describe, found)) or "no comparisons")


def _show(options: argparse.Namespace, session: client.Session, id: int) -> None:
    if options.wait:  # which may last for days, so it rides through restarts as a worker does
        session = client.Session(session.url, id=session.id, token=options.token)
    while (report := session.comparison(id)).state == "running" and options.wait:
        time.sleep(POLL_SECONDS)
    show(options, asdict(report), describe)


def describe(report: JSON) -> str:
    def with_interval(found: Any) -> str | None:
        if not found or found["estimate"] is None:
            return None
        return text.estimate(found["estimate"], found["interval"], report["level"])

    rows = [
        (
            text.point(each["params"]),
            each["runs"],
            with_interval(each),
            with_interval(place and each["difference"]),
        )
        for place, each in enumerate(report["points"])
    ]
    state = "cancelled" if report["cancelled"] else report["state"]
    lines = [
        f"comparison {report['id']}: {state}, after {text.counted(report['runs'], 'run')}",
        text.table(rows, ["point", "runs", "estimate", "difference from the first"]),
    ]
    if report["selected"]:
        lines.append(f"selected: {text.point(report['selected'])}")
    if report["guarantee"] and state != "running":
        lines.append(f"guarantee: {text.guarantee(report['guarantee'])}")
    return "\n".join([*lines, *(f"warning: {text.printable(each)}" for each in report["warnings"])])
