"""The commands that only read."""

from __future__ import annotations

import argparse
import dataclasses
import sys
import time

import client
from client import _text as text
from client._cli.commands import Commands, add_command, open_session, server, show
from client._cli.progress import following
from client._records import JSON

TRIAL_STATES = ["running", "completed", "failed", "expired", "retracted"]
RARE_COLUMNS = ["standard_error", "retraction", "import"]
POLL_SECONDS = 1.0


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "list", list_sessions, session=False)
    parser.add_argument("--state", choices=["active", "paused", "finished"], help="only those in this state")
    parser.add_argument(
        "--tag", action="append", default=[], help="only those with this tag; may be repeated"
    )
    parser.add_argument(
        "--search", metavar="TEXT", help="only those with this in the name, description or a tag"
    )

    parser = add_command(commands, "status", status)
    parser.add_argument("--wait", action="store_true", help="show progress until the session finishes")

    add_command(commands, "best", best)
    add_command(commands, "front", front)

    parser = add_command(commands, "trials", trials)
    parser.add_argument("--state", choices=TRIAL_STATES, help="only those in this state")

    parser = add_command(commands, "export", export, as_json=False)
    parser.add_argument("-o", "--output", metavar="FILE", default="-", help="default: standard output")
    parser.add_argument("--state", choices=TRIAL_STATES, help="only those in this state")

    parser = add_command(commands, "report", report, as_json=False)
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        default="report.html",
        help="default: report.html; - is standard output",
    )

    add_command(commands, "methods", methods, session=False)


def list_sessions(options: argparse.Namespace) -> None:
    """List the sessions."""

    def describe(sessions: list[JSON]) -> str:
        rows = [
            (
                *(each[key] for key in ("name", "id", "state", "method", "budget")),
                *(each["counts"][state] for state in ("completed", "running", "failed")),
                (each["best"] or {}).get("estimate"),
            )
            for each in sessions
        ]
        header = ["name", "id", "state", "method", "budget", "completed", "running", "failed", "best"]
        return text.table(rows, header) or "no sessions"

    found = client.sessions(**server(options), state=options.state, tags=options.tag, search=options.search)
    show(options, found, describe)


def status(options: argparse.Namespace) -> None:
    """Show a session's state, counts and best point."""
    session = open_session(options)
    if options.wait:
        # This may last for days, so it rides through restarts as a worker does.
        session = client.Session(session.url, id=session.id, token=options.token)
        with following(session.status):
            while session.status()["state"] != "finished":
                time.sleep(POLL_SECONDS)
    show(options, session.status(), describe_status)


def best(options: argparse.Namespace) -> None:
    """Show the recommended point and its estimated value."""
    show(
        options,
        dataclasses.asdict(open_session(options).best()),
        lambda best: text.table(text.best_rows(best)),
    )


def front(options: argparse.Namespace) -> None:
    """List the best trade-offs between a session's objectives."""
    show(options, dataclasses.asdict(open_session(options).front()), describe_front)


def trials(options: argparse.Namespace) -> None:
    """List a session's trials."""

    def describe(rows: list[JSON]) -> str:
        hidden = {"attempt", "started_at", "finished_at", "lease_expires_at", "error"}
        hidden |= {name for name in RARE_COLUMNS if all(row.get(name) is None for row in rows)}
        columns = [name for name in {key: None for row in rows for key in row} if name not in hidden]
        body = [[*map(row.get, columns), (row["error"] or "").partition("\n")[0][:100]] for row in rows]
        return text.table(body, [*columns, "error"]) or "no trials"

    show(options, open_session(options).trials(state=options.state), describe)


def export(options: argparse.Namespace) -> None:
    """Write a session's trials as CSV."""
    file = sys.stdout.buffer if options.output == "-" else options.output
    open_session(options).export_csv(file, state=options.state)


def report(options: argparse.Namespace) -> None:
    """Write a session up as one HTML file, for someone who was not there."""
    open_session(options).report(sys.stdout.buffer if options.output == "-" else options.output)
    if options.output != "-":
        print(f"wrote {text.printable(options.output)}")


def methods(options: argparse.Namespace) -> None:
    """List the server's methods.

    With --json, each comes with the schema of its options.
    """
    found = client.methods(**server(options))
    show(options, found, lambda found: text.table((each["name"], each["summary"]) for each in found))


def describe_status(status: JSON) -> str:
    counts = status["counts"]
    done = f"{counts['completed']} of {status['budget']}" if status["budget"] else counts["completed"]
    others = [f"{number} {state}" for state, number in counts.items() if number and state != "completed"]
    rows: text.Rows = [
        ("name", status["name"]),
        ("id", status["id"]),
        ("state", status["state"] + (f" ({status['reason']})" if status["reason"] else "")),
        ("goal", f"{_goal(status)} by {status['method']}"),
        ("trials", ", ".join([f"{done} completed", *others])),
    ]
    if description := status.get("description"):
        rows.append(("description", description))
    if tags := status.get("tags"):
        rows.append(("tags", ", ".join(tags)))
    if running := status.get("comparisons"):
        rows.append(("comparisons", f"{running} running"))
    if restarts := status["restarts"]:
        rows.append(("restarts", f"the method failed and began again {text.counted(restarts, 'time')}"))
    for worker in status.get("set_aside", ()):
        error = (worker["error"] or "").partition("\n")[0]
        rows.append(("set aside", f"{worker['name']}, after {worker['failures']} failures in a row: {error}"))
    return text.table(rows + text.best_rows(status["best"] or {}))


def _goal(status: JSON) -> str:
    if objectives := status.get("objectives"):
        return " and ".join(f"{each['direction']} {each['metric']}" for each in objectives)
    tail = f" at {text.cell(status['tail'])}" if status.get("tail") else ""
    return f"{status['direction']} the {status['objective']}{tail}"


def describe_front(front: JSON) -> str:
    if not (points := front["points"]):
        return "no front yet"
    rows = [
        [
            *("null" if value is None else value for value in point["params"].values()),
            *(text.estimate(each["estimate"], each["interval"]) for each in point["metrics"].values()),
            text.standing(point),
        ]
        for point in points
    ]
    notes = [f"The intervals are at {front['level']:.0%}.", *map(text.printable, front["warnings"])]
    return "\n".join([text.table(rows, [*points[0]["params"], *points[0]["metrics"], "basis"]), *notes])
