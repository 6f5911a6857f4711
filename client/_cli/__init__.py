"""The commands that need only the client. `shrinkball` adds the server's to these."""

from __future__ import annotations

import argparse
import io
import logging
import os
import sys
from collections.abc import Callable, Sequence

from client._cli import compare, manage, report, revise, work
from client._cli.commands import Commands, UsageError
from client._cli.progress import LogHandler
from client._connection import log
from client._errors import Error, Unreachable
from client._text import printable

REFUSED, USAGE, UNREACHABLE = 1, 2, 3
INTERRUPTED, BROKEN_PIPE = 130, 141


def run(
    program: str, more: Sequence[Callable[[Commands], None]] = (), arguments: Sequence[str] | None = None
) -> int:
    """Run one command and return its exit code. Each of `more` adds commands that set `run`."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    options = _parse(parser_for(program, more), list(sys.argv[1:] if arguments is None else arguments))
    handler = LogHandler(logging.WARNING)
    log.addHandler(handler)
    try:
        code: int = options.run(options) or 0
        sys.stdout.flush()
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # As in `| head`. Python would complain again on flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except UsageError as error:
        return _fail(error, USAGE)
    except Unreachable as error:
        return _fail(error, UNREACHABLE)
    except Error as error:
        return _fail(error, REFUSED)
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else error, REFUSED)
    finally:
        log.removeHandler(handler)
    return code


def _fail(problem: object, code: int) -> int:
    print("error:", printable(str(problem), lines=True), file=sys.stderr)
    return code


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import distributions

        found = [*distributions(name="shrinkball"), *distributions(name="shrinkball-client")]
        print(f"{found[0].metadata['Name']} {found[0].version}" if found else "shrinkball (not installed)")
        parser.exit()


def parser_for(program: str, more: Sequence[Callable[[Commands], None]]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=program,
        description="Optimise noisy simulations.",
        epilog=f"`{program} COMMAND --help` describes a command.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for add_commands in (*more, *(each.add_commands for each in (manage, work, report, compare, revise))):
        add_commands(commands)
    return parser


def _parse(parser: argparse.ArgumentParser, words: list[str]) -> argparse.Namespace:
    options = argparse.Namespace()
    if words[:1] == ["work"]:
        # The program's words never reach argparse, which would swallow a `--` among them.
        if "--" in words:
            cut = words.index("--")
            words, options.program = words[:cut], words[cut + 1 :]
        elif parser.parse_known_args(words)[1]:
            parser.error("put -- before the program: work SESSION -- PROGRAM [ARGUMENT ...]")
    parser.parse_args(words, options)
    if "run" not in options:
        parser.print_help(sys.stderr)
        parser.exit(USAGE)
    return options
