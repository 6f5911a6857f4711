"""Session files as people save them. What can mean only one thing is read; the server checks the rest."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Callable, Iterable
from typing import Any

from client._records import JSON

NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
STRING = r'"(?:[^"\\\n]|\\.)*"'

WORDS = {"type", "direction", "objective", "method"}
NUMBERS = {"low", "high", "step", "budget", "confirm", "seed", "lease_seconds"}
NUMBERS |= {"seconds", "target", "patience", "at_least", "at_most", "tail", "reference"}
FLAGS = {"log", "ordered"}
TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class DefinitionError(ValueError):
    """A session file that cannot be read without guessing."""


def read_definition(content: bytes, suffix: str = "", encoding: str | None = None) -> JSON:
    """The definition in a file, whose format is told by its `suffix` or else by its look."""
    source = _unpaste(_decode(content, encoding))
    parse = {".json": _json, ".toml": _toml, ".yaml": _yaml, ".yml": _yaml}.get(suffix.lower()) or _sniff(
        source
    )
    try:
        document = parse(source) if source.strip() else None
        json.dumps(document)
    except RecursionError:
        raise DefinitionError("it is nested too deeply") from None
    except TypeError as error:
        raise DefinitionError(f"{error}; put the value in quotes") from None
    except ValueError as error:
        raise DefinitionError(str(error)) from None

    definition = _fields(document, "")
    if not isinstance(definition, dict) or definition.get("space") is None:
        raise DefinitionError("it has no `space`, the parameters to search")
    if type(definition.get("name")) is int:
        definition["name"] = str(definition["name"])
    if isinstance(space := definition["space"], dict):
        definition["space"] = _unique(
            (name.strip(), _fields(space[name], f"space.{name}.")) for name in space
        )
    if isinstance(start := definition.get("start"), dict):
        definition["start"] = _unique((name.strip(), value) for name, value in start.items())
    if isinstance(definition.get("constraints"), str):
        definition["constraints"] = [definition["constraints"]]
    for name in ("objectives", "outcome_constraints"):
        if isinstance(entries := definition.get(name), list):
            definition[name] = [_fields(entry, f"{name}.") for entry in entries]
    if "stop" in definition:
        definition["stop"] = _fields(definition["stop"], "stop.")
    return definition


def _decode(content: bytes, encoding: str | None) -> str:
    # All three formats begin in ASCII, so JSON's rule finds UTF-16 and UTF-32 in each, marked or not.
    chosen = encoding or json.detect_encoding(content)
    try:
        source = content.decode(chosen)
    except LookupError:
        raise DefinitionError(f"there is no encoding called {chosen!r}; try cp1252 or utf-8") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise DefinitionError(
            f"line {line} is not {chosen}; save it as UTF-8, or name its encoding, as in --encoding cp1252"
        ) from None
    return re.sub(r"\r+\n?", "\n", source.lstrip("\ufeff").rstrip("\x1a\0"))


def _unpaste(source: str) -> str:
    """Undo what copying from a page leaves: a Markdown fence, and no-break spaces in the layout."""
    if fenced := re.fullmatch(r"(\s*)```\w* *(\n.*\n)```\s*", source, re.DOTALL):
        source = fenced[1] + fenced[2]
    layout = rf"({STRING}|'[^'\n]*')|(?:^|(?<=[:=,{{\[-]))[ \xa0]+|[ \xa0]+(?=[:=,}}\]]|$)"
    return re.sub(layout, lambda m: m[1] or " " * len(m[0]), source, flags=re.MULTILINE)


def _sniff(source: str) -> Callable[[str], Any]:
    first = re.sub(r"(?m)^\s*#.*", "", source).lstrip()
    if first.startswith(("{", "//", "/*")):
        return _json
    return _toml if re.match(r"""\[|[\w."' -]+=""", first) else _yaml


def _json(source: str) -> Any:
    """JSON with comments and trailing commas. They become blanks, so an error keeps its line and column."""
    for extra in (r"//[^\n]*|/\*.*?\*/", r",(?=\s*[\]}])"):
        source = re.sub(
            f"({STRING})|{extra}", lambda m: m[1] or re.sub(r"[^\n]", " ", m[0]), source, flags=re.DOTALL
        )
    try:
        return json.loads(source, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        found = source.split("\n")[error.lineno - 1][max(0, error.colno - 21) : error.colno + 19].strip()
        raise DefinitionError(
            f"line {error.lineno}, column {error.colno}: {error.msg}, near {found!r}"
        ) from None


def _toml(source: str) -> Any:
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        import tomli as tomllib

    return tomllib.loads(source)


def _yaml(source: str) -> Any:
    try:
        from client._cli.plain_yaml import load
    except ModuleNotFoundError:
        raise DefinitionError(
            "reading YAML needs PyYAML: `pip install pyyaml`, or use JSON or TOML"
        ) from None
    return load(source)


def _unique(pairs: Iterable[tuple[str, Any]]) -> JSON:
    mapping: JSON = {}
    for key, value in pairs:
        if key in mapping:
            raise DefinitionError(f"{key!r} is given twice; keep one")
        mapping[key] = value
    return mapping


def _fields(mapping: Any, where: str) -> Any:
    """A mapping whose keys are the definition's own words, which have one spelling whatever the case."""
    if not isinstance(mapping, dict):
        return mapping
    fields = _unique((re.sub(r"[\s-]+", "_", key.strip().lower()), value) for key, value in mapping.items())
    for key, value in fields.items():
        if not isinstance(value, str):
            continue
        word = value.strip().lower()
        if key in WORDS:
            fields[key] = word
        elif key in FLAGS:
            fields[key] = TRUTHS.get(word, value)
        elif key in NUMBERS:
            fields[key] = _number(word, where + key)
    return fields


def _number(written: str, where: str) -> int | float:
    plain = re.sub(r"(?<=[0-9])_(?=[0-9])", "", written.replace("−", "-"))
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", plain):
        both = f"{plain.replace(',', '')} or {plain.replace(',', '.')}"
        raise DefinitionError(f"{where}: {written!r} could be {both}; write one of those")
    plain = plain.replace(",", ".")
    if not NUMBER.fullmatch(plain):
        raise DefinitionError(f"{where}: {written!r} is not a number; write it like 1500 or 0.25")
    return int(plain) if plain.lstrip("+-").isdigit() else float(plain)
