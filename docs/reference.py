"""Writes reference.md from the descriptions in the code: `python docs/reference.py`."""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from app import cli
from app.api.application import create_application
from app.engine import describe_methods
from app.engine.common.reports import Best
from app.engine.definition import Definition
from app.service.settings import Settings
from client import _cli

PAGE = Path(__file__).with_suffix(".md")
SHARED_OPTIONS = {"--json", "--url", "--token", "--retry-seconds", "--database"}
Row = Sequence[str]


def table(header: Row, rows: Iterable[Row]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def code(*words: str) -> str:
    return ", ".join(f"`{word}`" for word in words)


def default(schema: dict[str, Any]) -> str:
    value = schema.get("default")
    return "" if value in (None, [], {}, "") else code(json.dumps(value))


def fields(model: type[BaseModel]) -> Iterator[Row]:
    for name, schema in model.model_json_schema()["properties"].items():
        yield code(name), default(schema), model.model_fields[name].description or ""


def options() -> Iterator[Row]:
    """One row for an option that several methods share, and those of the same methods together."""
    users: dict[Row, list[str]] = {}
    for method in describe_methods():
        for name, schema in method.options.get("properties", {}).items():
            users.setdefault((code(name), default(schema), schema.get("description", "")), []).append(
                method.name
            )
    previous: list[str] = []
    for row, methods in sorted(users.items(), key=lambda each: (each[1][0], -len(each[1]), each[1])):
        yield "" if methods == previous else code(*methods), *row
        previous = methods


def commands(parser: argparse.ArgumentParser, path: str = "") -> Iterator[Row]:
    for group in (each for each in parser._actions if isinstance(each, argparse._SubParsersAction)):
        for choice in group._choices_actions:
            command, name = group.choices[choice.dest], f"{path} {choice.dest}".strip()
            if nested := list(commands(command, name)):
                yield from nested
                continue
            arguments = [str(each.metavar) for each in command._actions if not each.option_strings]
            yield code(" ".join([name, *arguments])), "", choice.help or ""
            for action in command._actions[1:]:  # after --help
                if action.option_strings:
                    yield "", code(flag(action)), (action.help or "") % vars(action)


def flag(action: argparse.Action) -> str:
    value = action.metavar or "|".join(map(str, action.choices or ())) or action.dest.upper()
    return action.option_strings[-1] + ("" if action.nargs == 0 else f" {value}")


def command_rows() -> list[Row]:
    """The options that many commands share come once, at the end."""
    rows = list(commands(_cli.parser_for("shrinkball", cli.COMMANDS)))
    shared = [row for row in rows if row[1].strip("`").partition(" ")[0] in SHARED_OPTIONS]
    once = {row[1]: row[2] for row in shared}
    own = [row for row in rows if row not in shared]
    return [*own, *(("" if i else "*shared options*", *each) for i, each in enumerate(once.items()))]


def routes() -> Iterator[Row]:
    document = create_application(Settings()).openapi()
    for path, operations in document["paths"].items():
        for verb, operation in operations.items():
            summary = " ".join(operation.get("description", "").partition("\n\n")[0].split())
            route = f"{verb.upper()} {path.replace('/v1/sessions/{session_id}', '…')}"
            yield code(route), operation.get("x-role", ""), inputs(operation, document), summary


def inputs(operation: dict[str, Any], document: dict[str, Any]) -> str:
    """The fields of a route's JSON body, and then its query's."""
    content = operation.get("requestBody", {}).get("content", {})
    model = content.get("application/json", {}).get("schema", {}).get("$ref", "").rpartition("/")[2]
    body = document["components"]["schemas"].get(model, {}).get("properties", {})
    query = [f"?{each['name']}" for each in operation.get("parameters", []) if each["in"] == "query"]
    return "a definition" if "space" in body else code(*body, *query)


def page() -> str:
    return f"""\
# Reference

`python docs/reference.py` writes this page from the code.

## The definition

Only `space` is required. [Describing a problem](sessions.md) explains the main fields.

{table(["field", "default", "meaning"], fields(Definition))}

## The answer

{table(["field of `best`", "meaning"], ((name, meaning) for name, _, meaning in fields(Best)))}

## Commands

SESSION is a name or an id. Progress and errors go to standard error. `python -m client` works too.
A [client-only install](clusters.md) has all but `demo`, `serve`, `migrate` and `token`.

{table(["`shrinkball` ...", "option", "meaning"], command_rows())}

## Routes

`…` stands for `/v1/sessions/{{id}}`. A call needs a [token](operations.md#tokens) of that role or higher.

{table(["route", "role", "takes", "what it does or gives"], routes())}

## Methods' options

These go in a definition's `options`. k counts iterations, and d is the number of parameters. The
[papers' pages](papers/README.md) explain each method. `shrinkball.describe_methods()` gives this as data.

{table(["methods", "option", "default", "meaning"], options())}
"""


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
