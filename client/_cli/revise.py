"""The commands that revise a study: retract, restore, clone and update."""

from __future__ import annotations

import argparse

from client import _text as text
from client._cli.commands import Commands, UsageError, add_command, count, open_session, show
from client._cli.manage import add_field_options, assignment, given_fields
from client._cli.report import describe_status
from client._records import JSON


def add_commands(commands: Commands) -> None:
    for run in (retract, restore):
        parser = add_command(commands, run.__name__, run)
        parser.add_argument("trials", metavar="TRIAL", nargs="*", type=count, help="the trials' ids")
        parser.add_argument("--import", dest="import_id", type=count, metavar="ID", help="a whole import")
        if run is retract:
            parser.add_argument("--reason", default="", help="why; it is kept with each trial")

    parser = add_command(commands, "clone", clone)
    parser.add_argument(
        "file", metavar="FILE", nargs="?", help="the fields to replace, or - for standard input"
    )
    add_field_options(parser)
    parser.add_argument(
        "--fill",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="the value that a new parameter had all along, or that a removed one keeps; may be repeated",
    )

    parser = add_command(commands, "update", update)
    parser.add_argument("--name", help="its new name")
    parser.add_argument("--description", help="what it is for")
    parser.add_argument("--tag", action="append", default=[], help="add this tag; may be repeated")
    parser.add_argument("--untag", action="append", default=[], metavar="TAG", help="remove this tag")


def retract(options: argparse.Namespace) -> None:
    """Have trials, or a whole import, no longer count.

    They are kept and listed, and `restore` undoes it.
    """
    changed = open_session(options).retract(**_chosen(options), reason=options.reason)
    show(options, {"retracted": changed}, lambda _: f"retracted {text.counted(changed, 'trial')}")


def restore(options: argparse.Namespace) -> None:
    """Have retracted trials count again."""
    changed = open_session(options).restore(**_chosen(options))
    show(options, {"restored": changed}, lambda _: f"restored {text.counted(changed, 'trial')}")


def clone(options: argparse.Namespace) -> None:
    """Make a new session from an old one and its results.

    The file is like that of `create`, and needs only the fields that change.
    """
    session, changes = open_session(options), given_fields(options)
    if options.fill:
        new = changes.get("space")
        space = session.status()["space"] | (new if isinstance(new, dict) else {})
        changes["fill"] = dict(assignment(word, space) for word in options.fill)

    def describe(status: JSON) -> str:
        carried = (
            f"carried over {text.counted(status['carried'], 'result')}, and left out {status['left_out']}"
        )
        return f"{carried}\n{describe_status(status)}"

    show(options, session.clone(**changes)._remote.attached.status, describe)


def update(options: argparse.Namespace) -> None:
    """Rename a session, or change its description or tags."""
    session, tags = open_session(options), None
    if options.tag or options.untag:
        tags = [tag for tag in [*session.status()["tags"], *options.tag] if tag not in options.untag]
    show(
        options,
        session.update(name=options.name, description=options.description, tags=tags),
        describe_status,
    )


def _chosen(options: argparse.Namespace) -> JSON:
    if bool(options.trials) == bool(options.import_id):
        raise UsageError("give either the ids of some trials, or --import ID")
    return {"trials": options.trials or None, "import_id": options.import_id}
