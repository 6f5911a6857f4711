"""The `shrinkball` command: the client's commands, the demo, and those that run a server."""

from __future__ import annotations

from collections.abc import Sequence

from app.cli import demo, server
from client import _cli

COMMANDS = (demo.add_commands, server.add_commands)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    return _cli.run("shrinkball", COMMANDS, arguments)
