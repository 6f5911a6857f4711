"""The commands that run where the database is: serve, migrate and token.

The server's modules take a second to import, so each command imports its own.
"""

from __future__ import annotations

import argparse
import dataclasses
import functools
import json
import os
import sys
import time
from collections.abc import Callable
from typing import Any

from app.service.settings import Settings

Command = Callable[[argparse.Namespace], None]

_DEFAULTS = Settings()


def add_commands(commands: Any) -> None:
    serve = _add(commands, "serve", _serve, "migrate the database and run the server")
    _setting(serve, "host", str, "the address to listen on; any but loopback needs tokens")
    _setting(serve, "port", _integer(0, 65_535), "the port to listen on; 0 picks a free one")
    _setting(serve, "workers", _integer(1, 256), "server processes")
    _setting(serve, "pool_size", _integer(1, 1_000), "database connections of each process")
    _setting(serve, "cache_megabytes", _integer(0, 2**20), "memory of each process for cached sessions")
    _setting(
        serve,
        "rate_limit",
        _integer(0, 10**9),
        "calls a second from one address to one process; 0 is no limit",
    )
    _setting(serve, "log_level", _log_level, "debug, info, warning or error")

    _add(commands, "migrate", _migrate, "bring the database up to this release's schema")

    token = commands.add_parser("token", help="create, list and revoke access tokens")
    actions = token.add_subparsers(metavar="ACTION", required=True)
    create = _add(actions, "create", _create_token, "make a token and print it, this once")
    create.add_argument("--role", required=True, choices=["admin", "worker", "viewer"])
    create.add_argument("--name", help="a label, such as who holds it")
    create.add_argument("--session", help="confine a worker or viewer to the session of this name or id")
    listing = _add(actions, "list", _list_tokens, "list the tokens, without their secrets")
    for parser in (create, listing):
        parser.add_argument("--json", action="store_true", help="print JSON")
    revoke = _add(actions, "revoke", _revoke_token, "make a token stop working")
    revoke.add_argument("token", metavar="ID", help="its id or name")


def _serve(options: argparse.Namespace) -> None:
    from app.api.serving import serve

    given = {field.name: getattr(options, field.name, None) for field in dataclasses.fields(Settings)}
    given["admin_token"] = os.environ.get("SHRINKBALL_ADMIN_TOKEN", "").strip() or None
    serve(Settings(**given), lambda url: print(f"Shrinkball is serving at {url}", flush=True))  # type: ignore[arg-type]


def _migrate(options: argparse.Namespace) -> None:
    from app.service.access import administration

    with administration.opened(options.database) as database:
        print(f"{database} is up to date")


def _create_token(options: argparse.Namespace) -> None:
    from app.service.access import administration, service

    with administration.opened(options.database) as database:
        first = not administration.list_tokens(database)
        token, secret = administration.create_token(database, options.role, options.name, options.session)
    if first:
        time.sleep(service.TRUSTED_SECONDS)  # by when every running server asks for tokens
    if options.json:
        print(json.dumps(_describe(token) | {"token": secret}, indent=2))
        return
    print(secret)
    print(f"Made {token.role} token {token.id} in {database}. It is not shown again.", file=sys.stderr)


def _list_tokens(options: argparse.Namespace) -> None:
    from app.service.access import administration

    with administration.opened(options.database) as database:
        tokens = [_describe(token) for token in administration.list_tokens(database)]
    if options.json:
        print(json.dumps({"tokens": tokens}, indent=2))
        return
    layout = "{:<10}{:<8}{:<18}{:<27}{:<27}{}"
    print(layout.format("ID", "ROLE", "SESSION", "CREATED", "REVOKED", "NAME"))
    for token in tokens:
        print(layout.format(*(cell or "-" for cell in token.values())))


def _revoke_token(options: argparse.Namespace) -> None:
    from app.service.access import administration, service

    with administration.opened(options.database) as database:
        token = administration.revoke_token(database, options.token)
    time.sleep(service.TRUSTED_SECONDS)  # by when no running server takes it
    print(f"Revoked {token.role} token {token.id}")


def _describe(token: Any) -> dict[str, str | None]:
    return {
        "id": token.id,
        "role": token.role,
        "session": token.session_id,
        "created_at": token.created_at.isoformat(timespec="seconds"),
        "revoked_at": token.revoked_at and token.revoked_at.isoformat(timespec="seconds"),
        "name": token.name,
    }


def _add(commands: Any, name: str, command: Command, summary: str) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(name, help=summary, description=summary)
    parser.add_argument(
        "--database",
        metavar="URL",
        default=os.environ.get("SHRINKBALL_DATABASE_URL") or _DEFAULTS.database,
        help=f"a Postgres or SQLite URL (default: $SHRINKBALL_DATABASE_URL, or {_DEFAULTS.database})",
    )
    parser.set_defaults(run=functools.partial(_run, command))
    return parser


def _run(command: Command, options: argparse.Namespace) -> int:
    from app.engine.common.errors import InputError
    from app.service.common.errors import Misconfigured, NotFound

    try:
        command(options)
    except (InputError, Misconfigured, NotFound) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


def _setting(parser: argparse.ArgumentParser, name: str, kind: Callable[[str], object], summary: str) -> None:
    default = getattr(_DEFAULTS, name)
    parser.add_argument(
        f"--{name.replace('_', '-')}", type=kind, default=default, help=f"{summary} (default: {default})"
    )


def _integer(low: int, high: int) -> Callable[[str], int]:
    def integer(text: str) -> int:
        if not low <= (number := int(text)) <= high:
            raise argparse.ArgumentTypeError(f"must be from {low} to {high}")
        return number

    return integer


def _log_level(text: str) -> str:
    if text.lower() not in ("debug", "info", "warning", "error"):
        raise argparse.ArgumentTypeError("must be debug, info, warning or error")
    return text.lower()
