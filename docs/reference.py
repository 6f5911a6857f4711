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
SHARED_OPTIONS = {"--help", "--json", "--url", "--token", "--retry-seconds", "--database"}
EXPLAINED = ("work", "serve")  # the commands whose options the guides rely on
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


def commands(
    parser: argparse.ArgumentParser, path: str = ""
) -> Iterator[tuple[str, str, list[argparse.Action]]]:
    """Each command's name, summary and own arguments."""
    for group in (each for each in parser._actions if isinstance(each, argparse._SubParsersAction)):
        for choice in group._choices_actions:
            command, name = group.choices[choice.dest], f"{path} {choice.dest}".strip()
            own = [each for each in command._actions if SHARED_OPTIONS.isdisjoint(each.option_strings)]
            yield from list(commands(command, name)) or [(name, choice.help or "", own)]


def command_tables() -> str:
    summaries, details = [], []
    for name, summary, arguments in commands(_cli.parser_for("shrinkball", cli.COMMANDS)):
        words = [str(each.metavar) for each in arguments if not each.option_strings]
        flags = {each.option_strings[-1]: each for each in arguments if each.option_strings}
        summaries.append(
            [code(" ".join([name, *words])), summary, "below" if name in EXPLAINED else code(*flags)]
        )
        if name in EXPLAINED:
            details += [
                [code(f"{name} {flag}"), (each.help or "") % vars(each)] for flag, each in flags.items()
            ]
    overview = table(["command", "what it does", "options"], summaries)
    return f"{overview}\n\n{table(['option', 'meaning'], details)}"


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

Each follows `shrinkball`, and explains its options with `--help`. SESSION is a name or an id. Most take
`--json`, and the server's `--url`, `--token` and `--retry-seconds`. `serve`, `migrate` and `token` take
`--database`. Other users can see a command's arguments, so prefer `SHRINKBALL_TOKEN`. Progress and errors go
to standard error. A [client-only install](clusters.md), like `python -m client`, lacks `demo` and those
three.

{command_tables()}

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
