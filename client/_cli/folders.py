"""A folder for each run, with its input files."""

from __future__ import annotations

import contextlib
import html
import json
import os
import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from client._cli.commands import UsageError
from client._cli.program import Template, as_argument
from client._records import Trial

TEMPLATE_SUFFIXES = (".template", ".tmpl", ".tpl")


class InputFile:
    """A template, given as FILE or FILE=NAME. Every byte but its placeholders' reaches the program."""

    def __init__(self, given: str, parameters: Sequence[str], encoding: str | None) -> None:
        file, _, name = (given, "", "") if Path(given).exists() else given.partition("=")
        source = Path(file)
        self.name = inside(name or (source.stem if source.suffix in TEMPLATE_SUFFIXES else source.name))
        # A program that is given `inputs/deck` must not find the blank template there.
        self.places = {self.name} if name else {self.name, _place(source).with_name(self.name.name)}
        try:
            content, self._mode = source.read_bytes(), source.stat().st_mode
        except OSError as error:
            raise UsageError(f"the template {file} cannot be read: {error.strerror}") from None
        self._encoding = _exact_encoding(content) or encoding or "utf-8"
        try:
            self.template = Template([content.decode(self._encoding, "surrogateescape")], parameters, file)
        except UnicodeError:
            raise UsageError(f"the template {file} is not text; give it with --copy") from None
        if not self.template.placeholders:
            raise UsageError(
                f"the template {file} has no placeholder, such as {{{parameters[0]}}}; "
                "give a file that never changes with --copy"
            )

    def write(self, trial: Trial, folder: Path) -> None:
        content = self.template.fill(trial, self._written)[0].encode(self._encoding, "surrogateescape")
        for file in (folder / place for place in self.places):
            file.parent.mkdir(parents=True, exist_ok=True)
            file.unlink(missing_ok=True)  # a copy of the template may be there, and be read-only
            file.write_bytes(content)
            file.chmod(self._mode | 0o600)

    def _written(self, value: Any, layout: str | None) -> str:
        """So that whatever parses this kind of file gets the same value back."""
        written, kind = as_argument(value, layout), self.name.suffix.lower()
        if kind == ".xml":
            return html.escape(written)
        if kind == ".json" and isinstance(value, str):
            return json.dumps(written)[1:-1]
        if kind in (".yaml", ".yml") and isinstance(value, float):
            return re.sub(r"^([^.]*\d)e", r"\1.0e", written)  # YAML 1.1 takes 1e-05 for text
        return written


def _place(path: Path) -> Path:
    """What lies below the working folder keeps its place in a run's, so that the model's own paths hold."""
    whole = Path(os.path.abspath(path))  # noqa: PTH100 (links keep their names)
    with contextlib.suppress(ValueError):
        return whole.relative_to(Path.cwd())
    return Path(whole.name)


def _exact_encoding(content: bytes) -> str | None:
    """The kind of Unicode that a file shows itself to be, as a codec that keeps any byte-order mark."""
    marked = json.detect_encoding(content)
    if marked in ("utf-16", "utf-32"):
        return marked + ("-le" if content.startswith(b"\xff") else "-be")
    return None if marked == "utf-8" else marked.removesuffix("-sig")


def inside(name: str) -> Path:
    """A file's name within a run's folder."""
    path = Path(os.path.normpath(name))
    if path.is_absolute() or path.parts[:1] in ((), ("..",)):
        raise UsageError(f"{name!r} is not inside a run's folder; name it as the program does there")
    return path


class Folders:
    """Makes each run's folder under `root`, which many workers and sessions may share."""

    def __init__(self, root: str, inputs: Sequence[InputFile], copies: Sequence[str]) -> None:
        self._root, self._inputs = Path(root).resolve(), inputs
        self._copies = [Path(each) for each in copies]
        if absent := [each for each in self._copies if not each.exists()]:
            raise UsageError(f"there is no {absent[0]} to copy")
        if self._root in (each.resolve() for each in self._copies):
            raise UsageError(f"{root} cannot both be copied and hold the runs; give another --runs")
        names = [place for each in inputs for place in each.places]
        if twice := [name for name in names if names.count(name) > 1]:
            raise UsageError(f"two templates would be written as {twice[0]}; name one with FILE=NAME")
        try:
            self._root.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self._root).close()
        except OSError as error:
            raise UsageError(
                f"cannot make folders in {root}: {error.strerror}; give another --runs"
            ) from None

    def provides(self, file: str) -> bool:
        """Whether each run's folder gets this file, though the working folder may lack it."""
        tops = set(map(_place, self._copies)).union(*(each.places for each in self._inputs))
        return not Path(file).exists() and bool(tops & {Path(file), *list(Path(file).parents)[:-1]})

    def create(self, trial: Trial) -> Path:
        folder = self._root / f"trial-{trial.id}-{os.urandom(3).hex()}"
        folder.mkdir(parents=True)
        try:
            for source in self._copies:
                self._copy(source, folder / _place(source))
            for each in self._inputs:
                each.write(trial, folder)
        except BaseException:
            self.remove(folder)
            raise
        return folder

    def remove(self, folder: Path) -> None:
        shutil.rmtree(folder, ignore_errors=True)

    def _copy(self, source: Path, target: Path) -> None:
        def other_runs(parent: str, names: list[str]) -> list[str]:
            return [name for name in names if Path(parent, name).resolve() == self._root]

        if source.is_dir():
            shutil.copytree(source, target, ignore=other_runs, dirs_exist_ok=True)
            for folder, _, _ in os.walk(target):  # the original may be read-only
                Path(folder).chmod(Path(folder).stat().st_mode | 0o700)
        else:
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(source, target)
