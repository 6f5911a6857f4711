"""The `shrinkball` command: the client's commands, the demo, and those that run a server."""

from __future__ import annotations

import gc
from collections.abc import Sequence

from app.cli import demo, server
from client import _cli

COMMANDS = (demo.add_commands, server.add_commands)
_NEW_OBJECTS = 50_000  # between collections of garbage; at the default 700, those are a third of a start


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    gc.set_threshold(_NEW_OBJECTS)
    return _cli.run("shrinkball", COMMANDS, arguments)
