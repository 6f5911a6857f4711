"""What can be told before any run about how a space's values will fit their placeholders."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from client._cli.commands import UsageError
from client._cli.program import Template, as_argument
from client._connection import log
from client._records import JSON

SEEDS = {"low": 1, "high": 2**31 - 1}
SHELLS = ("sh", "bash", "dash", "ksh", "zsh")
SHELL_SYNTAX = re.compile(r"""[$`"'\\;&|<>()\n]""")


def check_placeholders(templates: Sequence[Template], space: JSON, *, expect_all: bool) -> None:
    placeholders = {each for template in templates for each in template.placeholders}
    for name, layout in sorted(placeholders):
        if layout:
            _check_layout(name, layout, space.get(name, SEEDS if name == "seed" else {"choices": [1]}))
    if expect_all and (unused := space.keys() - {name for name, _ in placeholders}):
        log.warning("no template or argument has a place for %s", ", ".join(sorted(unused)))


def _check_layout(name: str, layout: str, parameter: JSON) -> None:
    placeholder, written = f"{{{name}:{layout}}}", []
    values = parameter.get("choices") or [parameter["low"], parameter["high"]]
    for value in values:
        try:
            written.append(as_argument(value, layout))
        except (TypeError, ValueError):
            raise UsageError(f"{placeholder} cannot write {value!r}; change its layout") from None
    if len(set(written)) == 1 and values[0] != values[-1]:
        raise UsageError(f"{placeholder} writes every value as {written[0].strip()}; give it more digits")
    # A width of 1 is how some write "no padding".
    if (width := re.match(r"[<>+]*(\d+)", layout)) and 1 < int(width[1]) < len(
        widest := max(written, key=len)
    ):
        log.warning("%s is too narrow for %s, which would push later columns along", placeholder, widest)


def check_shell(command: Sequence[str], space: JSON) -> None:
    """We use no shell, but a user may, as in `sh -c 'model {rule} > log'`."""
    if Path(command[0]).name not in SHELLS:
        return
    scripts = [word for before, word in zip(command, command[1:]) if re.fullmatch(r"-[a-z]*c", before)]
    for name, _ in sorted(Template(scripts, list(space)).placeholders):
        choices = space.get(name, {}).get("choices", [])
        if risky := [each for each in choices if isinstance(each, str) and SHELL_SYNTAX.search(each)]:
            mend = f'write "$1" in its script, and add the words `sh {{{name}}}` after it'
            log.warning("the shell may read %r as code; %s", risky[0], mend)
