"""Runs the `python` and `sh` blocks of README.md and of every page in docs/ against a real server.

A page starts with no sessions, in a folder that holds only docs/examples. Its blocks run in order, those of
each language in one interpreter. The line `<!-- not run: the reason -->` before a fence exempts a block.
"""

import contextlib
import os
import re
import runpy
import shutil
import signal
import subprocess
import sys
import textwrap
import threading
from dataclasses import dataclass
from pathlib import Path

import pytest

import client
from tests.cli.programs import require_programs
from tests.harness import Server
from tests.harness.servers import ROOT

PAGES = [str(page.relative_to(ROOT)) for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))]
FENCE = re.compile(
    r"(?P<mark><!-- not run: \S[^\n]*-->\s*\n)?^ *```(?P<info>\w*)\n(?P<code>.*?)^ *```$", re.M | re.S
)
LANGUAGES = {"python": "python", "py": "python", "sh": "sh", "bash": "sh", "shell": "sh"}
DEFAULT_ADDRESS = re.compile(r"(http://)?(127\.0\.0\.1|localhost):8000")
BEYOND_THE_TEST = re.compile(r"https?://|\b(pip install|apt-get|docker|kubectl|pytest|shrinkball serve)\b")

# Each reads the name of a block's file, runs it with its output on standard error, and answers with a line.
PYTHON_LOOP = """
import os as _os, sys as _sys
_answers = _os.dup(1)
_os.dup2(2, 1)
for _file in _sys.stdin:
    exec(compile(open(_file.strip(), encoding="utf-8").read(), _file.strip(), "exec"))
    _os.write(_answers, b"\\n")
"""
INTERPRETERS = {
    "python": [sys.executable, "-u", "-c", PYTHON_LOOP],
    "sh": ["bash", "-euo", "pipefail", "-c", 'while read -r _file; do . "$_file" </dev/null >&2; echo; done'],
}
BLOCK_SECONDS = 240


@dataclass
class Block:
    line: int
    language: str
    code: str


def blocks_to_run(text):
    return [
        Block(
            text.count("\n", 0, fence.start("code")), LANGUAGES[fence["info"]], textwrap.dedent(fence["code"])
        )
        for fence in FENCE.finditer(text)
        if fence["info"] in LANGUAGES and not fence["mark"]
    ]


class Interpreter(subprocess.Popen):
    def __init__(self, language, log):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": log}
        super().__init__(INTERPRETERS[language], text=True, start_new_session=True, **pipes)

    def run(self, file):
        """Whether the block reached its end."""
        watchdog = threading.Timer(BLOCK_SECONDS, self.end)
        watchdog.start()
        try:
            print(file, file=self.stdin, flush=True)
            return bool(self.stdout.readline())
        finally:
            watchdog.cancel()

    def end(self):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.pid, signal.SIGKILL)


def run_blocks(blocks, url, folder):
    with contextlib.ExitStack() as stack:
        log = stack.enter_context((folder / "output").open("a+", errors="replace"))
        interpreters = {}
        for block in blocks:
            if beyond := BEYOND_THE_TEST.search(DEFAULT_ADDRESS.sub("", block.code)):
                pytest.fail(f"line {block.line} has {beyond[0]!r}: mark it <!-- not run: the reason -->")
            if block.language not in interpreters:
                interpreters[block.language] = stack.enter_context(Interpreter(block.language, log))
                stack.callback(interpreters[block.language].end)
            file = folder / f"line-{block.line}"
            file.write_text(DEFAULT_ADDRESS.sub(url, block.code), encoding="utf-8")
            if not interpreters[block.language].run(file):
                log.seek(0)
                pytest.fail(
                    f"the block at line {block.line} failed:\n{block.code}\n{log.read()[-3000:]}", False
                )


def has_examples_to_run(page):
    """test_examples.py runs the first study, and checks what it finds."""
    return page != "docs/first-study.md" and blocks_to_run((ROOT / page).read_text("utf-8"))


@pytest.fixture(scope="module")
def docs_server(new_database):
    with Server(new_database("sqlite")) as running:
        yield running


@pytest.mark.parametrize("page", [page for page in PAGES if has_examples_to_run(page)])
def test_the_examples_run(page, docs_server, monkeypatch, tmp_path_factory):
    blocks = blocks_to_run((ROOT / page).read_text("utf-8"))
    require_programs("\n".join(block.code for block in blocks if block.language == "sh"))
    for name in [name for name in os.environ if name.startswith("SHRINKBALL_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("SHRINKBALL_URL", docs_server.url)
    for status in client.sessions():
        client.Session(id=status["id"]).delete()
    shutil.copytree(ROOT / "docs" / "examples", "docs/examples")
    run_blocks(blocks, docs_server.url, tmp_path_factory.mktemp("blocks"))


@pytest.mark.parametrize(
    ("language", "mistake"), [("python", "print(kept, absent)"), ("sh", "false | cat\necho")]
)
def test_a_broken_example_is_caught(language, mistake):
    page = f"""\
```{language}\nkept=1\n```
<!-- not run: it would fail -->
```{language}\n{mistake}\n```
```text\n{mistake}\n```
"""
    run_blocks(blocks_to_run(page), "", Path.cwd())
    with pytest.raises(pytest.fail.Exception, match=r"the block at line \d+ failed"):
        run_blocks(blocks_to_run(f"{page}```{language}\n{mistake}\n```\n"), "", Path.cwd())


def test_the_reference_says_what_the_code_does():
    script = runpy.run_path(str(ROOT / "docs" / "reference.py"))
    assert script["PAGE"].read_text("utf-8") == script["page"](), "run `python docs/reference.py`"


def prose(file):
    return FENCE.sub("", file.read_text("utf-8"))


def anchors(file):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(file), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    def is_sound(target, anchor):
        file = (ROOT / page).parent / target if target else ROOT / page
        return file.exists() and (not anchor or anchor in anchors(file))

    links = re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)", re.sub(r"`[^`\n]*`", "", prose(ROOT / page)))
    assert [link for link in links if not is_sound(*link)] == []
