"""What the commands have in common: their options, and finding the session that they name."""

from __future__ import annotations

import argparse
import json
import math
from collections.abc import Callable
from datetime import datetime
from typing import TYPE_CHECKING, Any

import client
from client._compat import TypeAlias
from client._connection import DEFAULT_URL, Address
from client._text import suggest

if TYPE_CHECKING:
    Commands: TypeAlias = argparse._SubParsersAction[argparse.ArgumentParser]
else:
    Commands = Any

# Someone is waiting at the prompt.
RETRY_SECONDS = 1.0


class UsageError(Exception):
    """The command's words cannot be used. The message says how to mend them."""


def add_command(
    commands: Commands,
    name: str,
    run: Callable[[argparse.Namespace], int | None],
    *,
    session: bool = True,
    as_json: bool = True,
    retry_seconds: float | None = RETRY_SECONDS,
    **settings: Any,
) -> argparse.ArgumentParser:
    """Add a command that talks to a server. The docstring of `run` describes it."""
    summary = (run.__doc__ or "").partition("\n")[0].rstrip(".")
    parser = commands.add_parser(
        name, help=summary[:1].lower() + summary[1:], description=run.__doc__, allow_abbrev=False, **settings
    )
    parser.set_defaults(run=run)
    if session:
        parser.add_argument("session", metavar="SESSION", help="the session's name or id")
    if as_json:
        parser.add_argument("--json", action="store_true", help="print JSON")
    server = parser.add_argument_group("server")
    server.add_argument("--url", help=f"its address (default: SHRINKBALL_URL, or {DEFAULT_URL})")
    server.add_argument("--token", help="prefer SHRINKBALL_TOKEN, which other users cannot see")
    server.add_argument(
        "--retry-seconds",
        type=seconds,
        default=retry_seconds,
        metavar="SECONDS",
        help="how long to keep trying when it is away",
    )
    return parser


def count(text: str) -> int:
    """An option that is a whole number from 1."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1, not {text!r}")
    return int(text)


def seconds(text: str) -> float:
    """An option that is a length of time."""
    try:
        if 0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a number of seconds, not {text!r}")


def server(options: argparse.Namespace) -> dict[str, Any]:
    """The keywords that lead the client to the server."""
    try:
        address = Address.resolve(options.url, options.token, options.retry_seconds)
    except ValueError as error:
        raise UsageError(error) from None
    return {"url": address.url, "token": address.token or "", "retry_seconds": address.retry_seconds}


def open_session(options: argparse.Namespace, worker: str | None = None) -> client.Session:
    """The session with this name, or else with this id."""
    where = server(options)
    try:
        return client.Session(**where, name=options.session, worker=worker)
    except client.NotFound:
        known = client.sessions(**where)
    if any(status["id"] == options.session for status in known):
        return client.Session(**where, id=options.session, worker=worker)
    mend = suggest(options.session, [status["name"] or status["id"] for status in known])
    raise client.NotFound(404, f"there is no session {options.session!r} at {where['url']}; {mend}")


def show(options: argparse.Namespace, data: Any, describe: Callable[[Any], str]) -> None:
    """Print a command's answer, for a program or for a person."""
    print(json.dumps(data, indent=2, default=datetime.isoformat) if options.json else describe(data))
