"""A program as an objective: set a run up, start it, and read what came of it."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import io
import json
import os
import shutil
import signal
import tempfile
from pathlib import Path
from typing import IO

from client._cli.children import Children, Ended, Stopped
from client._cli.commands import UsageError
from client._cli.folders import Folders, InputFile, inside
from client._cli.outputs import Output, Reader
from client._cli.program import Template, as_argument
from client._cli.signals import STOP_SIGNALS
from client._connection import log
from client._records import JSON, Trial

DEFAULT_RUNS = "shrinkball-runs"
LOGS = ("shrinkball.stdout", "shrinkball.stderr")
STANDARD_OUTPUT = "-"

# How much of the end of its output a failure carries.
EVIDENCE_LENGTH = 1400

# A scheduler signals every process of a job, in no set order. So a child that dies of such a signal
# is not called a failure until the worker has had this long to get its own.
SIGNAL_GAP_SECONDS = 1.0


class Simulator:
    """Built from the options of `work`. Raises UsageError for what could never run."""

    def __init__(self, options: argparse.Namespace, session: JSON, children: Children) -> None:
        self._options, self._children = options, children
        parameters = list(session["space"])
        self._command = Template(options.program, parameters)
        self._results = Template(options.result or [STANDARD_OUTPUT], parameters)
        self._inputs = [InputFile(each, parameters, options.encoding) for each in options.template]
        self._check_placeholders(session["space"])
        needed = [each["metric"] for each in session["outcome_constraints"]]
        self._reader = Reader(options.value, dict(options.metric), needed, options.decimal)

        files = [inside(name) for name in options.result if name != STANDARD_OUTPUT]
        self._folders = None
        if files or self._inputs or options.copy or options.runs or options.keep:
            self._folders = Folders(options.runs or DEFAULT_RUNS, self._inputs, options.copy)
        program = options.program[0]
        if "{" not in program and not (self._folders and self._folders.provides(program)):
            _require_runnable(program)
        # The program has no use for the token, and its output may be stored.
        self._environment = {key: value for key, value in os.environ.items() if key != "SHRINKBALL_TOKEN"}

    def _check_placeholders(self, space: JSON) -> None:
        templates = [self._command, self._results, *(each.template for each in self._inputs)]
        placeholders = {each for template in templates for each in template.placeholders}
        for name, layout in placeholders:
            parameter = space.get(name, {"low": 1})
            for value in parameter.get("choices") or [parameter["low"]]:
                try:
                    as_argument(value, layout)
                except (TypeError, ValueError):
                    raise UsageError(
                        f"{{{name}:{layout}}} cannot write {value!r}; change its layout"
                    ) from None
        if self._inputs and (unused := space.keys() - {name for name, _ in placeholders}):
            log.warning("no template or argument has a place for %s", ", ".join(sorted(unused)))

    def __call__(self, trial: Trial) -> JSON:
        if not self._folders:
            return self._run(trial, None)
        folder, keep = self._folders.create(trial), False
        try:
            result = self._run(trial, folder)
            keep = self._options.keep == "all" or ("error" in result and self._options.keep != "none")
        finally:
            if not keep:
                self._folders.remove(folder)
        if keep and "error" in result:
            cause, newline, evidence = result["error"].partition("\n")
            result["error"] = f"{cause} (kept in {folder}){newline}{evidence}"
        return result

    def _run(self, trial: Trial, folder: Path | None) -> JSON:
        command, results = self._command.fill(trial), self._results.fill(trial)
        environment = {**self._environment, "SHRINKBALL_TRIAL": json.dumps(dataclasses.asdict(trial))}
        with contextlib.ExitStack() as opened:
            logs: list[IO[bytes] | None] = [None, None]
            if folder:
                command = self._enter(folder, command, results)
                environment["PWD"] = str(folder)
                logs = [opened.enter_context((folder / name).open("w+b")) for name in LOGS]
            elif self._options.value or self._options.metric:
                logs[0] = opened.enter_context(tempfile.TemporaryFile())
            try:
                ended = self._children.run(command, environment, self._options.timeout or None, folder, logs)
            except (OSError, ValueError) as error:
                return {"error": f"the program could not be run: {error}"}
            signalled = any(ended.code in (-number, 128 + number) for number in STOP_SIGNALS)
            if self._children.stopping.wait(SIGNAL_GAP_SECONDS if signalled else 0):
                raise Stopped

            outputs, absent = [], []
            content: IO[bytes]
            for name in results:
                try:
                    if folder and name != STANDARD_OUTPUT:
                        content = opened.enter_context((folder / inside(name)).open("rb"))
                    else:
                        name, content = "its output", logs[0] or io.BytesIO(ended.stdout.encode())
                    outputs.append(Output(name, content, self._options.encoding))
                except OSError:
                    absent.append(name)
            return self._conclude(ended, outputs, absent)

    def _enter(self, folder: Path, command: list[str], results: list[str]) -> list[str]:
        """Ready a folder for its run. Returns the command with full paths to the files left behind."""
        written = {inside(name) for name in results}
        # A copied model may hold an old run's result.
        for name in written - {each.name for each in self._inputs}:
            (folder / name).unlink(missing_ok=True)

        def is_left_behind(word: str) -> bool:
            return os.path.isfile(word) and not (folder / word).exists() and Path(word) not in written  # noqa: PTH113

        # As in a shell, a program's bare name is looked for on the PATH.
        first = 0 if os.sep in command[0] else 1
        moved = [str(Path.cwd() / word) if is_left_behind(word) else word for word in command[first:]]
        return command[:first] + moved

    def _conclude(self, ended: Ended, outputs: list[Output], absent: list[str]) -> JSON:
        said = ended.stderr.strip() or ended.stdout.strip()
        if ended.code != 0:
            last_words = said.rpartition("\n")[2].strip()[:200]
            cause = self._describe(ended) + (f": {last_words}" if last_words else "")
        elif absent:
            cause = f"the program ran, but wrote no {absent[0]}"
        else:
            try:
                return self._reader.read(outputs)
            except ValueError as error:
                cause = f"the program ran, but {error}"
        files = [each.end() for each in outputs if each.name != "its output"]
        return {"error": _with_evidence(cause, [*files, ended.stdout, ended.stderr])}

    def _describe(self, ended: Ended) -> str:
        if ended.code is None:
            return f"timed out after {self._options.timeout:g} s"
        if ended.code < 0:
            return f"killed by signal {-ended.code} ({signal.strsignal(-ended.code)})"
        return f"exit code {ended.code}"


def _with_evidence(cause: str, outputs: list[str]) -> str:
    """The cause, for lists that show one line, and then the end of each output that says more."""
    telling = [text for text in map(str.strip, outputs) if text and not cause.endswith(f": {text}")]
    return "\n".join([cause, *(text[-(EVIDENCE_LENGTH // len(telling)) :] for text in telling)])


def _require_runnable(program: str) -> None:
    if shutil.which(program):
        return
    if os.path.isfile(program):  # noqa: PTH113 (a Path raises on a name that is too long)
        if not os.access(program, os.X_OK):
            raise UsageError(
                f"{program} is not executable; run `chmod +x` on it, or put its interpreter first"
            )
        raise UsageError(f"{program} is not on the PATH; write ./{program}")
    mend = "; no shell is used, so give each argument as its own word" if " " in program else ""
    raise UsageError(f"there is no program {program!r}{mend}")
