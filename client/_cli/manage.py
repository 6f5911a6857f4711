"""The commands that change a session."""

from __future__ import annotations

import argparse
import dataclasses
import io
import sys
from pathlib import Path
from typing import Any

import client
from client import _text as text
from client._cli.commands import Commands, UsageError, add_command, count, open_session, server, show
from client._cli.definition import DefinitionError, read_definition
from client._cli.program import as_argument
from client._cli.report import describe_status
from client._records import JSON

ENCODING_HELP = "the file's encoding, such as cp1252, if it is not Unicode"
FIELD_OPTIONS: dict[str, Any] = {"name": str, "budget": count, "method": str, "seed": int}


def add_commands(commands: Commands) -> None:
    parser = add_command(commands, "create", create, session=False)
    parser.add_argument("file", metavar="FILE", help="the definition, or - for standard input")
    add_field_options(parser)

    parser = add_command(commands, "import", import_results)
    parser.add_argument(
        "file", metavar="FILE", help="a CSV file or an Excel workbook, or - for standard input"
    )
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="OURS=THEIRS",
        help="the file's heading for one of our names, as in 'value=Total cost'; may be repeated",
    )
    parser.add_argument("--sheet", help="the workbook's sheet, if several could be meant")
    parser.add_argument(
        "--skip-outside", action="store_true", help="leave out rows that are not in the space"
    )
    parser.add_argument("--dry-run", action="store_true", help="say what would be added, and store nothing")
    parser.add_argument("--encoding", help=ENCODING_HELP)
    parser.add_argument("--decimal", metavar="MARK", help="the decimal mark, where the file leaves a doubt")

    parser = add_command(commands, "enqueue", enqueue, as_json=False)
    parser.add_argument("params", metavar="NAME=VALUE", nargs="+", help="a value for each parameter")
    parser.add_argument(
        "--replications", type=count, default=1, metavar="N", help="how many runs (default: 1)"
    )

    for change in (pause, resume, finish):
        add_command(commands, change.__name__, change)

    parser = add_command(commands, "budget", budget)
    parser.add_argument("budget", metavar="TOTAL", type=count, help="the new total")

    parser = add_command(commands, "delete", delete, as_json=False)
    parser.add_argument("-y", "--yes", action="store_true", help="do not ask first")


def add_field_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--encoding", help=ENCODING_HELP)
    for option, kind in FIELD_OPTIONS.items():
        parser.add_argument(f"--{option}", type=kind, help="in place of the file's")


def create(options: argparse.Namespace) -> None:
    """Create a session from a JSON, TOML or YAML file.

    If one with the same name and definition exists, nothing changes.
    """
    show(options, client.Session(**server(options), **given_fields(options)).status(), describe_status)


def given_fields(options: argparse.Namespace) -> JSON:
    """The fields of a definition in the command's file, and those that its options replace."""
    fields: JSON = {}
    if options.file is not None:
        try:
            fields = read_definition(read_file(options.file), Path(options.file).suffix, options.encoding)
        except DefinitionError as error:
            raise client.Error(f"{options.file}: {error}") from None
    # A field such as `url` or `token` must not be taken for the client's own keyword.
    if keywords := fields.keys() & {"url", "id", "token", "worker", "retry_seconds", "self"}:
        raise client.Error(f"{options.file}: {min(keywords)}: unknown field; remove it")
    return fields | {key: given for key in FIELD_OPTIONS if (given := getattr(options, key)) is not None}


def import_results(options: argparse.Namespace) -> None:
    """Add earlier results from a CSV file or an Excel workbook.

    They inform the search and spend no budget. If any row is in doubt, none is added.
    """
    file = io.BytesIO(read_file(options.file))
    columns = {ours: theirs for ours, _, theirs in (pair.partition("=") for pair in options.column)}
    how = {key: getattr(options, key) for key in ("sheet", "skip_outside", "dry_run", "encoding", "decimal")}
    answer = dataclasses.asdict(open_session(options).import_file(file, columns=columns, **how))
    answer["import"] = answer.pop("id")
    summary = f"{'would add' if options.dry_run else 'added'} {text.counted(answer['added'], 'observation')}"
    show(options, answer, lambda _: summary)
    if not options.json:
        stored = [f"this is import {answer['import']}"] if answer["import"] else []
        sys.stdout.flush()
        sys.stderr.writelines(f"{note}\n" for note in stored + text.import_notes(answer))


def enqueue(options: argparse.Namespace) -> None:
    """Have a point handed out next."""
    session = open_session(options)
    space = session.status()["space"]
    params = dict(assignment(word, space) for word in options.params)
    session.enqueue(params, options.replications)
    print(f"enqueued {options.replications} x {text.point(params)}")


def pause(options: argparse.Namespace) -> None:
    """Stop handing out trials, while still taking results."""
    show(options, open_session(options).pause(), describe_status)


def resume(options: argparse.Namespace) -> None:
    """Hand out a paused session's trials again."""
    show(options, open_session(options).resume(), describe_status)


def finish(options: argparse.Namespace) -> None:
    """End a session before its budget is spent."""
    show(options, open_session(options).finish(), describe_status)


def budget(options: argparse.Namespace) -> None:
    """Set a session's total budget; a larger one reopens it."""
    show(options, open_session(options).set_budget(options.budget), describe_status)


def delete(options: argparse.Namespace) -> int:
    """Delete a session and all of its trials."""
    session = open_session(options)
    if not options.yes:
        if not sys.stdin.isatty():
            raise UsageError("there is nobody to ask; add --yes to delete the session")
        results = text.counted(session.status()["counts"]["completed"], "result")
        print(f"Delete {options.session!r} and its {results} for good? [y/N] ", end="", flush=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            return 1
    session.delete()
    print(f"deleted {options.session!r}")
    return 0


def read_file(file: str) -> bytes:
    return sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes()


def assignment(word: str, space: JSON) -> tuple[str, Any]:
    """NAME=VALUE, with the value in the parameter's own type. Either side may hold a `=`."""
    names = [name for name in space if word.startswith(f"{name}=")]
    if not names:
        mend = text.suggest(word.partition("=")[0], list(space))
        raise UsageError(f"{word!r} is not NAME=VALUE for any parameter; {mend}")
    name = max(names, key=len)
    written = word[len(name) + 1 :]
    for choice in space[name].get("choices") or ():
        if as_argument(choice) == written:
            return name, choice
    for kind in (int, float):
        try:
            return name, kind(written)
        except ValueError:
            continue
    return name, written
