"""A program as an objective: set a run up, start it, and read what came of it."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import glob
import io
import json
import os
import re
import shutil
import signal
import tempfile
from pathlib import Path
from typing import IO

from client._cli.children import Children, Ended, Stopped
from client._cli.commands import UsageError
from client._cli.folders import Folders, InputFile, inside
from client._cli.outputs import Output, Reader
from client._cli.placeholders import check_placeholders, check_shell
from client._cli.program import Template
from client._cli.signals import STOP_SIGNALS
from client._records import JSON, Trial
from client._results import objectives_of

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
        templates = [self._command, self._results, *(each.template for each in self._inputs)]
        check_placeholders(templates, session["space"], expect_all=bool(self._inputs))
        check_shell(options.program, session["space"])
        objectives = objectives_of(session)
        needed = [*objectives, *(each["metric"] for each in session["outcome_constraints"])]
        self._searches_output = bool(options.value or options.metric or objectives)
        self._reader = Reader(options.value, dict(options.metric), needed, options.decimal, objectives)

        files = [inside(name) for name in options.result if name != STANDARD_OUTPUT]
        self._folders = None
        if files or self._inputs or options.copy or options.stdin or options.runs or options.keep:
            self._folders = Folders(options.runs or DEFAULT_RUNS, self._inputs, options.copy)
            if options.stdin and not (Path(options.stdin).is_file() or self._folders.provides(options.stdin)):
                raise UsageError(f"--stdin {options.stdin} is neither a file nor a filled template's name")
        program = options.program[0]
        if "{" not in program and not (self._folders and self._folders.provides(program)):
            _require_runnable(program)
        # The program has no use for the token, and its output may be stored.
        self._environment = {key: value for key, value in os.environ.items() if key != "SHRINKBALL_TOKEN"}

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
            stdin, before = None, set()
            if folder:
                command = self._enter(folder, command, results)
                before = {each for name in results for each in _matching(folder, name)}
                if given := self._options.stdin:
                    file = folder / given if (folder / given).exists() else Path(given)
                    stdin = opened.enter_context(file.open("rb"))
                environment["PWD"] = str(folder)
                logs = [opened.enter_context((folder / name).open("w+b")) for name in LOGS]
            elif self._searches_output:
                logs[0] = opened.enter_context(tempfile.TemporaryFile())
            try:
                timeout = self._options.timeout or None
                ended = self._children.run(command, environment, timeout, folder, logs, stdin)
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
                        _, file = max(_matching(folder, name) - before, default=(0, folder / inside(name)))
                        name, content = str(file.relative_to(folder)), opened.enter_context(file.open("rb"))
                    else:
                        name, content = "its output", logs[0] or io.BytesIO(ended.stdout.encode())
                    outputs.append(Output(name, content, self._options.encoding))
                except OSError:
                    absent.append(name)
            return self._conclude(ended, outputs, absent)

    def _enter(self, folder: Path, command: list[str], results: list[str]) -> list[str]:
        """Ready a folder for its run. Returns the command with full paths to the files left behind."""
        written = {inside(name) for name in results}
        for name in written.difference(*(each.places for each in self._inputs)):
            (folder / name).unlink(missing_ok=True)  # a copied model may hold an old run's result
            if name.parent.is_dir():  # the program is used to finding its `results` folder there
                (folder / name.parent).mkdir(parents=True, exist_ok=True)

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


def _matching(folder: Path, name: str) -> set[tuple[int, Path]]:
    """The files that a name with a * matches, each after the time when it was written."""
    pattern = "*".join(map(glob.escape, re.split(r"\*+", str(inside(name)))))
    files = folder.glob(pattern) if "*" in name else ()
    return {(file.stat().st_mtime_ns, file) for file in files if file.is_file() and file.name not in LOGS}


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
